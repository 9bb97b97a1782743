"""How the time of a path grows with the data, and how much memory it takes."""

from functools import partial

import numpy as np
from scipy import sparse

import nonmono_nb as nm
from benchmarks import at_most, peak_bytes, seconds
from benchmarks._tables import Data, correlated, grid, loss, problems
from nonmono_nb.core.tables import Table

TENFOLD = {"rows": ((4000, 300), (40_000, 300)), "columns": ((300, 2000), (300, 20_000))}
LARGE = 1e7  # bytes of A; beside a smaller one, the answer and Python's own objects would count


def fit(data: Data):
    """The path that the races time."""
    return nm.path(loss(data), nm.L1(1.0), grid(data))


def growth(family: str, more: str) -> dict:
    """Large over small, timed in turns: the median of five such ratios."""
    small, large = (
        partial(fit, Data("correlated", family, A, y if family == "gaussian" else 1.0 * (y > 0)))
        for A, y in (correlated(*shape) for shape in TENFOLD[more])
    )
    ratio = np.median([seconds(large) / seconds(small) for _ in range(5)])
    name = {"gaussian": "least squares", "binomial": "logistic"}[family]
    return at_most(f"{name}: time with ten times the {more}", ratio, 12)


def run() -> Table:
    """Growth on correlated Gaussian columns, and memory on the large or sparse data sets."""
    rows = [growth(family, more) for family in ("gaussian", "binomial") for more in TENFOLD]
    for data in problems("gaussian", "binomial"):
        A = data.A
        size = A.data.nbytes + A.indices.nbytes if sparse.issparse(A) else A.nbytes
        if size > LARGE or sparse.issparse(A):
            rows.append(at_most(f"{data}: memory / A", peak_bytes(partial(fit, data)) / size, 1))
    return Table(rows, "A path of 100 λ: its growth in time, and its peak memory beyond A")
