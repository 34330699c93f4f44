"""Weighted rows against repeated ones, and subjects against a regression on their indicators."""

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from sklearn.model_selection import GroupKFold
from truth import answers_from, kkt_residual, panel_from, shares_from, standard_rows, with_gaps

from bagus import Bagus, BagusCV, BagusIC, JointBagus, metrics
from bagus._estimators._training_data import Splitting, TrainingRows
from bagus._estimators._tuning._splits import split_rows
from bagus._model._selection import RowContext
from bagus.exceptions import DataWarning

P, N = 8, 200
TRUTH, ROWS = standard_rows("ar2", P, N)
REPEATS = np.random.default_rng(0).integers(0, 4, N)
PANEL, PEOPLE = panel_from(ROWS, 5)
AGE = np.random.default_rng(1).normal(size=(N, 1))


@pytest.mark.parametrize("estimator", [Bagus, BagusCV, BagusIC])
@pytest.mark.parametrize(
    ("X", "options", "beside"),
    [
        (ROWS, {}, {}),
        (with_gaps(ROWS, 0.1), {"nonparanormal": True}, {}),
        (with_gaps(ROWS, 0.1), {"heavy_tails": True}, {"covariates": AGE}),
        (ROWS, {"n_factors": 1}, {}),
        (answers_from(ROWS, [0, 1]), {"ordinal": "auto"}, {}),
        (np.round(2000 * shares_from(ROWS)), {"compositional": True}, {}),
        (PANEL, {}, {"subjects": PEOPLE}),
    ],
    ids=["plain", "ranks", "tails", "factors", "ordinal", "counts", "subjects"],
)
@pytest.mark.filterwarnings("ignore::bagus.exceptions.DataWarning")
def test_whole_weights_equal_repeated_rows(estimator, X, options, beside):
    weighted = estimator(**options).fit(X, sample_weight=REPEATS, **beside)
    again = {name: values.repeat(REPEATS, axis=0) for name, values in beside.items()}
    repeated = estimator(**options).fit(X.repeat(REPEATS, axis=0), **again)
    assert weighted.n_samples_ == repeated.n_samples_
    assert_allclose(weighted.precision_, repeated.precision_, atol=2e-3)
    assert_allclose(weighted.location_, repeated.location_, atol=1e-4)
    assert weighted.score(X, sample_weight=REPEATS, **beside) == pytest.approx(
        repeated.score(X.repeat(REPEATS, axis=0), **again), abs=1e-4
    )


@pytest.mark.filterwarnings("ignore::UserWarning")
@pytest.mark.parametrize("X", [ROWS, with_gaps(ROWS, 0.1)])
def test_they_do_in_the_posterior_too(X):
    short, long = {"n_draws": 300, "n_chains": 1}, X.repeat(REPEATS, axis=0)
    weighted = Bagus().fit(X, sample_weight=REPEATS)
    posterior = weighted.sample_posterior(X, sample_weight=REPEATS, **short)
    expected = Bagus().fit(long).sample_posterior(long, **short)
    assert_allclose(posterior.intervals()[0], expected.intervals()[0], atol=0.02)


def test_a_table_of_frequencies_is_resampled_by_the_rows_that_it_counts():
    X = answers_from(standard_rows("ar2", 4, 3000)[1], [0])
    patterns, counts = np.unique(X, axis=0, return_counts=True)
    tally = Bagus().fit(patterns, sample_weight=counts).stability(patterns, sample_weight=counts)
    widths = [(t["upper"] - t["lower"]).max() for t in (tally, Bagus().fit(X).stability(X))]
    assert widths[0] == pytest.approx(widths[1], rel=0.25)


def test_survey_weights_fit_the_weighted_covariance_once_they_are_scaled():
    weights = np.random.default_rng(0).lognormal(6, 0.7, N)
    scaled = weights * weights.sum() / (weights**2).sum()
    model = Bagus(tol=1e-7).fit(ROWS, sample_weight=scaled)
    assert model.n_samples_ == pytest.approx(scaled.sum())
    assert kkt_residual(model, sample=np.cov(ROWS.T, aweights=weights, bias=True)) < 1e-6
    for unscaled in (weights, weights.round()):
        with pytest.warns(DataWarning, match=f"are worth {scaled.sum():.0f}"):
            Bagus(adapt=False).fit(ROWS, sample_weight=unscaled)
    with pytest.raises(ValueError, match="sums to 1,"):
        Bagus(adapt=False).fit(ROWS, sample_weight=weights / weights.sum())
    for unscaled in (weights, weights / weights.sum(), weights / weights.mean()):
        adapted = Bagus(tol=1e-7).fit(ROWS, sample_weight=unscaled)
        assert_allclose(adapted.precision_, model.precision_, atol=1e-9)
    assert "taken as a survey's" in " ".join(str(adapted.summary()).split())
    assert len(adapted.stability(ROWS, sample_weight=unscaled, n_resamples=2))


def test_large_whole_weights_are_a_question_unless_the_table_is_a_tally():
    with pytest.raises(ValueError, match=r"divide them by their mean.*adapt=False"):
        Bagus().fit(ROWS, sample_weight=np.arange(N) + 100)
    answers = answers_from(standard_rows("ar2", 4, 3000)[1], [0])
    patterns, counts = np.unique(answers, axis=0, return_counts=True)
    assert Bagus().fit(patterns, sample_weight=10 * counts).n_samples_ == 30_000


def test_subjects_fit_what_a_regression_on_their_indicators_leaves():
    design = np.column_stack([np.eye(40)[PEOPLE], AGE])
    slopes = np.linalg.lstsq(design, PANEL, rcond=None)[0]
    left = PANEL - design @ slopes
    model = Bagus(tol=1e-7).fit(PANEL, subjects=PEOPLE, covariates=AGE)
    assert model.n_samples_ == N - 40
    assert_allclose(model.covariate_coefficients_[:, 0], slopes[-1])
    assert kkt_residual(model, sample=left.T @ left / (N - 40)) < 1e-6


def test_the_graph_within_people_is_found():
    truth, rows = standard_rows("ar2", 20, 500)
    X, people = panel_from(rows, 10)
    assert metrics.mcc(truth, BagusCV().fit(X, subjects=people).adjacency_) > 0.95
    joint = JointBagus().fit(X, people % 2, subjects=people)
    assert metrics.mcc(truth, joint.adjacency_[0]) > 0.9
    assert joint.n_samples_.tolist() == [225, 225]


@pytest.mark.parametrize("lags", [0, 1, 2])
def test_neither_peoples_levels_nor_their_order_matters(lags):
    model = Bagus(lags=lags).fit(PANEL, subjects=PEOPLE)
    by_wave = np.argsort(np.arange(N) % 5, kind="stable")
    names = np.array([f"p{39 - person}" for person in PEOPLE])
    other = Bagus(lags=lags).fit((PANEL + 100 * PEOPLE[:, None])[by_wave], subjects=names[by_wave])
    assert_allclose(other.precision_, model.precision_, atol=1e-6)
    assert model.n_samples_ == 40 * (5 - lags - 1)
    assert np.array_equal(np.isnan(model.row_weights_), np.arange(N) % 5 < lags)


@pytest.mark.parametrize("persistence", [0.0, 0.5])
def test_short_series_do_not_bias_the_lags(persistence):
    X, people = panel_from(standard_rows("ar2", P, 3000)[1], 6, persistence)
    model = BagusCV(lags=1).fit(X, subjects=people)
    assert model.lag_coefficients_.mean() == pytest.approx(persistence, abs=0.03)


@pytest.mark.parametrize("persistence", [0.0, 0.7])
def test_auto_finds_the_lags_within_people(persistence):
    X, people = panel_from(standard_rows("ar2", P, 600)[1], 20, persistence)
    assert BagusCV(lags="auto").fit(X, subjects=people).lags_ == bool(persistence)


@pytest.mark.parametrize("cv", [5, GroupKFold(4)])
def test_folds_and_resamples_keep_people_whole(cv):
    context = RowContext(subjects=np.random.default_rng(0).permutation(PEOPLE))
    table = TrainingRows(PANEL, PANEL, context, splitting=Splitting(cv, 0))
    splits = split_rows(table, np.arange(N), in_time_order=False)
    assert sorted(np.concatenate([test.positions for _, test in splits])) == list(range(N))
    for train, test in splits:
        assert not set(context.subjects[train.positions]) & set(context.subjects[test.positions])
    drawn = context.resample(table.everything, np.random.default_rng(0))
    by_person = pd.Series(drawn.each).groupby(context.subjects[drawn.positions])
    assert (by_person.size() == 5).all()
    assert (by_person.nunique() == 1).all()
    assert drawn.total == N > len(drawn)


def test_two_large_batches_still_give_five_folds():
    X, batches = panel_from(ROWS, 100)
    assert "split4_test_score" in BagusCV().fit(X, subjects=batches).results_


def test_a_lone_row_and_a_column_that_is_constant_within_people_are_set_aside():
    X = pd.DataFrame(PANEL).add_prefix("x").assign(age=0.1 * PEOPLE)
    with pytest.warns(DataWarning, match="Constant columns: 'age'"):
        model = Bagus().fit(X, subjects=np.r_[PEOPLE[:-1], 99])
    assert model.n_samples_ == N - 1 - 40
    assert "their subject's only one: 1." in " ".join(str(model.summary()).split())


@pytest.mark.parametrize(
    ("beside", "cause"),
    [
        ({"sample_weight": -REPEATS}, "not negative"),
        ({"sample_weight": np.r_[np.nan, REPEATS[1:]]}, "is nan in row 0"),
        ({"sample_weight": REPEATS[1:]}, "one value for each"),
        ({"sample_weight": pd.Series(REPEATS, index=np.arange(N) + 1)}, "different indexes"),
        ({"subjects": "id"}, "not a name"),
        ({"subjects": np.arange(N)}, "none has more than 1"),
        ({"subjects": [None, *PEOPLE[1:]]}, "names nobody for the rows 0"),
    ],
)
def test_bad_weights_and_subjects_are_refused(beside, cause):
    with pytest.raises(ValueError, match=cause):
        Bagus().fit(pd.DataFrame(ROWS), **beside)


def test_they_must_be_given_again():
    model = Bagus().fit(PANEL, subjects=PEOPLE, sample_weight=np.ones(N))
    with pytest.raises(ValueError, match="The fit had subjects"):
        model.score(PANEL)
    with pytest.raises(ValueError, match="The fit had sample_weight"):
        model.stability(PANEL, subjects=PEOPLE)
