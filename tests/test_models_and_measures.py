"""The paper's simulation models and measures."""

import numpy as np
import pytest
from sklearn.metrics import matthews_corrcoef

from bagus import datasets, metrics


def test_the_fixed_models_are_the_papers():
    star = [[1, 0.5, 0.5, 0.5], [0.5, 1, 0, 0], [0.5, 0, 1, 0], [0.5, 0, 0, 1]]
    ar2 = [[1, 0.5, 0.25, 0], [0.5, 1, 0.5, 0.25], [0.25, 0.5, 1, 0.5], [0, 0.25, 0.5, 1]]
    circle = [[2, 1, 0, 0.9], [1, 2, 1, 0], [0, 1, 2, 1], [0.9, 0, 1, 2]]
    for name, expected in [("star", star), ("ar2", ar2), ("circle", circle)]:
        np.testing.assert_array_equal(datasets.make_precision(name, 4), expected)


@pytest.mark.parametrize("p", [3, 50, 200, 900])
def test_the_random_graph_is_definite_seeded_and_of_the_papers_density(p):
    precision = datasets.make_precision("random", p, 1)
    assert np.array_equal(precision, precision.T)
    assert np.array_equal(precision, datasets.make_precision("random", p, 1))
    assert np.linalg.eigvalsh(precision)[0] > 0
    assert (precision.diagonal() == 3).all()
    assert 1.5 * p - 5 <= np.count_nonzero(np.triu(precision, 1)) <= 1.5 * p


def test_samples_have_the_precision_asked_for():
    precision = datasets.make_precision("ar2", 5)
    X = datasets.make_samples(precision, 100_000, 0)
    np.testing.assert_allclose(np.linalg.inv(np.cov(X.T)), precision, atol=0.02)


def test_the_measures_on_a_counted_example():
    truth = datasets.make_precision("star", 4)
    estimate = np.eye(4) + np.eye(4, k=1) + np.eye(4, k=-1)
    assert metrics.sensitivity(truth, estimate) == 1 / 3
    assert metrics.specificity(truth, estimate) == 1 / 3
    assert metrics.fnorm(truth, estimate) == pytest.approx(np.sqrt(2 * (3 * 0.25 + 2)))
    assert metrics.mcc(truth, np.eye(4)) == 0


def test_mcc_agrees_with_scikit_learn_on_a_large_graph():
    truth, estimate = np.random.default_rng(0).random((2, 600, 600)) < 0.5
    pairs = np.triu_indices(600, 1)
    expected = matthews_corrcoef(truth[pairs], (truth | estimate)[pairs])
    assert metrics.mcc(truth, truth | estimate) == pytest.approx(expected)


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: datasets.make_precision("ring", 5), "model must be one of"),
        (lambda: datasets.make_precision("star", 2), "at least 3"),
        (lambda: datasets.make_samples(-np.eye(2), 5), "not positive definite"),
        (lambda: metrics.mcc(np.eye(2), np.eye(3)), "square matrices of one size"),
        (lambda: metrics.mcc(np.eye(2), np.full((2, 2), np.nan)), "must not hold NaN"),
    ],
)
def test_mistakes_are_named(call, message):
    with pytest.raises(ValueError, match=message):
        call()
