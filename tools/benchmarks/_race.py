"""How solvers are timed against one another. The benchmarks notebook gives the rules in words."""

import multiprocessing
import warnings
from collections.abc import Callable
from functools import cache
from time import perf_counter, sleep
from typing import NamedTuple

import numpy as np
from threadpoolctl import threadpool_limits

GAP, CAP = 1e-6, 30.0  # the relative gap to reach, and the most seconds for one call
LADDER = [10.0**-k for k in range(0, 17)]  # glmnet's tolerance is a square, so it needs the end


class SelfTimed(NamedTuple):
    """The answer of a solver in another process, and the seconds that it measured there."""

    seconds: float
    x: np.ndarray


Solver = Callable[[float], np.ndarray | SelfTimed]  # from a tolerance to an answer, with set-up


class Timing(NamedTuple):
    """The seconds of several calls, and the tolerance that they needed."""

    median: float
    low: float
    high: float
    tol: float

    def __str__(self) -> str:
        if not np.isfinite(self.median):
            return "capped"
        median, low, high = (f"{1e3 * t:.{int(t < 0.01)}f}" for t in self[:3])
        return f"{median} ({low}–{high})"


NEVER = Timing(np.inf, np.inf, np.inf, np.nan)


def call(solver: Solver, tol: float) -> tuple[float, np.ndarray]:
    """One call: its seconds and its answer."""
    with warnings.catch_warnings(action="ignore"):
        began = perf_counter()
        x = solver(tol)
        return x if isinstance(x, SelfTimed) else (perf_counter() - began, np.squeeze(x))


def _climb(solver: Solver, F: Callable, goal: float, pipe) -> None:
    """Tighten the tolerance until the goal is met, then repeat that call. Report every call."""
    sleep(0.3)  # the parent's BLAS threads spin for a while after a fork, and would take our core
    for tol in LADDER:
        spent, x = call(solver, tol)
        pipe.send(None)
        if np.all(F(x) <= goal):
            times = []
            for _ in range(5 if spent < 0.3 else 3):
                times.append(call(solver, tol)[0])
                pipe.send(None)
            return pipe.send(Timing(float(np.median(times)), min(times), max(times), tol))
    pipe.send(NEVER)


def timed(
    solver: Solver, F: Callable, goal: float, cap: float = CAP, threads: int | None = None
) -> Timing:
    """Time a solver in a forked process, which inherits compiled code and can be killed."""
    context = multiprocessing.get_context("fork")
    ours, theirs = context.Pipe()
    with threadpool_limits(threads):
        (child := context.Process(target=_climb, args=(solver, F, goal, theirs))).start()
    theirs.close()
    try:
        while ours.poll(cap):
            if (timing := ours.recv()) is not None:
                return timing
        return NEVER
    finally:
        child.kill()
        child.join()


def goal_for(F: Callable, solution: np.ndarray) -> float:
    """The objective value at a gap of GAP, relative to the optimal value."""
    return F(solution) * (1 + GAP)


@cache
def warm_up() -> None:
    """Compile the peers' kernels before any process is forked."""
    from scipy import sparse

    from benchmarks import _peers

    rng = np.random.default_rng(0)
    A = np.asfortranarray(rng.standard_normal((30, 60)))
    for M in (A, sparse.csc_matrix(A)):
        for make in (_peers.lasso, _peers.logistic):
            for solver in make(M, np.sign(A[:, 0]), 0.1).values():
                call(solver, 1e-8)
    call(_peers.mcp(A, A[:, 0], 0.1, 3.0), 1e-8)
