"""Peers for a model with an intercept. Each returns a row for each λ, with the intercept last."""

import logging
import os
import shutil
import subprocess
from contextlib import ExitStack
from pathlib import Path
from tempfile import TemporaryDirectory

import numpy as np
from scipy import sparse

from benchmarks._peers import by_columns, celer, linear_model, skglm
from benchmarks._race import SelfTimed, Solver
from benchmarks._tables import Data

os.environ.setdefault("OMP_PROC_BIND", "FALSE")  # or adelie pins every solver's threads to one core
try:
    import adelie
    import glum
except ImportError as error:
    raise SystemExit(f"{error}. `make bench` installs the peers.") from error
if not shutil.which("Rscript"):
    raise SystemExit("The races on paths need R and glmnet. Debian calls them r-cran-glmnet.")
logging.disable(logging.ERROR)  # adelie logs each tolerance that it cannot reach


def glmnet(data: Data, lams: np.ndarray, cleanup: ExitStack) -> Solver:
    """glmnet, timed inside R, which has the data in memory already."""
    folder, A = Path(cleanup.enter_context(TemporaryDirectory())), data.A
    arrays = {"y": data.y, "lams": lams / len(data.y), "A": A.T}
    if sparse.issparse(A):
        arrays |= {"A": A.data, "indices": A.indices, "indptr": A.indptr}
    for name, array in arrays.items():
        array.astype(float).tofile(folder / name)
    command = ["Rscript", Path(__file__).with_name("glmnet.R"), folder, data.family]
    pipes = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE, "text": True}
    R = cleanup.enter_context(subprocess.Popen(command, **pipes))
    cleanup.callback(R.kill)
    R.stdout.readline()

    def solver(tol):
        print(tol, file=R.stdin, flush=True)
        seconds = float(R.stdout.readline())
        return SelfTimed(seconds, np.fromfile(folder / "x").reshape(-1, A.shape[1] + 1))

    return solver


def adelie_path(data: Data, lams: np.ndarray, cleanup: ExitStack) -> Solver:
    """adelie, with no early exit."""
    A, family = by_columns(data.A), getattr(adelie.glm, data.family)

    def solver(tol):
        matrix = adelie.matrix.sparse(A) if sparse.issparse(A) else A
        settings = {"tol": tol, "irls_tol": tol, "early_exit": False, "progress_bar": False}
        state = adelie.grpnet(matrix, family(data.y), lmda_path=lams / len(data.y), **settings)
        return np.column_stack([state.betas.toarray(), state.intercepts])

    return solver


def warm_fits(make, data: Data, lams: np.ndarray) -> Solver:
    """The estimator `make(tol)`, refitted at each λ from its last answer."""
    A = by_columns(data.A)

    def solver(tol):
        model, rows = make(tol), []
        for lam in lams:
            model.set_params(alpha=lam / len(data.y)).fit(A, data.y)
            rows.append(np.append(model.coef_, model.intercept_))
        return np.array(rows)

    return solver


def sklearn_path(data: Data, lams: np.ndarray, cleanup: ExitStack) -> Solver:
    """scikit-learn's lasso. `lasso_path` has no intercept, so the data are centred first."""
    if sparse.issparse(data.A):
        settings = {"max_iter": 10**6, "warm_start": True}
        return warm_fits(lambda tol: linear_model.Lasso(tol=tol, **settings), data, lams)
    A, y = by_columns(data.A), data.y

    def solver(tol):
        means, settings = A.mean(axis=0), {"tol": tol, "max_iter": 10**6, "copy_X": False}
        x = linear_model.lasso_path(A - means, y - y.mean(), alphas=lams / len(y), **settings)[1].T
        return np.column_stack([x, y.mean() - x @ means])

    return solver


def skglm_fit(data: Data, lams: np.ndarray, cleanup: ExitStack) -> Solver:
    """skglm's lasso or ℓ₁ logistic regression."""
    model = skglm.Lasso if data.family == "gaussian" else skglm.SparseLogisticRegression
    return warm_fits(lambda tol: model(tol=tol, max_iter=200), data, lams)


def celer_fit(data: Data, lams: np.ndarray, cleanup: ExitStack) -> Solver:
    """celer's lasso. Its logistic model has no intercept."""
    return warm_fits(lambda tol: celer.Lasso(tol=tol), data, lams)


def skglm_mcp(data: Data, lams: np.ndarray, gamma: float) -> Solver:
    """skglm's MCP path. Its loss is a mean, so its γ is ours times the number of rows."""
    A, rows = by_columns(data.A), len(data.y)

    def solver(tol):
        model = skglm.MCPRegression(gamma=gamma * rows, tol=tol, max_iter=200)
        return model.path(A, data.y, lams / rows)[1].T

    return solver


def unpenalised(data: Data) -> dict[str, Solver]:
    """Newton's method in scikit-learn and in glum. For least squares that is Cholesky's."""
    A, y, newton = data.A, data.y, {"solver": "newton-cholesky", "max_iter": 1000}
    sklearn = {
        "gaussian": lambda tol: linear_model.Ridge(0, solver="cholesky"),
        "binomial": lambda tol: linear_model.LogisticRegression(C=np.inf, tol=tol, **newton),
        "poisson": lambda tol: linear_model.PoissonRegressor(alpha=0, tol=tol, **newton),
    }[data.family]

    def glm(tol):
        return glum.GeneralizedLinearRegressor(alpha=0, family=data.family, gradient_tol=tol)

    def fitted(make) -> Solver:
        def solver(tol):
            model = make(tol).fit(A, y)
            return np.append(model.coef_, model.intercept_)[None]

        return solver

    return {"sklearn": fitted(sklearn), "glum": fitted(glm)}
