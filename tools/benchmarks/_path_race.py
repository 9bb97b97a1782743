"""One race on a model with an intercept. The objective is computed here, apart from any solver."""

from collections.abc import Callable
from contextlib import ExitStack
from functools import partial
from itertools import product

import numpy as np
from scipy import sparse
from scipy.special import xlogy

from benchmarks import _path_peers as peers
from benchmarks import at_least, geometric_mean
from benchmarks._race import CAP, GAP, NEVER, Solver, call, timed
from benchmarks._tables import Data, correlated, grid

HALF_DEVIANCE = {  # a row's loss less its least value, so that a relative gap has a meaning
    "gaussian": lambda z, y: (z - y) ** 2 / 2,
    "binomial": lambda z, y: np.logaddexp(0, z) - y * z,
    "poisson": lambda z, y: np.exp(z) - y * z - y + xlogy(y, y),
}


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


def race(data: Data, lams: np.ndarray, ours: Solver, rivals: dict[str, Callable]) -> dict:
    """Our time and the fastest peer's. A rival makes its solver, given an ExitStack."""
    F = partial(objectives, data, lams)
    goal = F(ours(1e-10)) * (1 + GAP)
    mine, winner, fastest = timed(ours, F, goal), "none", NEVER
    for name, make in rivals.items():
        with ExitStack() as cleanup:
            timing = timed(make(cleanup), F, goal, min(CAP, 0.5 + 1.5 * fastest.median))
        if timing.median < fastest.median:
            winner, fastest = name, timing
    row = {"ours": str(mine), "fastest peer": winner, "its time": str(fastest)}
    return row | {"measured": min(fastest.median, CAP) / mine.median}


def speed_targets(name: str, rows: list[dict], mean: float, worst: float | None = None) -> list:
    """The rows that judge a group's speed-ups."""
    ratios = [row["measured"] for row in rows]
    targets = [at_least(f"{name}: geometric mean", geometric_mean(ratios), mean)]
    return targets if worst is None else [*targets, at_least(f"{name}: worst", min(ratios), worst)]


def warm_up() -> None:
    """Compile skglm's kernels before any process is forked."""
    A, y = correlated(40, 30)
    for M, family in product((A, sparse.csc_array(A)), ("gaussian", "binomial")):
        data = Data("small", family, M, 1.0 * (y > 0))
        call(peers.skglm_fit(data, grid(data, 3), ExitStack()), 1e-8)
        call(peers.skglm_mcp(data, grid(data, 3), 0.1), 1e-8)
