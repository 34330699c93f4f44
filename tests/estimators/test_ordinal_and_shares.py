"""Graphs from answers on a scale, and from shares and counts. All the rows are simulated."""

from itertools import product

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from truth import (
    answers_from,
    assert_valid,
    panel_from,
    shares_from,
    size_of_edges,
    standard_rows,
    with_gaps,
)

from bagus import Bagus, BagusCV, BagusIC, JointBagus, metrics

P, N = 16, 800
TRUTH, ROWS = standard_rows("ar2", P, N)
FIVE_LEVELS = [-0.9, -0.2, 0.4, 1.0]
ANSWERS, YES_OR_NO, SHARES = (
    answers_from(ROWS, FIVE_LEVELS),
    answers_from(ROWS, [0]),
    shares_from(ROWS),
)


def assert_recovers(model, least_mcc=0.9, tolerance=0.08):
    assert_valid(model)
    assert metrics.mcc(TRUTH, model.adjacency_) >= least_mcc
    assert size_of_edges(model.partial_correlation_, TRUTH) == pytest.approx(1, abs=tolerance)


@pytest.mark.parametrize("estimator", [Bagus, BagusCV, BagusIC])
def test_answers_and_shares_give_the_graph_at_its_true_size(estimator):
    assert_recovers(estimator(ordinal=True).fit(ANSWERS))
    assert_recovers(estimator(compositional=True).fit(SHARES))


def test_yes_or_no_answers_are_no_longer_shrunk():
    assert size_of_edges(Bagus().fit(YES_OR_NO).partial_correlation_, TRUTH) < 0.6
    assert_recovers(BagusCV(ordinal=True).fit(YES_OR_NO), 0.8, 0.2)


def test_only_the_order_of_the_answers_matters():
    model, recoded = Bagus(ordinal=True).fit(ANSWERS), Bagus(ordinal=True).fit(-np.exp(ANSWERS))
    assert_allclose(recoded.precision_, model.precision_, atol=1e-8)
    assert_allclose(model.thresholds_[0], FIVE_LEVELS, atol=0.12)
    assert recoded.score(-np.exp(ANSWERS)) == pytest.approx(model.score(ANSWERS))


def test_the_ordinal_columns_may_be_found_named_or_marked():
    X = pd.DataFrame(np.where(np.arange(P) < 8, ANSWERS, 50 * ROWS)).add_prefix("q")
    found = Bagus(ordinal="auto").fit(X)
    assert_recovers(found)
    assert list(found.thresholds_) == list(X.columns[:8])
    for ordinal in (X.columns[:8], range(8), np.arange(P) < 8):
        assert_allclose(Bagus(ordinal=ordinal).fit(X).precision_, found.precision_)
    assert_allclose(Bagus(ordinal="auto").fit(ROWS).precision_, Bagus().fit(ROWS).precision_)


def test_ordered_categories_are_taken_in_their_order():
    words = ["never", "rarely", "sometimes", "often", "always"]
    codes = np.nan_to_num(with_gaps(ANSWERS, 0.05), nan=-1).astype(int)
    X = pd.DataFrame({j: pd.Categorical.from_codes(codes[:, j], words, True) for j in range(P)})
    model, expected = Bagus(ordinal=True).fit(X), Bagus(ordinal=True).fit(with_gaps(ANSWERS, 0.05))
    assert_allclose(model.precision_, expected.precision_, atol=1e-9)
    assert model.score(X) == pytest.approx(expected.score(with_gaps(ANSWERS, 0.05)))
    with pytest.raises(ValueError, match="set ordinal"):
        Bagus().fit(X)


@pytest.mark.parametrize(
    ("kind", "fault"),
    [
        *product(["ordinal", "compositional"], ["gaps", "covariates", "subjects", "lags"]),
        ("ordinal", "factors"),
    ],
)
def test_they_go_with_the_other_models_of_the_rows(kind, fault):
    rng, rows, options, beside = np.random.default_rng(0), ROWS, {}, {}
    common, effects = rng.normal(size=(N, 1)), rng.normal(0, 0.7, P)
    if fault == "covariates":
        rows, beside = ROWS + common * effects, {"covariates": common}
    elif fault == "factors":
        rows, options = ROWS + common * effects, {"n_factors": 1}
    elif fault in ("subjects", "lags"):
        rows, people = panel_from(ROWS, 20, persistence=0.5 * (fault == "lags"))
        beside, options = {"subjects": people}, {"lags": int(fault == "lags")}
    X = (
        answers_from(rows / rows.std(axis=0), FIVE_LEVELS)
        if kind == "ordinal"
        else shares_from(rows)
    )
    X = with_gaps(X, 0.1 * (fault == "gaps"))
    model = BagusCV(**{kind: True}, **options).fit(X, **beside)
    assert_recovers(model, 0.8, 0.15)
    assert np.isfinite(model.score(X, **beside))
    stable = model.stability(X, n_resamples=8, **beside)
    assert stable["stability"][stable["is_edge"]].mean() > 0.7


@pytest.mark.filterwarnings("ignore::bagus.exceptions.ConvergenceWarning")
@pytest.mark.parametrize(("X", "kind"), [(YES_OR_NO, "ordinal"), (SHARES, "compositional")])
def test_credible_intervals_hold_the_true_partial_correlations(X, kind):
    posterior = Bagus(**{kind: True}).fit(X).sample_posterior(X, n_draws=600, n_chains=1)
    true, (lower, upper) = (
        -TRUTH / np.sqrt(np.outer(*[TRUTH.diagonal()] * 2)),
        posterior.intervals(),
    )
    assert ((lower <= true) & (true <= upper))[np.triu(TRUTH, 1) != 0].mean() > 0.75


def test_a_rows_total_and_a_parts_unit_do_not_matter():
    rng = np.random.default_rng(0)
    moved = SHARES * rng.lognormal(0, 3, (N, 1)) * rng.lognormal(0, 3, P)
    model, other = Bagus(compositional=True).fit(SHARES), Bagus(compositional=True).fit(moved)
    assert_allclose(other.precision_, model.precision_, atol=1e-7)
    assert_allclose(other.mahalanobis(moved), model.mahalanobis(SHARES), rtol=1e-6)
    assert model.mahalanobis(SHARES).mean() == pytest.approx(P - 1, rel=0.03)


def test_counts_with_zeros_an_empty_row_and_a_part_that_never_occurs():
    rng = np.random.default_rng(0)
    counts = rng.multinomial(rng.integers(100, 1000, N), SHARES)
    assert (counts == 0).mean() > 0.08
    model = BagusCV(compositional=True).fit(counts)
    assert_recovers(model, 0.8, 0.2)
    with pytest.warns(UserWarning, match=f"Constant columns: {P}"):
        wider = BagusCV(compositional=True).fit(np.pad(counts, (0, 1)))
    assert wider.n_samples_ == N
    assert_allclose(wider.precision_[:P, :P], model.precision_, atol=1e-7)


def test_a_factor_is_found_among_many_parts_and_few_are_warned_of():
    truth, rows = standard_rows("ar2", 24, N)
    rng = np.random.default_rng(0)
    shares = shares_from(rows + rng.normal(size=(N, 1)) * rng.normal(0, 0.7, 24))
    model = BagusCV(compositional=True, n_factors=1).fit(shares)
    assert metrics.mcc(truth, model.adjacency_) > 0.85
    for p, n_factors in ((16, 1), (8, 0)):
        with pytest.warns(UserWarning, match=f"only {p} parts"):
            Bagus(compositional=True, n_factors=n_factors).fit(shares[:, :p])


def test_outlying_shares_get_less_weight():
    rows = ROWS / np.sqrt(np.random.default_rng(0).chisquare(4, (N, 1)) / 4)
    model = BagusCV(compositional=True, heavy_tails="auto").fit(shares_from(rows))
    assert model.df_ == pytest.approx(4, abs=0.8)
    assert_recovers(model)


def test_groups_that_only_answer_differently_have_one_graph():
    groups = np.arange(N) % 2
    X = answers_from(ROWS + 0.8 * groups[:, None], [0, 0.8])
    joint = JointBagus(ordinal="auto").fit(X, groups)
    for model in joint.estimators_.values():
        assert_recovers(model, 0.85, 0.12)
    assert len(joint.differences(fdr=0.1)) == 0


def test_auto_does_not_take_ties_for_heavy_tails():
    at_the_floor = answers_from(ROWS, [1.2, 1.9])
    assert BagusCV(heavy_tails="auto").fit(at_the_floor).df_ == np.inf


@pytest.mark.parametrize(
    ("options", "X", "cause"),
    [
        ({"ordinal": True, "heavy_tails": True}, ANSWERS, "mostly ordinal"),
        ({"ordinal": "auto", "compositional": True}, ANSWERS, "cannot go with ordinal"),
        ({"nonparanormal": True, "compositional": True}, SHARES, "cannot go with nonparanormal"),
        ({"compositional": True}, ROWS, "numpy.exp"),
        ({"compositional": True}, SHARES[:, :2], "at least 3 parts"),
        ({"ordinal": ["age"]}, ANSWERS, "ordinal names 'age'"),
        ({"ordinal": [True, False]}, ANSWERS, "marks 2 columns"),
        ({"ordinal": 0.5}, ANSWERS, "a list of columns"),
    ],
)
def test_what_cannot_work_is_refused(options, X, cause):
    with pytest.raises(ValueError, match=cause):
        Bagus(**options).fit(X)


@pytest.mark.parametrize("name", ["ordinal", "compositional"])
def test_a_covariance_is_not_enough(name):
    with pytest.raises(ValueError, match=f"{name} needs the rows"):
        Bagus(**{name: True}).fit_covariance(np.cov(ANSWERS.T), N)


@pytest.mark.parametrize("seed", range(3))
def test_clustered_yes_or_no_items_keep_their_edges(seed):
    rng, cluster = np.random.default_rng(seed), np.arange(24) // 8
    hidden = 0.6**0.5 * rng.normal(size=(300, 3))[:, cluster] + 0.4**0.5 * rng.normal(
        size=(300, 24)
    )
    model = BagusCV(ordinal=True).fit(hidden > rng.uniform(-0.8, 1, 24))
    assert metrics.mcc(1.0 * (cluster[:, None] == cluster), model.adjacency_) > 0.68
    assert np.abs(np.triu(model.partial_correlation_ * ~model.adjacency_, 1)).max() < 0.2
    assert np.array_equal(model.adjacency_, model.edge_probability_ >= 0.5)


def test_an_enum_of_polars_is_ordered():
    pl, levels = pytest.importorskip("polars"), ["low", "middle", "high"]
    numbers = answers_from(ROWS[:, :4], [-0.5, 0.5]).astype(int)
    words = {
        str(j): pl.Series([levels[k] for k in numbers[:, j]], dtype=pl.Enum(levels))
        for j in range(4)
    }
    model = Bagus(ordinal=True)
    assert_allclose(model.fit(pl.DataFrame(words)).precision_, model.fit(numbers).precision_)
