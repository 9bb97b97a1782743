"""Paths of 100 λ with an intercept, against glmnet, adelie, scikit-learn and skglm."""

from functools import partial

import numpy as np

import nonmono_nb as nm
from benchmarks import _path_peers as peers
from benchmarks import at_most, geometric_mean
from benchmarks._path_race import objectives, race, speed_targets, warm_up
from benchmarks._race import CAP, GAP, call, timed
from benchmarks._tables import Data, grid, loss, problems
from nonmono_nb.core.tables import Table


def our_path(data: Data, g, lams: np.ndarray):
    """Our solver, from the bare arrays."""
    return lambda tol: nm.path(loss(data), g, lams, tol=tol).x


def l1(data: Data) -> dict:
    """One row: the ℓ₁ path down to a hundredth of the largest λ."""
    lams, makers = grid(data), {"glmnet": peers.glmnet, "adelie": peers.adelie_path}
    if data.family == "gaussian":
        makers["sklearn"] = peers.sklearn_path
    rivals = {name: partial(make, data, lams) for name, make in makers.items()}
    return {"what": str(data)} | race(data, lams, our_path(data, nm.L1(1.0), lams), rivals)


def mcp(data: Data) -> dict:
    """One row. Each solver is timed to a gap of 1e-6 from the values at which it settles itself."""
    lams, gamma = grid(data), 3 / np.mean((data.A**2).sum(axis=0))  # 3 for columns of length one
    F = partial(objectives, data, lams, gamma=gamma)
    solvers = our_path(data, nm.MCP(1.0, gamma), lams), peers.skglm_mcp(data, lams, gamma)
    ends = [F(call(solver, 1e-8)[1]) for solver in solvers]
    ours, theirs = (timed(solver, F, end * (1 + GAP)) for solver, end in zip(solvers, ends))
    return {
        "what": f"{data}, MCP",
        "ours": str(ours),
        "fastest peer": "skglm",
        "its time": str(theirs),
        "measured": min(theirs.median, CAP) / ours.median,
        "F over skglm's": geometric_mean(ends[0] / ends[1]),
    }


def run() -> Table:
    """Three groups of paths, each followed by its targets."""
    warm_up()
    rows = [l1(data) for data in problems("gaussian", "binomial")]
    real = [row for row, data in zip(rows, problems("gaussian", "binomial")) if data.real]
    rows += speed_targets("ℓ₁", rows, 2, 0.7) + speed_targets("ℓ₁, real data", real, 2, 0.7)
    counts = [l1(data) for data in problems("poisson")]
    rows += counts + speed_targets("Poisson", counts, 2)
    concave = [mcp(data) for data in problems("gaussian")]
    height = geometric_mean([row["F over skglm's"] for row in concave])
    rows += concave + speed_targets("MCP", concave, 2)
    rows.append(at_most("MCP: F over skglm's, geometric mean", height, 1))
    return Table(rows, "Milliseconds, median (range), and our speed-up over the fastest peer")
