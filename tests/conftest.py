import os

# Two test workers share two cores, so BLAS gets one thread each. This must precede NumPy.
os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
os.environ["MPLBACKEND"] = "Agg"

import numpy as np
import pytest
from hypothesis import settings

import nonmono_nb as nm

settings.register_profile("seeded", derandomize=True, deadline=None, database=None, max_examples=60)
settings.load_profile("seeded")


@pytest.fixture
def rng():
    return np.random.default_rng(0)


@pytest.fixture
def data(rng):
    """A wide matrix, and a target that five of its columns explain."""
    A = rng.standard_normal((30, 60))
    return A, A[:, :5] @ rng.standard_normal(5) + 0.1 * rng.standard_normal(30)


@pytest.fixture
def lasso(data):
    return nm.LeastSquares(*data), nm.L1(1.0)
