"""One λ, or no penalty, on the data of the races on paths."""

import warnings
from functools import partial
from itertools import product

import numpy as np
from scipy import sparse

import nonmono_nb as nm
from benchmarks import _path_peers as peers
from benchmarks._path_race import race, speed_targets, warm_up
from benchmarks._tables import Data, grid, loss, problems
from nonmono_nb.core.tables import Table

APPROACH = 10  # values of λ on the way down; the authors of glmnet advise against a cold start


def one_lam(data: Data, share: float) -> dict:
    """One row, at this share of the largest λ."""
    approach = grid(data, APPROACH, share)
    lam = approach[-1:]
    rivals = {
        "glmnet": partial(peers.glmnet, data, lam),
        "glmnet, warm": partial(peers.glmnet, data, approach),
        "skglm": partial(peers.skglm_fit, data, lam),
        "adelie": partial(peers.adelie_path, data, approach),
    }
    if data.family == "gaussian":
        rivals["sklearn"] = partial(peers.sklearn_path, data, lam)
        rivals["celer"] = partial(peers.celer_fit, data, lam)

    def ours(tol):
        return nm.minimize(loss(data), nm.L1(lam[0]), tol=tol).x

    return {"what": f"{data}, {share} λmax"} | race(data, lam, ours, rivals)


def has_one_minimiser(data: Data) -> bool:
    """Whether the columns are independent and no class is separable, as the peers require."""
    if sparse.issparse(data.A) or np.linalg.matrix_rank(data.A) < data.A.shape[1]:
        return False
    with warnings.catch_warnings(action="ignore", category=nm.ConvergenceWarning):
        return "separable" not in nm.minimize(loss(data)).message


def no_penalty(data: Data) -> dict:
    """One row, against Newton's method in two libraries."""
    rivals = {name: lambda _, s=solver: s for name, solver in peers.unpenalised(data).items()}
    row = race(data, np.zeros(1), lambda tol: nm.minimize(loss(data), tol=tol).x, rivals)
    return {"what": f"{data}, no penalty"} | row


def run() -> Table:
    """Two groups of fits, each followed by its targets."""
    warm_up()
    lasso = [one_lam(*each) for each in product(problems("gaussian", "binomial"), (0.1, 0.01))]
    every = problems("gaussian", "binomial", "poisson")
    plain = [no_penalty(data) for data in every if has_one_minimiser(data)]
    rows = lasso + speed_targets("one λ", lasso, 1.5, 0.6)
    rows += plain + speed_targets("no penalty", plain, 1, 1)
    return Table(rows, "Milliseconds, median (range), and our speed-up over the fastest peer")
