"""Huber and Poisson against their formulas, other solvers, and data in other units."""

import numpy as np
import pytest
from scipy import optimize, sparse, special
from scipy.sparse.linalg import aslinearoperator

import nonmono_nb as nm

pytestmark = pytest.mark.filterwarnings("ignore::nonmono_nb.ConvergenceWarning")
MAX = nm.NPGMax()


@pytest.fixture
def counts(rng):
    A = rng.standard_normal((80, 12))
    return A, rng.poisson(np.exp(1 + A[:, :3] @ [0.6, -0.5, 0.4])).astype(float)


@pytest.mark.parametrize("kind", [np.asarray, sparse.csr_array, aslinearoperator])
@pytest.mark.parametrize("huber", [True, False])
def test_value_and_derivatives(rng, counts, kind, huber):
    A, y = counts
    f = nm.Huber(kind(A), y, True, 0.3, 0.7) if huber else nm.Poisson(kind(A), y, True, 0.3)
    x = 0.2 * rng.standard_normal(13)
    z = A @ x[:-1] + x[-1]
    terms = special.huber(0.7, z - y) if huber else np.exp(z) - y * z
    assert f(x) == pytest.approx(terms.sum() + 0.15 * x @ x)
    differences = [(f(x + h) - f(x - h)) / 2e-6 for h in 1e-6 * np.eye(13)]
    assert f.grad(x) == pytest.approx(differences, rel=1e-5, abs=1e-6)
    assert f.d2h(z) == pytest.approx((f.dh(z + 1e-6) - f.dh(z - 1e-6)) / 2e-6, rel=1e-5)
    L = np.linalg.norm(np.column_stack([A, np.ones(80)]), 2) ** 2 + 0.3
    assert f.lipschitz == (pytest.approx(L, rel=1e-4) if huber else None)


@pytest.mark.parametrize("method", [nm.NPGMax(), nm.NPGAverage()], ids=lambda m: m.label)
def test_l1_poisson_agrees_with_lbfgsb(counts, method):
    A, y = counts

    def split(w):
        z = A @ (w[:12] - w[12:24]) + w[24]
        errors = np.exp(z) - y
        grad = np.concatenate([A.T @ errors + 15, 15 - A.T @ errors, [errors.sum()]])
        return np.sum(np.exp(z) - y * z) + 15 * w[:24].sum(), grad

    bounds, options = [(0, 2)] * 24 + [(-3, 3)], {"ftol": 0, "gtol": 1e-10}
    w = optimize.minimize(split, np.zeros(25), jac=True, bounds=bounds, options=options).x
    result = nm.minimize(nm.Poisson(A, y, intercept=True), nm.L1(15), method=method, tol=1e-9)
    assert result.success and 3 < np.count_nonzero(result.x) < 13
    assert result.x == pytest.approx(np.append(w[:12] - w[12:24], w[24]), abs=1e-6)


def test_huber_agrees_with_scipy(counts):
    A, y = counts
    theirs = optimize.least_squares(
        lambda x: A @ x - y, np.zeros(12), lambda x: A, loss="huber", f_scale=2, ftol=1e-15
    )
    ours = nm.minimize(nm.Huber(A, y, delta=2), method=MAX, tol=1e-10)
    assert ours.x == pytest.approx(theirs.x, abs=1e-5)


@pytest.mark.parametrize("unit", [1e-12, 1e-6, 1e9])
@pytest.mark.parametrize("intercept", [True, False])
def test_poisson_in_other_units(counts, unit, intercept):
    A, y = counts
    A = A if intercept else np.column_stack([A, np.ones(80)])
    base = nm.minimize(nm.Poisson(A, y, intercept), method=MAX, tol=1e-10).x
    result = nm.minimize(nm.Poisson(A, unit * y, intercept), method=MAX)
    assert result.success
    assert result.x == pytest.approx(base + np.log(unit) * np.eye(13)[-1], abs=1e-4)


def test_a_ridge_in_the_units_of_large_counts_does_not_loosen_the_tolerance(counts):
    A, y = counts
    f = nm.Poisson(A, 1e10 * y, intercept=True, ridge=1e10)
    loose, tight = (nm.minimize(f, method=MAX, tol=tol) for tol in (1e-6, 1e-13))
    assert loose.success and loose.x == pytest.approx(tight.x, abs=1e-4)


@pytest.mark.parametrize(
    ("unit", "offset", "delta"), [(1e-9, 0, 1e-9), (1e9, 0, 1e9), (1, 1e6, 1), (1e-6, 5, 1)]
)
def test_huber_in_other_units(counts, unit, offset, delta):
    A, y = counts
    base = nm.minimize(nm.Huber(A, y, True, delta=delta / unit), method=MAX, tol=1e-10).x
    result = nm.minimize(nm.Huber(A, unit * y + offset, True, delta=delta), method=MAX)
    assert result.success and result.x[:-1] / unit == pytest.approx(base[:-1], abs=1e-4)


@pytest.mark.parametrize("loss", [nm.Huber, nm.Poisson])
@pytest.mark.parametrize("scale", [1e-9, 1e9])
def test_columns_in_other_units_give_no_false_success(counts, loss, scale):
    A, y = counts
    base = nm.minimize(loss(A, y), method=MAX, tol=1e-10).x
    for method in (nm.NPGMax(gamma_min=1e-8, gamma_max=1e8), MAX):
        result = nm.minimize(loss(scale * A, y), method=method, max_iter=100)
        assert not result.success or scale * result.x == pytest.approx(base, abs=1e-4)
    assert result.success


@pytest.mark.parametrize("count", [0, 1, 7])
def test_constant_counts(counts, count):
    f = nm.Poisson(counts[0], np.full(80, count), intercept=True)
    result = nm.minimize(f, nm.L1(1), method=MAX)
    assert result.success and np.exp(result.x[-1]) == pytest.approx(count, abs=1e-4)


def test_bad_input_is_named(counts):
    A, y = counts
    for spoilt in (y - 1, y[1:], y * np.nan):
        with pytest.raises(ValueError, match=r"^counts "):
            nm.Poisson(A, spoilt)
    with pytest.raises(ValueError, match=r"^delta "):
        nm.Huber(A, y, delta=0)
    with pytest.raises(ValueError, match="lipschitz"):
        nm.minimize(nm.Poisson(A, y), method=nm.FISTA())
