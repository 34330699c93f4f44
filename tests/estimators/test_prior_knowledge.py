"""A matrix of eta, and forbidden edges."""

import numpy as np
import pandas as pd
import pytest
from truth import kkt_residual, simulate, slab_probability

from bagus import Bagus, BagusCV, BagusIC, metrics

every_estimator = pytest.mark.parametrize("estimator", [Bagus, BagusCV, BagusIC])


@pytest.fixture
def frame():
    return pd.DataFrame(simulate("ar2", 8, 200)[1], columns=list("abcdefgh"))


@every_estimator
def test_good_prior_knowledge_helps(estimator):
    truth, X = simulate("ar2", 25, 60)
    informed = estimator(eta=np.where(truth != 0, 0.95, 0.2)).fit(X)
    assert kkt_residual(informed, X) <= informed.tol
    gain = metrics.mcc(truth, informed.adjacency_) - metrics.mcc(
        truth, estimator().fit(X).adjacency_
    )
    assert gain > 0.1


def test_edge_probabilities_and_the_threshold(frame):
    fit = Bagus(0.06, 0.3, eta=0.3, threshold=0.7).fit(frame)
    expected = slab_probability(fit, fit.precision_ * np.outer(fit.scale_, fit.scale_))
    np.fill_diagonal(expected, 0)
    np.testing.assert_allclose(fit.edge_probability_, expected)
    assert np.array_equal(fit.adjacency_, expected >= 0.7)
    assert 0 < fit.adjacency_.sum() < np.count_nonzero(fit.precision_) - 8


def test_a_labelled_eta_is_matched_by_its_labels(frame):
    eta = pd.DataFrame(0.5, index=frame.columns, columns=frame.columns)
    eta.loc["a", "c"] = eta.loc["c", "a"] = 1e-6
    shuffled = eta.iloc[::-1, [3, 1, 2, 0, 7, 6, 5, 4]]
    np.testing.assert_array_equal(
        Bagus(eta=shuffled).fit(frame).precision_, Bagus(eta=eta.to_numpy()).fit(frame).precision_
    )


@every_estimator
@pytest.mark.parametrize("solver", ["primal", "dual"])
def test_a_forbidden_edge_is_exactly_zero_and_the_rest_is_stationary(estimator, solver, frame):
    fit = estimator(forbidden=[("a", "b"), ("e", "d")], solver=solver).fit(frame)
    free = np.ones((8, 8), dtype=bool)
    free[[0, 1, 3, 4], [1, 0, 4, 3]] = False
    assert not fit.precision_[~free].any()
    assert not fit.edge_probability_[~free].any()
    assert kkt_residual(fit, frame, free=free) <= fit.tol
    assert estimator(solver=solver).fit(frame).adjacency_[~free].all()


@pytest.mark.parametrize(
    "forbidden",
    [
        [(0, 1)],
        {("b", "a")},
        np.array([[0, 1]]),
        np.eye(8, k=1, dtype=bool) & (np.arange(8) == 1),
        pd.DataFrame({"source": ["a"], "target": ["b"]}),
    ],
)
def test_every_spelling_of_forbidden(frame, forbidden):
    expected = Bagus(forbidden=[("a", "b")]).fit(frame).precision_
    np.testing.assert_array_equal(Bagus(forbidden=forbidden).fit(frame).precision_, expected)


def test_prior_knowledge_keeps_its_place_beside_a_constant_column(frame):
    frame.insert(0, "flat", 1.0)
    with pytest.warns(UserWarning, match="Constant"):
        fit = BagusCV(forbidden=[("b", "c")], eta=np.full((9, 9), 0.5)).fit(frame)
    assert fit.precision_[2, 3] == 0
    assert fit.adjacency_[1, 2]
