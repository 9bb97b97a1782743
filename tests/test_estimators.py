import numpy as np
import pytest
from sklearn.feature_selection import SelectFromModel
from sklearn.linear_model import Lasso, LogisticRegression
from sklearn.model_selection import GridSearchCV
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import StandardScaler
from sklearn.utils.estimator_checks import check_estimator

import nonmono_nb as nm


@pytest.mark.filterwarnings("ignore::sklearn.exceptions.SkipTestWarning")
@pytest.mark.filterwarnings("ignore:The best λ", "ignore:No features were selected")
@pytest.mark.parametrize(
    "estimator",
    [
        nm.SparseRegressor(),
        nm.SparseClassifier(nm.MCP(1.0), ridge=0.1),
        nm.SparseRegressorCV(lams=4, cv=3, tol=1e-9),
        nm.SparseClassifierCV(lams=3, ratio=0.05, cv=2, tol=1e-9),
    ],
    ids=["regressor", "classifier", "regressor CV", "classifier CV"],
)
def test_scikit_learns_checks(estimator):
    assert not [check for check in check_estimator(estimator) if check["status"] == "failed"]


def test_lambda_converts_as_the_manual_says(data):
    A, b = data
    ours, theirs = (
        nm.SparseRegressor(nm.L1(30 * 0.1)).fit(A, b + 5),
        Lasso(0.1, tol=1e-12).fit(A, b + 5),
    )
    assert np.allclose(ours.predict(A), theirs.predict(A), atol=1e-4)
    labels = np.where(b > 0.5, "yes", "no")
    ours = nm.SparseClassifier(nm.L1(1 / 0.7)).fit(A, labels)
    theirs = LogisticRegression(
        C=0.7, l1_ratio=1, solver="saga", tol=1e-9, max_iter=10**5, random_state=0
    )
    assert np.allclose(ours.predict_proba(A), theirs.fit(A, labels).predict_proba(A), atol=1e-4)


def test_grid_search_over_penalties_and_their_fields(data):
    model = make_pipeline(StandardScaler(), nm.SparseRegressor(method=nm.PGels()))
    grid = {"penalty": [nm.L1(1), nm.MCP(1)], "penalty__lam": [1, 1000], "method__m": [4]}
    search = GridSearchCV(model, {f"sparseregressor__{key}": v for key, v in grid.items()}, cv=3)
    best = search.fit(*data).best_estimator_[-1]
    assert best.penalty.lam == 1 and best.method.m == 4
    with pytest.raises(ValueError, match="penalty__alpha"):
        best.set_params(penalty__alpha=1)


@pytest.mark.parametrize("class_weight", [None, "balanced", {"yes": 3}], ids=str)
def test_weights_are_scikit_learns(rng, class_weight):
    X, w = rng.standard_normal((80, 4)), rng.random(80)
    y = np.where(X[:, 0] + rng.standard_normal(80) > 1, "yes", "no")
    ours = nm.SparseClassifier(nm.L1(0.0), class_weight=class_weight).fit(X, y, sample_weight=w)
    theirs = LogisticRegression(C=np.inf, class_weight=class_weight, tol=1e-10).fit(X, y, w)
    assert np.allclose(ours.predict_proba(X), theirs.predict_proba(X), atol=1e-5)


@pytest.mark.parametrize("bad", ["equal", {"maybe": 2}, {True: -1}, {True: 0}], ids=str)
def test_a_bad_class_weight(data, bad):
    with pytest.raises(ValueError, match="class_weight"):
        nm.SparseClassifier(class_weight=bad).fit(data[0], data[1] > 0)


@pytest.mark.filterwarnings("ignore:No features were selected")
@pytest.mark.parametrize("lam", [1.0, 1e6])
def test_the_selection_is_the_support(data, lam):
    model = nm.SparseRegressor(nm.L1(lam)).fit(*data)
    assert np.array_equal(model.transform(data[0]), data[0][:, model.coef_ != 0])
    wrapped = SelectFromModel(model, threshold=1e-300).fit(*data)
    assert np.array_equal(wrapped.get_support(), model.get_support())


def test_get_params_lists_what_set_params_takes():
    g = nm.Group(nm.MCP(1.0), [0, 1]) + nm.NonNegative()
    model = nm.SparseRegressor(g, method=nm.WorkingSet(nm.PGels()))
    changes = {"penalty__lam": 2.0, "penalty__g__g__gamma": 9.0, "method__inner__m": 7}
    assert changes.keys() <= model.get_params().keys() - model.get_params(deep=False).keys()
    assert model.set_params(**model.get_params()).penalty is g
    assert changes.items() <= model.set_params(**changes).get_params().items()
    assert model.penalty.g.g == nm.MCP(2.0, 9.0) and g.lam == 1
    assert nm.SparseClassifier().get_params()["penalty__lam"] == 1
    with pytest.raises(ValueError, match="method__inner__memory"):
        model.set_params(method__inner__memory=1)
