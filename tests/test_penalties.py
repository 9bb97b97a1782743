"""Every prox against brute force, for steps from 1e-6 to 1e6."""

import itertools

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.optimize import minimize

import nonmono_nb as nm


def powers(low, high):
    return st.floats(low, high).map(lambda exponent: 10.0**exponent)


STEPS, LAMS = powers(-6, 6), powers(-3, 1) | st.just(0.0)
ENTRIES = st.builds(lambda sign, size: sign * size, st.sampled_from([-1, 0, 1, 1]), powers(-4, 4))


def scad(x, lam, a):
    middle = (2 * a * lam * x - x**2 - lam**2) / (2 * (a - 1))
    return np.where(x <= lam, lam * x, np.where(x <= a * lam, middle, (a + 1) * lam**2 / 2))


# The textbook formulas for x ≥ 0, and a way to draw the second parameter.
SEPARABLE = {
    nm.L1: (lambda x, lam: lam * x, st.tuples()),
    nm.L0: (lambda x, lam: lam * (x != 0), st.tuples()),
    nm.Lp: (lambda x, lam, p: lam * x**p, st.tuples(st.floats(0.01, 0.99))),
    nm.LogSum: (lambda x, lam, alpha: lam * np.log1p(alpha * x), st.tuples(powers(-3, 3))),
    nm.MCP: (
        lambda x, lam, c: np.where(x <= c * lam, lam * x - x**2 / (2 * c), c * lam**2 / 2),
        st.tuples(powers(-1, 2)),
    ),
    nm.SCAD: (scad, st.tuples(st.floats(1.1, 50))),
}


@pytest.mark.parametrize("kind", SEPARABLE)
@given(lam=LAMS, step=STEPS, data=st.data())
def test_separable_prox_is_as_good_as_a_grid(kind, lam, step, data):
    formula, extra = SEPARABLE[kind]
    parameters = (lam, *data.draw(extra))
    g = kind(*parameters)
    # Entries near every scale at which some threshold lies, besides arbitrary ones.
    scales = [lam, step * lam, np.sqrt(step * lam), lam * np.sqrt(step), data.draw(ENTRIES)]
    v = np.outer(scales, np.linspace(-4, 4, 14) + data.draw(st.floats(0, 0.6))).ravel()
    x = g.prox(v, step)
    assert g(x) == pytest.approx(formula(np.abs(x), *parameters).sum(), rel=1e-9, abs=1e-300)
    shares = np.r_[
        np.linspace(0, 1, 1001), np.geomspace(1e-9, 1, 200), 1 - np.geomspace(1e-9, 1, 200)
    ]
    size = np.abs(v)[:, None]
    grid = np.hstack([size * shares, np.abs(x)[:, None] * [1 - 1e-4, 1 + 1e-4]])
    best = (formula(grid, *parameters) + (grid - size) ** 2 / (2 * step)).min(axis=1)
    ours = formula(np.abs(x), *parameters) + (x - v) ** 2 / (2 * step)
    assert np.all(ours <= best * (1 + 1e-10))


COUPLED = {
    nm.L1MinusL2: lambda x, lam: lam * (np.abs(x).sum(-1) - np.linalg.norm(x, axis=-1)),
    nm.Linf: lambda x, lam: lam * np.abs(x).max(-1),
}


@pytest.mark.parametrize("kind", COUPLED)
@given(
    lam=LAMS,
    step=STEPS,
    shape=st.lists(st.integers(-30, 30), min_size=3, max_size=3),
    size=powers(-2, 0),
)
def test_coupled_prox_is_as_good_as_a_grid_and_a_search(kind, lam, step, shape, size):
    v = np.array(shape) * size * (step * lam or 1)

    def cost(x):
        return COUPLED[kind](x, lam) + np.sum((x - v) ** 2, axis=-1) / (2 * step)

    axes = [np.linspace(0, entry, 25) for entry in v]
    grid = np.stack(np.meshgrid(*axes), axis=-1).reshape(-1, 3)
    start = grid[cost(grid).argmin()]
    best = min(
        cost(start), minimize(cost, start, method="Nelder-Mead", options={"maxfev": 150}).fun
    )
    x = kind(lam).prox(v, step)
    rounding = 1e-13 * lam * np.abs(v).sum()
    assert cost(x) <= best * (1 + 1e-10) + rounding
    assert kind(lam)(x) == pytest.approx(COUPLED[kind](x, lam), abs=rounding)


@given(v=st.lists(ENTRIES, min_size=1, max_size=5).map(np.array), step=STEPS)
def test_simplex_is_the_nearest_point_over_all_supports(v, step):
    best = np.inf
    for support in itertools.product([False, True], repeat=v.size):
        if any(support):
            x = np.where(support, v - (v[list(support)].sum() - 1) / sum(support), 0)
            best = min(best, np.linalg.norm(x - v)) if x.min() >= 0 else best
    x = nm.Simplex().prox(v, step)
    assert nm.Simplex()(x) == 0
    assert np.linalg.norm(x - v) <= best + 1e-11


@pytest.mark.parametrize(("g", "low", "high"), [(nm.NonNegative(), 0, 2e4), (nm.Box(-1, 3), -1, 3)])
@given(v=ENTRIES, step=STEPS)
def test_interval_projection(g, low, high, v, step):
    x = g.prox([v], step)
    assert g(x) == 0 and g([low - 1e-9]) == np.inf
    assert abs(x[0] - v) <= np.abs(np.linspace(low, high, 10_001) - v).min()


@pytest.mark.parametrize("scale", [1e-12, 1, 1e6, 1e18])
def test_simplex_contains_its_projection_at_any_scale(rng, scale):
    assert nm.Simplex()(nm.Simplex().prox(scale * (1 + rng.random(100_000)), 1e6)) == 0


@pytest.mark.parametrize("kind", [*SEPARABLE, *COUPLED])
def test_a_matrix_is_treated_as_its_entries_and_left_alone(rng, kind):
    v = rng.standard_normal((3, 4))
    v.flags.writeable = False
    assert np.array_equal(kind(0.5).prox(v, 0.7), kind(0.5).prox(v.ravel(), 0.7).reshape(3, 4))


def test_weights_and_bounds_for_each_coordinate():
    assert nm.L1([0, 1, 3]).prox([2, 2, 2], 1).tolist() == [2, 1, 0]
    assert nm.Box([0, -np.inf], [np.inf, 1]).prox([-2, 2], 1).tolist() == [0, 1]


@pytest.mark.parametrize(
    "make",
    [
        nm.L1,
        nm.MCP,
        lambda values: nm.Box(-1, values),
        lambda values: nm.L0(1) + nm.Box(-1, values),
        lambda values: nm.Group(nm.L1(values), [0, 0, 1]),
    ],
)
def test_penalties_with_arrays_compare_by_value(make):
    assert make([1, 2]) == make(np.array([1.0, 2.0])) and make([1, 1]) != make(1)
    assert len({make([1, 2]), make([1, 2]), make([2, 1]), nm.LogSum([1, 2])}) == 3
