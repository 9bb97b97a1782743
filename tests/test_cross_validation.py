"""Cross-validation against loops written out by hand, and against scikit-learn."""

import numpy as np
import pytest
from scipy import sparse
from scipy.sparse.linalg import aslinearoperator
from sklearn.datasets import load_breast_cancer, load_wine
from sklearn.linear_model import LassoCV, LogisticRegressionCV
from sklearn.model_selection import KFold
from sklearn.preprocessing import scale

import nonmono_nb as nm

pytestmark = pytest.mark.filterwarnings("ignore:The best λ")


@pytest.fixture
def noisy(rng):
    A = rng.standard_normal((63, 20))
    return A, A[:, 0] - A[:, 1] + rng.standard_normal(63)


@pytest.mark.parametrize("storage", [np.asarray, sparse.csr_array, aslinearoperator])
@pytest.mark.parametrize("loss", [nm.LeastSquares, nm.Logistic, nm.Huber, nm.Poisson])
def test_the_curve_is_that_of_cold_fits_on_each_fold(rng, noisy, loss, storage):
    (A, b), w, offset = noisy, rng.random(63), rng.random(63)
    b = {nm.Logistic: b > 0, nm.Poisson: np.exp(b / 2).round()}.get(loss, b)

    def on(rows, ridge=0.0):
        return loss(A[rows], b[rows], True, ridge, sample_weight=w[rows], offset=offset[rows])

    folds, f = (
        list(KFold(4).split(A)),
        loss(storage(A), b, True, 0.5, sample_weight=w, offset=offset),
    )
    cv, totals = nm.cross_validate(f, nm.L1(1.0), 4, ratio=0.05, folds=folds), np.zeros(4)
    for train, test in folds:
        share = w[train].sum() / w.sum()
        fits = [nm.minimize(on(train, 0.5 * share), nm.L1(lam * share)) for lam in cv.lams]
        totals += [on(test)(fit.x) for fit in fits]
    assert np.allclose(cv.loss, totals / w.sum(), rtol=1e-4) and cv.lam == cv.lams[totals.argmin()]
    assert np.allclose(cv.result.x, nm.minimize(f, nm.L1(cv.lam)).x, atol=1e-4)


def test_the_choices_are_those_that_lassocvs_errors_give(noisy):
    A, b = (each[:60] for each in noisy)
    cv = nm.cross_validate(nm.LeastSquares(A, b, True), nm.L1(1.0), folds=KFold(5).split(A))
    errors = LassoCV(alphas=cv.lams / 60, tol=1e-10).fit(A, b).mse_path_ / 2
    mean, error = errors.mean(axis=1), errors.std(axis=1, ddof=1) / 5**0.5
    assert np.allclose(cv.loss, mean) and np.allclose(cv.standard_error, error)
    assert cv.lam_1se == cv.lams[mean <= mean.min() + error[mean.argmin()]].max() > cv.lam
    assert cv.result_1se.g.lam == cv.lam_1se and "one standard error" in str(cv)
    assert np.array_equal(cv.plot().axes[0].lines[0].get_ydata(), cv.loss)


def test_workers_change_nothing_and_a_nonconvex_fit_comes_from_the_path(noisy, capsys):
    f, g = nm.LeastSquares(*noisy), nm.MCP(1.0, 0.05)
    one, two = (nm.cross_validate(f, g, 20, n_jobs=n, progress=n == 2) for n in (1, 2))
    assert np.allclose(one.loss, two.loss, rtol=1e-9) and "5/5" in capsys.readouterr().err
    assert np.allclose(one.result.x, nm.path(f, g, 20).x[one.loss.argmin()], atol=1e-6)


def test_rows_of_weight_zero_are_dropped(noisy):
    (A, b), kept = noisy, np.arange(63) % 3 > 0
    pair = nm.Logistic(A, b > 0, sample_weight=kept), nm.Logistic(A[kept], b[kept] > 0)
    assert np.allclose(*(nm.cross_validate(f, nm.L1(1.0), 8, ratio=0.1).loss for f in pair))


def test_a_fold_of_weight_zero_is_skipped(noisy):
    A, b = (each[:60] for each in noisy)
    weighted = nm.SparseRegressorCV(lams=5).fit(A, b, sample_weight=np.arange(60) >= 12)
    assert np.allclose(weighted.loss_, nm.SparseRegressorCV(lams=5, cv=4).fit(A[12:], b[12:]).loss_)


def test_a_class_of_two_rows_is_in_every_training_set(noisy):
    f = nm.Logistic(noisy[0], np.arange(63) < 2, True)
    assert all(nm.cross_validate(f, nm.L1(1.0), 3, seed=s).result.success for s in range(8))


def test_it_warns_at_the_end_of_the_grid_and_of_failures(noisy):
    f = nm.LeastSquares(*noisy)
    with pytest.warns(UserWarning, match="end of the grid. Lower ratio"):
        nm.cross_validate(f, nm.L1(1.0), ratio=0.5)
    with pytest.warns(UserWarning, match="end of the grid. Give larger"):
        nm.cross_validate(f, nm.L1(1.0), [1.0, 0.1])
    with pytest.warns(nm.ConvergenceWarning, match="did not converge"):
        nm.cross_validate(f, nm.L1(1.0), 5, method=nm.PG(), max_iter=2)


@pytest.mark.parametrize(
    "folds",
    [1, 64, 2.5, True, "five", [], [1, 2], [([0], [])], [([0, 1], [1])], [([0], [63])],
     [([0.5], [1])], [([-1], [1])], [([0], [1], [2])], KFold(3)],
    ids=str,
)  # fmt: skip
def test_bad_folds(noisy, folds):
    with pytest.raises(ValueError, match="folds"):
        nm.cross_validate(nm.LeastSquares(*noisy), nm.L1(1.0), folds=folds)


def test_a_fold_with_one_class_and_a_loss_with_no_rows(noisy):
    with pytest.raises(ValueError, match=r"folds.*one class"):
        nm.cross_validate(nm.Logistic(noisy[0], np.arange(63) < 1), nm.L1(1.0))
    with pytest.raises(ValueError, match="f must be"):
        nm.cross_validate(nm.Smooth(np.sum, np.ones_like), nm.L1(1.0))


def test_the_classifiers_curve_is_scikit_learns():
    X, y = load_breast_cancer(return_X_y=True)
    X, y = scale(X[:200, :6]), y[:200]
    ours = nm.SparseClassifierCV(lams=4, ratio=0.01, cv=KFold(4, shuffle=True, random_state=0)).fit(
        X, y
    )
    theirs = LogisticRegressionCV(
        Cs=1 / (0.75 * ours.lams_),
        cv=ours.cv,
        l1_ratios=[1],
        solver="liblinear",
        tol=1e-8,
        max_iter=10**4,
        intercept_scaling=1e3,
        scoring="neg_log_loss",
        use_legacy_attributes=False,
        random_state=0,
    ).fit(X, y)
    assert np.allclose(ours.loss_, -theirs.scores_.mean(axis=0).ravel(), rtol=2e-3)


def test_each_of_three_classes_gets_its_own_lam():
    X, y = load_wine(return_X_y=True)
    model = nm.SparseClassifierCV(lams=15, one_standard_error=True).fit(scale(X), y)
    for one, lam in enumerate(model.lam_):
        alone = nm.SparseClassifier(nm.L1(lam)).fit(scale(X), y == one)
        assert np.allclose(model.coef_[one], alone.coef_[0], atol=1e-4)
