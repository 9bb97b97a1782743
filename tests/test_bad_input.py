"""Each fault raises a ValueError that starts with the argument's name and gives the cause."""

import numpy as np
import pytest
from scipy import sparse
from scipy.sparse.linalg import LinearOperator, aslinearoperator

import nonmono_nb as nm

A, b = np.arange(6.0).reshape(3, 2), np.array([1.0, 0.0, 1.0])
f = nm.LeastSquares(A, b)
own = nm.Smooth(lambda x: x @ x, lambda x: 2 * x)


def spoilt(array, value):
    return np.where(array == 1, value, array)


FAULTS = {
    "A contains NaN": lambda: nm.LeastSquares(spoilt(A, np.nan), b),
    "A contains inf": lambda: nm.Logistic(sparse.csr_array(spoilt(A, -np.inf)), b),
    "A contains NaN .*finite": lambda: nm.LeastSquares(aslinearoperator(spoilt(A, np.nan)), b),
    "A has no rmatvec": lambda: nm.LeastSquares(LinearOperator((3, 2), A.dot), b),
    "A must be a nonempty matrix": lambda: nm.LeastSquares(b, b),
    "A has entries so large": lambda: nm.LeastSquares(A * 1e200, b),
    "b contains inf": lambda: nm.LeastSquares(A, spoilt(b, np.inf)),
    "b has shape .* 3 rows": lambda: nm.LeastSquares(A, b[:2]),
    "y contains NaN": lambda: nm.Logistic(A, spoilt(b, np.nan)),
    "y has shape": lambda: nm.Logistic(A, b[:2]),
    "ridge must": lambda: nm.LeastSquares(A, b, ridge=-1),
    "lipschitz must": lambda: nm.Smooth(f, f.grad, -1),
    "x0 contains NaN": lambda: nm.minimize(f, x0=[0, np.nan]),
    "x0 has shape .* intercept": lambda: nm.minimize(nm.Logistic(A, b, True), x0=[0, 0]),
    "x0 is outside the domain of g": lambda: nm.minimize(f, nm.NonNegative(), [-1, 0]),
    "x0 is needed": lambda: nm.minimize(own),
    "x0 must give f a finite value": lambda: nm.minimize(own, x0=[1e200]),
    r"grad\(x\) has shape": lambda: nm.minimize(nm.Smooth(f, lambda x: x[:, None]), x0=[0, 0]),
    r"value\(x\) must be one number": lambda: nm.minimize(nm.Smooth(np.abs, np.sign), x0=[0, 0]),
    "lam has shape": lambda: nm.minimize(f, nm.L1([1, 2, 3])),
    "lam must .* -2": lambda: nm.L1([1, -2]),
    "lo and hi": lambda: nm.Box(1, 0),
    r"p must .*\(0, 1\)": lambda: nm.Lp(1, 1),
    "gamma must": lambda: nm.MCP(1, 0),
    "a must": lambda: nm.SCAD(1, 1),
    "alpha must": lambda: nm.LogSum(1, 0),
    "step must": lambda: nm.PG(step=0),
    "restart must": lambda: nm.FISTA(restart=True),
    "m must be an integer": lambda: nm.PGels(m=1.5),
    r"delta must .*\[0, 1\)": lambda: nm.PGels(delta=1),
    "beta_max must": lambda: nm.PGels(beta_max=-1),
    "mu_max must": lambda: nm.minimize(f, method=nm.PGels(mu_max=f.lipschitz)),
    "tol must": lambda: nm.minimize(f, tol=-1),
    "max_iter must": lambda: nm.minimize(f, max_iter=-1),
    "max_time must": lambda: nm.minimize(f, max_time=np.nan),
    "trace must": lambda: nm.minimize(f, trace="all"),
    "FISTA needs f.lipschitz.* PGels": lambda: nm.FISTA().iterate(own, None, [1.0]),
    "PDCAe needs g.* PGels": lambda: nm.minimize(f, nm.L1(1), method=nm.PDCAe()),
    'result must .* trace="full"': lambda: nm.verify(nm.minimize(f, trace=True)),
    "result must have a trace": lambda: nm.plot(nm.minimize(f)),
    "run must have a trace": lambda: nm.fit_rate(nm.minimize(f)),
    "methods must": lambda: nm.compare(f, methods=[nm.PGels]),
    "trials must": lambda: nm.compare(f, methods=[nm.PG()], trials=0),
    "f is needed": lambda: nm.explore(g=nm.L1(1)),
}


@pytest.mark.parametrize("message", FAULTS)
def test_fault(message):
    with pytest.raises(ValueError, match=f"^{message}"):
        FAULTS[message]()


@pytest.mark.parametrize("lam", [-1, np.nan, np.inf, "1", None])
@pytest.mark.parametrize(
    "kind", [nm.L1, nm.L0, nm.L1MinusL2, nm.Lp, nm.LogSum, nm.MCP, nm.SCAD, nm.Linf]
)
def test_bad_lambda(kind, lam):
    with pytest.raises(ValueError, match=r"^lam "):
        kind(lam)


@pytest.mark.parametrize(
    "argument",
    [{"f": np.sum}, {"g": 0.1}, {"g": nm.NonNegative}, {"method": "PGels"}, {"callback": 1}],
)
def test_wrong_kind_of_argument(argument):
    with pytest.raises(TypeError, match=f"^{next(iter(argument))} must"):
        nm.minimize(**{"f": f} | argument)
