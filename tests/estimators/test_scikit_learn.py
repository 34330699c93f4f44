"""The estimators as scikit-learn sees them."""

import pickle

import numpy as np
import pytest
from sklearn.covariance import EmpiricalCovariance
from sklearn.model_selection import GridSearchCV
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import StandardScaler
from sklearn.utils.estimator_checks import parametrize_with_checks
from truth import simulate

from bagus import Bagus, BagusCV, BagusIC


@parametrize_with_checks([Bagus(), BagusCV(), BagusIC()])
@pytest.mark.filterwarnings("ignore::UserWarning")
def test_check_estimator(estimator, check):
    check(estimator)


def test_a_pipeline_in_a_grid_search():
    X = simulate("circle", 10, 150)[1]
    search = GridSearchCV(make_pipeline(StandardScaler(), Bagus()), {"bagus__v0": [1e-5, 0.02]})
    assert search.fit(X).best_params_ == {"bagus__v0": 0.02}


def test_the_methods_of_a_covariance_estimator_agree_with_scikit_learns():
    X = simulate("ar2", 8, 100)[1]
    ours, theirs = pickle.loads(pickle.dumps(BagusCV().fit(X))), EmpiricalCovariance().fit(X)
    theirs.covariance_, theirs.precision_ = ours.covariance_, ours.get_precision()
    assert ours.score(X[:20]) == pytest.approx(theirs.score(X[:20]))
    assert ours.error_norm(np.eye(8)) == theirs.error_norm(np.eye(8))
    np.testing.assert_allclose(ours.mahalanobis(X), theirs.mahalanobis(X))
