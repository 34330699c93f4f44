"""The test of differences keeps its rate on groups that come from one distribution."""

import numpy as np
import pytest
from scipy import signal, stats

from bagus import datasets
from bagus._model._joint._contrasts import Contrasts, GroupMoments
from bagus._model._joint._permutation import GroupRows, permutation_test

P, SIZES, ROWS_PER_SUBJECT = 12, (240, 120), 12
TRUTH = datasets.make_precision("ar2", P)
STRENGTHS = np.abs(TRUTH) - np.eye(P)
PAIRS = np.argwhere(np.triu(STRENGTHS))


def with_subjects(X, rng):
    blocks = X.reshape(-1, ROWS_PER_SUBJECT, P)
    return (blocks @ (np.eye(P) + rng.normal(0, 0.25, (len(blocks), P, P)))).reshape(X.shape)


SPOILERS = {
    "normal": lambda X, rng: X,
    "heavy tails": lambda X, rng: X / np.sqrt(rng.chisquare(3, (len(X), 1))),
    "time order": lambda X, rng: signal.lfilter([1], [1, -0.7], X, axis=0),
    "subjects": with_subjects,
}


@pytest.mark.parametrize("kind", SPOILERS)
def test_p_values_are_uniform_where_fishers_are_not(kind):
    rng, by_theory, by_permutation = np.random.default_rng(0), [], []
    for _ in range(25):
        tables = [SPOILERS[kind](datasets.make_samples(TRUTH, n, rng), rng) for n in SIZES]
        moments = [GroupMoments(np.corrcoef(X.T), len(X), np.ones(P)) for X in tables]
        rows = [
            GroupRows(
                X,
                np.ones(len(X)),
                np.arange(len(X)) // ROWS_PER_SUBJECT if kind == "subjects" else None,
            )
            for X in tables
        ]
        by_theory.append(Contrasts.of(moments, STRENGTHS, PAIRS).p_values())
        by_permutation.append(permutation_test(moments, rows, STRENGTHS, PAIRS, rng)[0])
    assert np.mean(np.less(by_permutation, 0.1)) == pytest.approx(0.1, abs=0.045)
    assert (np.mean(np.less(by_theory, 0.1)) > 0.17) == (kind != "normal")


def test_q_values_allow_for_pairs_that_were_listed_for_differing():
    """No pair is an edge in truth, and those that look like one in the small group are tested."""
    rng, p, information, any_listed = np.random.default_rng(1), 40, np.array([[300.0], [40.0]]), []
    for _ in range(400):
        z = rng.standard_normal((2, p * (p - 1) // 2))
        z = z[:, np.abs(z[1]) > 2] / np.sqrt(information)
        contrasts = Contrasts(z, np.broadcast_to(information, z.shape))
        p_values = contrasts.p_values()
        q_values = stats.false_discovery_control(p_values), contrasts.q_values(p_values, p)
        any_listed.append(np.min(q_values, axis=1) <= 0.1)
    plain, weighted = np.mean(any_listed, axis=0)
    assert plain > 0.9
    assert 0.01 < weighted < 0.13


def test_q_values_are_benjamini_and_hochbergs_if_all_pairs_are_plain_edges():
    rng = np.random.default_rng(2)
    contrasts = Contrasts(rng.normal(1, 0.2, (3, 45)), np.full((3, 45), 50.0))
    p_values = contrasts.p_values()
    expected = stats.false_discovery_control(p_values)
    np.testing.assert_allclose(contrasts.q_values(p_values, 10), expected)
