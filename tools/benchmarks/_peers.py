"""The peers, each as a function from its own tolerance to its answer, in our scaling of λ."""

import numpy as np
from scipy import sparse

try:
    import celer
    import skglm
    from sklearn import linear_model
except ImportError as error:
    raise SystemExit(f'{error}. The peers are an extra: pip install -e ".[dev,peers]"') from error


def by_columns(A):
    """The layout that coordinate descent prefers. Converting is not timed."""
    return sparse.csc_matrix(A) if sparse.issparse(A) else np.asfortranarray(A)


def lasso(A, b, lam):
    """½‖Ax − b‖² + λ‖x‖₁."""
    A, same = by_columns(A), {"alpha": lam / len(b), "fit_intercept": False}
    return {
        "celer": lambda tol: celer.Lasso(tol=tol, **same).fit(A, b).coef_,
        "skglm": lambda tol: skglm.Lasso(tol=tol, **same).fit(A, b).coef_,
        "sklearn": lambda tol: (
            linear_model.Lasso(tol=tol, max_iter=10**6, copy_X=False, **same).fit(A, b).coef_
        ),
    }


def logistic(A, y, lam):
    """The logistic loss + λ‖x‖₁."""
    rows = sparse.csr_matrix(A) if sparse.issparse(A) else np.ascontiguousarray(A)
    A, same = by_columns(A), {"fit_intercept": False}
    liblinear = {"l1_ratio": 1, "solver": "liblinear", "max_iter": 10**4, "random_state": 0}
    return {
        "celer": lambda tol: celer.LogisticRegression(C=1 / lam, tol=tol, **same).fit(A, y).coef_,
        "skglm": lambda tol: (
            skglm.SparseLogisticRegression(lam / len(y), tol=tol, max_iter=200, **same)
            .fit(A, y)
            .coef_
        ),
        "sklearn": lambda tol: (
            linear_model.LogisticRegression(C=1 / lam, tol=tol, **liblinear, **same)
            .fit(rows, y)
            .coef_
        ),
    }


def mcp(A, b, lam, gamma):
    """½‖Ax − b‖² + MCP. skglm's loss is a mean, so it gets the data times √n."""
    A, b = by_columns(A * len(b) ** 0.5), b * len(b) ** 0.5
    return lambda tol: skglm.MCPRegression(lam, gamma, tol=tol, fit_intercept=False).fit(A, b).coef_


def l0learn_supports(A, y):
    """The supports along L0Learn's default path."""
    import fastsparsegams

    fit = fastsparsegams.fit(A, y, loss="Logistic", penalty="L0", max_support_size=100)
    return [np.flatnonzero(column) for column in fit.coeffs[0].toarray().T]


def abess_supports(A, y):
    """The supports along abess's path, whose sizes go from 1 to 60."""
    from abess import LogisticRegression

    fits = (LogisticRegression(support_size=[size]).fit(A, y > 0) for size in range(1, 61))
    return [np.flatnonzero(fit.coef_) for fit in fits]


def abess_path(A, y):
    """One warm-started call over the same sizes. It returns only one model, but is what we time."""
    from abess import LogisticRegression

    return LogisticRegression(support_size=range(1, 61)).fit(A, y > 0)
