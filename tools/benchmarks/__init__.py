"""One module for each benchmark, and the measuring tools that they share."""

import tracemalloc
from collections.abc import Callable
from time import perf_counter

import numpy as np


def seconds(work: Callable[[], object]) -> float:
    """How long one call takes."""
    began = perf_counter()
    work()
    return perf_counter() - began


def peak_bytes(work: Callable[[], object]) -> int:
    """The most memory that Python and NumPy allocate during one call."""
    tracemalloc.start()
    try:
        work()
        return tracemalloc.get_traced_memory()[1]
    finally:
        tracemalloc.stop()


def geometric_mean(values: list[float]) -> float:
    """The mean that suits ratios."""
    return float(np.exp(np.mean(np.log(values))))


def at_most(what: str, ratio: float, target: float) -> dict[str, object]:
    """A row for a ratio that should be small."""
    return {"what": what, "measured": ratio, "target": f"≤ {target}", "met": ratio <= target}


def at_least(what: str, ratio: float, target: float) -> dict[str, object]:
    """A row for a ratio that should be large."""
    return {"what": what, "measured": ratio, "target": f"≥ {target}", "met": ratio >= target}
