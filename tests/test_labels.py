"""Answers keep the names that the data came with."""

import io
import pickle

import numpy as np
import pandas as pd
import pytest

import nonmono_nb as nm

NAMES = ["$price$ _^{", "_hidden", 7]


def test_coefficients_and_curves_have_the_columns_names(rng):
    A = pd.DataFrame(rng.standard_normal((20, 3)), columns=NAMES)
    f = nm.LeastSquares(A, A @ [3, 2, 1] + 5, intercept=True)
    result = pickle.loads(pickle.dumps(nm.minimize(f)))
    assert result.coef.round(6).to_dict() == dict(zip(NAMES, [3, 2, 1]))
    assert np.isclose(result.intercept, 5) and not np.shares_memory(result.coef, result.x)
    found = nm.path(f, nm.L1(1.0), 10)
    assert list(found.coef) == NAMES and np.array_equal(found.intercept, found.x[:, -1])
    figure = found.plot()
    figure.savefig(io.BytesIO())
    curves = {line.get_label(): line.get_ydata() for line in figure.axes[0].lines}
    assert all(np.array_equal(curves[str(name)], found.coef[name]) for name in NAMES)
    assert {text.get_text() for text in figure.axes[0].get_legend().texts} == set(map(str, NAMES))


def test_labels_in_another_order_are_reported():
    A, backwards = pd.DataFrame(np.eye(2), columns=["a", "b"]), pd.Series([1.0, 2], ["b", "a"])
    f = nm.LeastSquares(A, [1, 2])
    for name, call in [
        ("lam", lambda: nm.minimize(f, nm.L1(backwards))),
        ("hi", lambda: nm.path(f, nm.MCP(1.0) + nm.Box(0, backwards), 2)),
        ("groups", lambda: nm.minimize(f, nm.Group(nm.L1(1.0), backwards))),
        ("lam", lambda: nm.Group(nm.L0(backwards), ["a", "b"])),
        ("A", lambda: f + nm.LeastSquares(A[["b", "a"]], [1, 2])),
    ]:
        with pytest.warns(UserWarning, match=f"^{name}.*another order"):
            call()


def test_a_sum_takes_its_names_from_the_term_with_the_intercept():
    A = pd.DataFrame({"a": [1.0, 2, 4]})
    f = nm.LeastSquares(A.assign(zero=0), [1, 2, 3]) + nm.LeastSquares(A, [1, 2, 3], True)
    assert list(nm.minimize(f).coef.index) == ["a"]


def test_without_names_or_an_intercept(lasso):
    result = nm.minimize(*lasso)
    assert np.array_equal(result.coef, result.x) and result.intercept == 0.0


def test_a_completed_table_keeps_its_labels_and_what_was_seen():
    M = pd.DataFrame(np.outer([1.0, 2, 3], [1, 2, 4]), index=list("xyz"), columns=NAMES)
    gapped = M.mask(np.eye(3, dtype=bool))
    f = nm.Completion(gapped, 1)
    filled = f.complete(nm.minimize(f, tol=1e-9).x)
    pd.testing.assert_frame_equal(filled, M, atol=1e-5)
    assert filled.mask(gapped.isna()).equals(gapped)
