"""One race on a model with an intercept. The objective is computed here, apart from any solver."""

from collections.abc import Callable
from contextlib import ExitStack
from functools import partial

import numpy as np
from scipy.special import xlogy

import nonmono_nb as nm
from benchmarks._race import CAP, GAP, Solver, Timing, timed
from benchmarks._tables import Data

LOSSES = {"gaussian": nm.LeastSquares, "binomial": nm.Logistic, "poisson": nm.Poisson}
HALF_DEVIANCE = {  # a row's loss less its least value, so that a relative gap has a meaning
    "gaussian": lambda z, y: (z - y) ** 2 / 2,
    "binomial": lambda z, y: np.logaddexp(0, z) - y * z,
    "poisson": lambda z, y: np.exp(z) - y * z - y + xlogy(y, y),
}


def loss(data: Data):
    """Our loss for the data."""
    return LOSSES[data.family](data.A, data.y, intercept=True)


def grid(data: Data, count: int = 100, ratio: float = 0.01) -> np.ndarray:
    """Values of λ that fall from the largest useful one to `ratio` times that."""
    return np.abs(data.A.T @ (data.y - data.y.mean())).max() * np.geomspace(1, ratio, count)


def objectives(data: Data, lams: np.ndarray, x: np.ndarray, gamma: float = np.inf) -> np.ndarray:
    """F at the last rows of x, one for each λ. The penalty is MCP, which is ℓ₁ if γ is infinite."""
    x = np.atleast_2d(x)[-len(lams) :]
    if len(x) < len(lams):  # the solver gave up on the way
        return np.full(len(lams), np.inf)
    size, z = np.abs(x[:, :-1]), (data.A @ x[:, :-1].T).T + x[:, -1:]
    if np.isfinite(gamma):
        size = np.minimum(size, gamma * lams[:, None])
    penalty = (lams[:, None] * size - size**2 / (2 * gamma)).sum(axis=1)
    with np.errstate(all="ignore"):
        return HALF_DEVIANCE[data.family](z, data.y).sum(axis=1) + penalty


def race(data: Data, lams: np.ndarray, ours: Solver, peers: dict[str, Callable]) -> dict:
    """Our time and each peer's. A peer is a function that makes its solver, given an ExitStack."""
    F = partial(objectives, data, lams)
    goal = F(ours(1e-10)) * (1 + GAP)
    times: dict[str, Timing] = {"ours": timed(ours, F, goal)}
    fastest = np.inf
    for name, make in peers.items():
        with ExitStack() as cleanup:
            times[name] = timed(make(cleanup), F, goal, min(CAP, 0.5 + 1.5 * fastest))
        fastest = min(fastest, times[name].median)
    shown = {name: str(timing) for name, timing in times.items()}
    return {**shown, "measured": min(fastest, CAP) / times["ours"].median}
