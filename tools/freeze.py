"""Record what a release promises, for tests/test_promises.py to hold later releases to.

Run it with the release on the path:  PYTHONPATH=RELEASE python tools/freeze.py tests/stored/NAME
"""

import inspect
import json
import pickle
import subprocess
import sys
from pathlib import Path

import numpy as np
from scipy import sparse

import nonmono_nb as nm


def parameters(function) -> list[list]:
    """The name, the kind and the default of each parameter."""
    try:
        listed = inspect.signature(function).parameters.values()
    except ValueError:  # a subclass of a built-in type
        return []
    return [
        [p.name, p.kind.name, None if p.default is p.empty else repr(p.default)] for p in listed
    ]


def describe(thing) -> dict:
    """Where a function or class lives, how it is called, and what members it has."""
    entry = {"module": thing.__module__, "parameters": parameters(thing), "members": {}}
    ours = [base for base in getattr(thing, "__mro__", ()) if "nonmono_nb" in base.__module__]
    for name in sorted({name for base in ours for name in vars(base) if not name.startswith("_")}):
        member = getattr(thing, name)
        entry["members"][name] = parameters(member) if inspect.isfunction(member) else None
    return entry


def stored_objects() -> dict:
    """One of each kind of object that users pickle, on small data."""
    rng = np.random.default_rng(0)
    A = rng.standard_normal((12, 4))
    b = A[:, 0] - A[:, 1] + 0.1 * rng.standard_normal(12)
    M = np.where(rng.random((6, 5)) < 0.8, np.outer(np.arange(1.0, 7), np.arange(1.0, 6)), np.nan)
    f, plane = nm.LeastSquares(A, b, intercept=True), nm.LeastSquares(A[:, :2], b)
    losses = [
        f,
        nm.Logistic(sparse.csr_array(A), b > 0, ridge=0.5),
        nm.Huber(A, b, intercept=True, delta=0.3),
        nm.Poisson(A, np.abs(b).round(), intercept=True),
        nm.AffineDistance(A[:2], b[:2], projector=True),
        nm.Smooth(plane, plane.grad, plane.lipschitz),
    ]
    penalties = [kind(0.5) for kind in (nm.L1, nm.L0, nm.L1MinusL2, nm.Lp, nm.LogSum, nm.MCP)]
    penalties += [nm.SCAD(0.5), nm.Linf(0.5), nm.L1([0, 1, 2, 3]), nm.Box(-1, [1, 2, 3, 4])]
    penalties += [nm.NonNegative(), nm.Simplex(), nm.SparseBall(2, 1.0), nm.ColumnL0(0.5, 0.1)]
    methods = [nm.WorkingSet(nm.PGenls(m=3)), nm.PGels(m=4), nm.PG(), nm.FISTA(20), nm.PDCAe()]
    methods += [nm.PGenls(), nm.NPGMax(), nm.NPGAverage([0.9, 1]), nm.BiFRB(nm.Kernel(0, 3))]
    methods += [nm.IFRB(0.2), nm.FRB(), nm.DouglasRachford(), nm.InertialTseng(0.1)]
    for loss in losses:  # so that the pickles hold what a loss caches
        nm.minimize(loss, nm.L1(0.5), np.zeros(loss.shape or 2), method=nm.PGenls())
    return {
        "data": (A, b),
        "regressor": nm.SparseRegressor(nm.MCP(0.5), method=nm.PGels()).fit(A, b),
        "classifier": nm.SparseClassifier().fit(A, b > 0),
        "result": nm.minimize(plane, nm.L1(0.5), method=nm.PGels(), trace="full"),
        "path": nm.path(f, nm.L1(1.0), lams=4),
        "two_blocks": nm.minimize(nm.Completion(M, 2), nm.ColumnL0(20.0), trace="full"),
        "losses": [(loss, loss(np.ones(loss.shape or 2))) for loss in losses],
        "penalties": [(g, repr(g)) for g in penalties],
        "methods": [(method, repr(method)) for method in [*methods, nm.PALM(), nm.PALMenls()]],
    }


def freeze(folder: Path) -> None:
    """Write names.json, and a pickle of each stored object."""
    objects = stored_objects()
    result = objects["result"]
    report, study = nm.verify(result), nm.compare(result.f, result.g, methods=[nm.PG()])
    returned = [objects["path"], study, study.table(), report, report[0], nm.check_descent(result)]
    returned += [nm.fit_rate(result), next(nm.PG().iterate(result.f))]
    command = [sys.executable, "-P", "-m", "nonmono_nb", "list"]
    listed = subprocess.check_output(command, encoding="utf-8").splitlines()[1:]
    public = [*nm.__all__, *(name for name in nm._LAZY if name not in nm.__all__)]
    names = {
        "public": {name: describe(getattr(nm, name)) for name in public},
        "returned": {type(each).__name__: describe(type(each)) for each in returned},
        "experiments": [line.split()[0] for line in listed],
    }
    folder.mkdir(parents=True)
    (folder / "names.json").write_text(json.dumps(names) + "\n", encoding="utf-8")
    for name, stored in objects.items():
        (folder / f"{name}.pickle").write_bytes(pickle.dumps(stored, protocol=4))


if __name__ == "__main__":
    freeze(Path(sys.argv[1]))
