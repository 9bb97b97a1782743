"""The two CV estimators against scikit-learn's, with the same folds and the same values of λ."""

import numpy as np
from sklearn.linear_model import LassoCV, LogisticRegressionCV
from sklearn.model_selection import KFold, StratifiedKFold

import nonmono_nb as nm
from benchmarks._path_race import speed_targets
from benchmarks._race import CAP, timed
from benchmarks._tables import Data, grid, problems
from nonmono_nb.core.tables import Table

FOLDS = {"n_splits": 5, "shuffle": True, "random_state": 0}
LOGISTIC_LAMS = 10  # scikit-learn's default; it solves each from scratch


def estimators(data: Data) -> tuple:
    """Ours and theirs, each at its default tolerance. Theirs is the looser."""
    if data.family == "gaussian":
        lams, cv = grid(data), KFold(**FOLDS)
        return nm.SparseRegressorCV(lams=lams, cv=cv), LassoCV(alphas=lams / len(data.y), cv=cv)
    lams, cv = grid(data, LOGISTIC_LAMS), StratifiedKFold(**FOLDS)
    options = {"solver": "liblinear", "scoring": "neg_log_loss", "use_legacy_attributes": False}
    theirs = LogisticRegressionCV(Cs=1 / lams, cv=cv, l1_ratios=[1], random_state=0, **options)
    return nm.SparseClassifierCV(lams=lams, cv=cv), theirs


def duel(data: Data) -> dict:
    """One row. A fit that takes longer than the cap counts as the cap."""
    ours, theirs = (
        timed(lambda _, model=model: model.fit(data.A, data.y).coef_, np.size, np.inf)
        for model in estimators(data)
    )
    row = {"what": str(data), "ours": str(ours), "scikit-learn": str(theirs)}
    return row | {"measured": min(theirs.median, CAP) / ours.median}


def run() -> Table:
    """LassoCV and LogisticRegressionCV, each followed by its targets."""
    rows = []
    for name, family in (("LassoCV", "gaussian"), ("LogisticRegressionCV", "binomial")):
        group = [duel(data) for data in problems(family)]
        rows += group + speed_targets(name, group, 1, 1)
    return Table(rows, "Milliseconds for five folds and the last fit, and our speed-up")
