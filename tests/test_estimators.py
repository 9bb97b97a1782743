import numpy as np
import pytest
from sklearn.linear_model import Lasso, LogisticRegression
from sklearn.model_selection import GridSearchCV
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import StandardScaler
from sklearn.utils.estimator_checks import check_estimator

import nonmono_nb as nm


@pytest.mark.filterwarnings("ignore::sklearn.exceptions.SkipTestWarning")
@pytest.mark.parametrize(
    "estimator",
    [nm.SparseRegressor(), nm.SparseClassifier(nm.MCP(1.0), ridge=0.1)],
    ids=["regressor", "classifier"],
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
