"""A Dask array four times the size of a worker's memory, on a local cluster."""

import resource

import dask
import dask.array as da
import numpy as np
from distributed import Client, LocalCluster, get_worker

import nonmono_nb as nm
from benchmarks import peak_bytes
from nonmono_nb.core.tables import Table

BLOCKS, SHAPE, WORKER_BYTES = 100, (10_000, 250), 500_000_000


def load(k: int) -> np.ndarray:
    """Block k, which stands for a file. Its worker counts the call."""
    worker = get_worker()
    worker.loads = getattr(worker, "loads", 0) + 1
    return np.random.default_rng(k).random(SHAPE)


def loads(client: Client) -> int:
    """How many blocks the workers have loaded so far."""
    return sum(client.run(lambda dask_worker: getattr(dask_worker, "loads", 0)).values())


def worker_peak(client: Client) -> int:
    """The most bytes that any worker has held. Linux counts them in kilobytes."""
    peaks = client.run(lambda: resource.getrusage(resource.RUSAGE_SELF).ru_maxrss)
    return 1024 * max(peaks.values())


def run() -> Table:
    """Passes and peak memory, for one λ and for a path."""
    blocks = [da.from_delayed(dask.delayed(load)(k), SHAPE, float) for k in range(BLOCKS)]
    A, rows = da.concatenate(blocks), []
    options = {"host": "127.0.0.1", "dashboard_address": None, "threads_per_worker": 1}
    cluster = LocalCluster(n_workers=2, memory_limit=WORKER_BYTES, **options)
    with cluster, Client(cluster) as client:
        b = (A[:, 0] - A[:, 1]).compute() + np.random.default_rng(BLOCKS).standard_normal(len(A))
        g = nm.L1(len(A) / 500)
        fits = {
            "lasso": lambda: [nm.minimize(nm.LeastSquares(A, b, True), g)],
            "lasso, 100 λ": lambda: nm.path(nm.LeastSquares(A, b, True), g, 100).results,
            "ℓ₁ logistic": lambda: [nm.minimize(nm.Logistic(A, b > 0, True), g)],
        }
        for what, fit in fits.items():
            before, results = loads(client), []
            ours = peak_bytes(lambda fit=fit, results=results: results.extend(fit()))
            assert all(result.success for result in results) and results[-1].coef[:2].all()
            row = {"what": what, "passes": (loads(client) - before) // BLOCKS}
            row["a worker's peak / A"] = worker_peak(client) / A.nbytes
            rows.append(row | {"the caller's arrays / A": ours / A.nbytes})
    return Table(
        rows, f"{A.shape[0]} × {A.shape[1]}, which is {A.nbytes / 1e9:g} GB, on two workers"
    )
