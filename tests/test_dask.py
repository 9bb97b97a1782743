"""A Dask array is used one block at a time, and gives what the same array in memory gives."""

import tracemalloc

import dask
import dask.array as da
import numpy as np
import pytest
from distributed import Client, LocalCluster

import nonmono_nb as nm


@pytest.fixture(autouse=True)
def one_block_at_a_time():
    with dask.config.set(scheduler="synchronous"):
        yield


def raw_table(rng, loss):
    A = rng.standard_normal((300, 6))
    signal = (A[:, 0] - A[:, 1] + rng.standard_normal(300)) / 2
    b = {nm.Logistic: signal > 0, nm.Poisson: rng.poisson(np.exp(signal))}.get(loss, signal)
    return A * [1, 1e3, 1e-3, 1, 1, 1] + [0, 0, 0, 1e6, 0, 0], b


@pytest.mark.parametrize("loss", [nm.LeastSquares, nm.Logistic, nm.Huber, nm.Poisson])
@pytest.mark.parametrize(
    "g", [None, nm.L1(5.0), nm.L0(3.0), nm.Group(nm.L1(5.0), [0, 0, 1, 1, 2, 2])], ids=str
)
def test_it_gives_the_answer_in_memory(rng, loss, g):
    (A, b), w = raw_table(rng, loss), rng.integers(0, 3, 300)
    lazy = nm.minimize(
        loss(da.from_array(A, chunks=(200, 6)), da.from_array(b), True, sample_weight=w), g
    )
    stored = nm.minimize(loss(A, b, True, sample_weight=w), g)
    assert lazy.success and lazy.fun == pytest.approx(stored.fun, rel=1e-7)


@pytest.mark.filterwarnings("ignore:The best λ")
def test_other_methods_paths_folds_and_estimators(data):
    A, b = data
    for solve in (
        lambda M: nm.minimize(nm.LeastSquares(M, b), nm.L1(9.0), method=nm.PGels()).x,
        lambda M: nm.path(nm.LeastSquares(M, b), nm.L1(1.0), 4, ratio=0.1).x,
        lambda M: nm.SparseRegressorCV(lams=3, ratio=0.1, cv=2).fit(M, b).loss_,
        lambda M: nm.SparseClassifier().fit(M, b > 0).predict_proba(M),
    ):
        assert np.allclose(solve(da.from_array(A, chunks=(30, 40))), solve(A), atol=1e-4)


def test_a_filtered_array_and_bad_entries(rng):
    A, b = raw_table(rng, nm.LeastSquares)
    lazy, kept = da.from_array(A, chunks=(100, 6)), A[:, 0] > 0
    filtered = lazy[lazy[:, 0] > 0]
    ours, stored = (nm.minimize(nm.LeastSquares(M, b[kept], True)) for M in (filtered, A[kept]))
    assert ours.fun == pytest.approx(stored.fun) and np.isnan(filtered.shape[0])
    with pytest.raises(ValueError, match="A contains NaN"):
        nm.LeastSquares(da.where(lazy > 2, np.nan, lazy), b)


def test_few_passes_and_little_memory():
    loads = []

    def load(k):
        loads.append(k)
        return np.random.default_rng(k).standard_normal((1000, 100))

    A = da.concatenate(
        [da.from_delayed(dask.delayed(load)(k), (1000, 100), float) for k in range(30)]
    )
    b = np.concatenate([load(k)[:, :3].sum(axis=1) + np.cos(np.arange(1000)) for k in range(30)])
    loads.clear()
    tracemalloc.start()
    found = nm.path(nm.LeastSquares(A, b, intercept=True), nm.L1(1.0), 20)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert np.allclose(found.coef[-1, :3], 1, atol=0.05)
    assert len(loads) <= 6 * 30 and peak < A.nbytes / 3


def test_on_a_cluster(rng):
    A, b = raw_table(rng, nm.Logistic)
    options = {"host": "127.0.0.1", "dashboard_address": None, "threads_per_worker": 1}
    cluster = LocalCluster(n_workers=2, **options)
    with cluster, Client(cluster) as client, dask.config.set(scheduler=client):
        lazy = da.from_array(A, chunks=(100, 6)).persist()
        result = nm.minimize(nm.Logistic(lazy, b, True), nm.L1(5.0))
    assert result.fun == pytest.approx(nm.minimize(nm.Logistic(A, b, True), nm.L1(5.0)).fun)
