"""What a fit cures by itself, and that its results stay in the user's units. Simulated rows."""

import pickle

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from scipy import integrate, stats
from scipy.signal import lfilter
from sklearn.model_selection import KFold, cross_val_score
from truth import answers_from, panel_from, shares_from, standard_rows, with_gaps

from bagus import Bagus, BagusCV, BagusIC, JointBagus, SparseBagus, metrics
from bagus._model._observations import NormalScores
from bagus.exceptions import DataWarning

P, N = 20, 600
TRUTH, ROWS = standard_rows("ar2", P, N)
ANSWERS = answers_from(ROWS, [-1.2, -0.4, 0.4, 1.2]) + 1.0
NOISE = np.random.default_rng(1)


def dated(rows):
    return pd.DataFrame(rows, pd.bdate_range("2020", periods=len(rows)))


def said(model):
    return " ".join(str(model.summary()).split())


def with_people(name="subject_id"):
    rows, people = panel_from(ROWS, 10)
    return pd.DataFrame(rows).add_prefix("x").assign(**{name: people})


SERIAL = dated(lfilter([1], [1, -0.8], ROWS, axis=0))
CODED = np.where(NOISE.random(ROWS.shape) < 0.02, -99, ANSWERS)
WITH_TOTALS = np.c_[ANSWERS, ANSWERS[:, :10].sum(axis=1), ANSWERS[:, 10:].mean(axis=1)]
FAULTS = {
    "tails": (ROWS / np.sqrt(NOISE.chisquare(3, (N, 1)) / 3), "heavy_tails=True"),
    "skew": (np.exp(1.5 * ROWS), "normal scores"),
    "factors": (ROWS + NOISE.normal(size=(N, 2)) @ NOISE.normal(size=(2, P)), "n_factors=2"),
    "serial": (SERIAL, "lags=1"),
    "walks": (dated(ROWS.cumsum(axis=0)), "lags=1"),
    "lines": (dated(ROWS + np.outer(range(N), NOISE.normal(0, 0.01, P))), "a trend"),
    "shares": (shares_from(ROWS), "sums to the same total"),
    "centred": (ROWS - ROWS.mean(axis=1, keepdims=True), "sums to the same total"),
    "codes": (CODED, "hold -99"),
    "totals": (WITH_TOTALS, "20 (a weighted sum of 0, 1"),
    "copy": (np.c_[ROWS, (25.4 * ROWS[:, 3]).round(1)], "20 (a copy of 3)"),
    "people": (with_people(), "Took 'subject_id'"),
}


@pytest.fixture(scope="module", params=FAULTS)
def cured(request):
    X, words = FAULTS[request.param]
    return X, BagusCV().fit(X), words


def test_each_fault_is_cured_and_named(cured):
    _, model, words = cured
    assert metrics.mcc(TRUTH, model.adjacency_[:P, :P]) > (0.8 if model.n_factors_ else 0.88)
    assert not model.adjacency_[P:].any()
    assert words in said(pickle.loads(pickle.dumps(model)))


def test_the_matrices_describe_the_columns_as_they_were_given(cured):
    X, model, _ = cured
    table = pd.DataFrame(X).replace(-99, np.nan).drop(columns="subject_id", errors="ignore")
    p, spreads = table.shape[1], table.std(ddof=0).to_numpy()
    assert np.abs((model.location_[:p] - table.mean()) / spreads).max() < 0.02
    assert_allclose(np.sqrt(model.covariance_.diagonal()[:p]), spreads, rtol=0.12)
    assert np.median(model.covariance_.diagonal()[:p] / spreads**2) == pytest.approx(1, abs=0.02)
    errors = (model.covariance_[:p, :p] - table.cov()) / np.outer(spreads, spreads)
    assert np.sqrt(np.mean(errors**2)) < 0.13
    assert_allclose(model.covariance_ @ model.precision_, np.eye(X.shape[1]), atol=1e-5)
    if p == X.shape[1] and table.notna().all(axis=None):
        centred = table.to_numpy() - model.location_
        distances = np.sum(centred @ model.precision_ * centred, axis=1)
        assert_allclose(model.mahalanobis(X), distances, rtol=1e-5)


@pytest.mark.filterwarnings("ignore::bagus.exceptions.DataWarning")
def test_later_rows_are_likelier_than_under_the_plain_model(cured):
    X, _, _ = cured
    plain, model = BagusCV(adapt=False).fit(X[:400]), BagusCV().fit(X[:400])
    assert model.score(X[400:]) > plain.score(X[400:])
    assert np.isfinite(model.score(X[400:401]))


def test_resamples_and_the_posterior_follow_the_cure(cured):
    X, model, _ = cured
    assert model.stability(X, n_resamples=2)["is_edge"].sum() == len(model.edges())
    with pytest.warns(UserWarning, match="The chains"):
        posterior = model.sample_posterior(X, n_draws=10, n_chains=1, n_warmup=30)
    assert metrics.mcc(TRUTH, np.asarray(posterior.edge_probability)[:P, :P] > 0.5) > 0.8
    assert_allclose(np.diag(posterior.covariance), model.covariance_.diagonal(), rtol=0.3)


@pytest.mark.parametrize("fault", ["tails", "skew", "serial", "lines", "totals"])
def test_a_change_of_units_moves_the_score_by_its_jacobian(fault):
    X = FAULTS[fault][0]
    units = np.logspace(-3, 3, X.shape[1])
    first, second = BagusCV().fit(X), BagusCV().fit(X * units + 7)
    assert_array_equal(first.adjacency_, second.adjacency_)
    assert second.score(X * units + 7) + np.log(units).sum() == pytest.approx(
        first.score(X), abs=0.01
    )


def test_the_density_under_normal_scores_integrates_to_one():
    model = BagusCV().fit(np.exp(ROWS[:, :3]))
    assert "normal scores" in said(model)
    grid = np.sinh(np.linspace(-4, 11, 3000)) / 10
    density = np.exp([model.score([[x, np.nan, np.nan]]) for x in grid])
    assert integrate.trapezoid(density, grid) == pytest.approx(1, abs=0.003)
    truth = stats.lognorm(1).logpdf(later := np.exp(ROWS[:, 5:6])).mean()
    assert model.score(np.c_[later, np.full((N, 2), np.nan)]) == pytest.approx(truth, abs=0.05)


def test_smooth_scores_have_the_slope_and_the_inverse_that_they_state():
    scores = NormalScores(np.exp(ROWS[:, :1]), ranked=False, smooth=np.ones(1, dtype=bool))
    x = np.linspace(-3, 200, 500)[:, None] ** 2 / 99 - 1
    slopes = (scores(x + 1e-7) - scores(x - 1e-7)) / 2e-7
    assert_allclose(np.exp(scores.log_slopes(x)), slopes, rtol=1e-3)
    assert_allclose(scores.inverse(scores(x), x), x)


def test_the_density_of_shares_is_the_logistic_normal_and_that_of_their_sum():
    shares = shares_from(ROWS)
    model = BagusCV().fit(shares)
    ratios = np.log(shares[:, 1:] / shares[:, :1])
    contrast = np.c_[-np.ones(P - 1), np.eye(P - 1)]
    law = stats.multivariate_normal(
        ratios.mean(axis=0), contrast @ np.linalg.inv(model.sparse_precision_) @ contrast.T
    )
    of_sum = model._cleaning.row_total.log_density(shares)
    expected = law.logpdf(ratios) - np.log(shares).sum(axis=1) + of_sum
    assert model.score(shares) == pytest.approx(expected.mean(), abs=1e-3)


@pytest.mark.parametrize("X", [ROWS, dated(ROWS), ANSWERS, with_gaps(ROWS, 0.1)])
def test_a_clean_table_gets_the_plain_fit_and_no_trials(X):
    model = BagusCV().fit(X)
    assert_array_equal(model.precision_, BagusCV(adapt=False).fit(X).precision_)
    assert model.row_model_results_.empty


@pytest.mark.filterwarnings("ignore::bagus.exceptions.DataWarning")
@pytest.mark.parametrize(
    ("fault", "stated"),
    [
        ("tails", {"heavy_tails": False, "nonparanormal": False}),
        ("skew", {"nonparanormal": False, "heavy_tails": False}),
        ("factors", {"n_factors": 0}),
        ("serial", {"lags": 0, "n_factors": 0}),
        ("centred", {"compositional": False}),
    ],
)
def test_a_stated_argument_wins(fault, stated):
    X = FAULTS[fault][0]
    assert_array_equal(BagusCV(**stated).fit(X).precision_, BagusCV(adapt=False).fit(X).precision_)


def test_a_stated_t_keeps_its_scatter_matrix():
    X = FAULTS["tails"][0]
    assert_allclose(BagusCV(heavy_tails=True).fit(X).precision_, BagusCV().fit(X).sparse_precision_)


@pytest.mark.filterwarnings("ignore::sklearn.exceptions.ConvergenceWarning")
def test_the_published_estimator_takes_the_rows_as_they_are():
    with pytest.warns(DataWarning, match="A code for no answer"):
        assert BagusIC.as_published().fit(CODED).location_.max() < 2.5


@pytest.mark.parametrize("estimator", [Bagus, BagusIC])
def test_the_other_estimators_share_the_cures_that_need_no_tuning(estimator):
    gaps = estimator().fit(np.where(CODED == -99, np.nan, CODED))
    assert_array_equal(estimator().fit(CODED).precision_, gaps.precision_)
    assert_allclose(
        estimator().fit(WITH_TOTALS).sparse_precision_[:P, :P], estimator().fit(ANSWERS).precision_
    )
    X = with_people()
    within = estimator().fit(X.iloc[:, :P], subjects=X["subject_id"])
    assert_allclose(estimator().fit(X).sparse_precision_[:P, :P], within.precision_)


def test_groups_are_cleaned_alike():
    X = (
        pd.DataFrame(np.c_[CODED, ANSWERS[:, 0]])
        .add_prefix("x")
        .assign(id=[f"p{k}" for k in range(N)])
    )
    y = np.arange(N) < 40
    clean = JointBagus().fit(X.iloc[:, [P, *range(1, P)]].replace(-99, np.nan), y)
    joint = JointBagus().fit(X, y)
    assert joint.adjacency_.sum() == clean.adjacency_.sum()
    assert not joint.adjacency_[:, [0, -1]].any()
    assert np.isfinite(joint.score(X, y))


def test_the_sparse_estimator_sets_copies_aside_and_asks_about_codes():
    model = SparseBagus().fit(np.c_[ROWS, 5 - 2 * ROWS[:, 3]])
    assert_array_equal(
        model.adjacency_.toarray()[:P, :P], SparseBagus().fit(ROWS).adjacency_.toarray()
    )
    assert model.precision_[P, P] == pytest.approx(1 / (4 * ROWS[:, 3].var()))
    with pytest.raises(ValueError, match=r"hold -99.*needs complete rows"):
        SparseBagus().fit(CODED)


def test_copies_are_found_among_more_columns_than_rows():
    X = np.random.default_rng(0).normal(size=(30, 80))
    model = Bagus().fit(np.c_[X, -3 * X[:, :2], X[:, 0]])
    assert "80 (a copy of 0), 81 (a copy of 1), 82 (a copy of 0)" in said(model)


def test_measured_columns_that_nearly_add_up_are_kept_with_a_warning():
    near = ROWS[:, :3].sum(axis=1) + np.random.default_rng(0).normal(0, 0.02, N)
    with pytest.warns(DataWarning, match="Columns that add up"):
        assert Bagus().fit(np.c_[ROWS, near]).adjacency_[P].any()


def test_a_code_is_missing_in_later_rows_and_a_doubtful_one_is_a_question():
    X = ANSWERS.copy()
    X[:9, 0] = 99
    model, later = Bagus().fit(X), ANSWERS[:5].copy()
    later[0, 7] = 99
    assert model.score(later) == model.score(np.where(later == 99, np.nan, later))
    X[:9, 0] = -2
    with pytest.raises(ValueError, match=r"hold -2.*If it is a true value, set adapt=False"):
        Bagus().fit(X)


def test_a_level_that_many_rows_have_is_no_code():
    cylinders = np.array([4, 5, 6, 8.0])[answers_from(ROWS[:, :1], [-0.5, -0.4, 0.5]).astype(int)]
    assert Bagus().fit(np.c_[cylinders, ROWS[:, 1:]]).location_[0] == pytest.approx(
        cylinders.mean()
    )


@pytest.mark.parametrize(
    "label",
    [
        lambda X: X.rename(columns={"subject_id": "ParticipantID"}),
        lambda X: X.assign(subject_id="p" + X["subject_id"].astype(str)),
        lambda X: X.assign(site_id=X["subject_id"] // 20),
        lambda X: X.assign(item_id=X.index % 10),
        lambda X: X.set_index("subject_id"),
    ],
)
def test_the_subjects_are_found_however_they_are_labelled(label):
    X = with_people()
    expected = Bagus().fit(X.iloc[:, :P], subjects=X["subject_id"]).adjacency_
    assert_array_equal(Bagus().fit(label(X)).adjacency_[:P, :P], expected)


@pytest.mark.parametrize(("name", "cuts"), [("patient", [0]), ("PID", [-1, -0.5, 0, 0.5, 1])])
def test_a_variable_with_an_identifiers_name_stays_one(name, cuts):
    X = pd.DataFrame(ROWS[:, 1:]).add_prefix("x").assign(**{name: answers_from(ROWS, cuts)[:, 0]})
    assert Bagus().fit(X).adjacency_[-1, 0]


def test_crossed_identifiers_are_a_question():
    X = with_people("store_id").assign(item_id=np.arange(N) % 10)
    with pytest.raises(ValueError, match=r"'store_id', 'item_id' could say.*subjects="):
        Bagus().fit(X)


@pytest.mark.parametrize(
    "index",
    [
        SERIAL.index.date,
        SERIAL.index.strftime("%Y-%m-%d"),
        SERIAL.index.tz_localize("Europe/London"),
        pd.period_range("1900", periods=N, freq="M"),
        pd.RangeIndex(N, name="week"),
    ],
)
def test_any_index_of_times_orders_the_rows(index):
    model = BagusCV().fit(SERIAL.set_axis(index).sample(frac=1, random_state=0))
    assert_allclose(model.sparse_precision_, BagusCV(lags=1).fit(SERIAL).precision_, atol=1e-8)


def test_undated_rows_may_only_be_sorted_and_get_no_lags():
    model = BagusCV().fit(SERIAL.to_numpy())
    assert model.lags_ == 0
    assert "set lags=1" in said(model)


def test_no_lag_reaches_across_a_long_gap_in_the_dates():
    absent = SERIAL.drop(SERIAL.index[200:260])
    expected = Bagus(lags=1).fit(absent.reindex(SERIAL.index).to_numpy())
    assert_allclose(Bagus(lags=1).fit(absent).precision_, expected.precision_, atol=1e-9)


def test_shuffled_folds_of_dated_rows_can_be_scored():
    scores = cross_val_score(
        BagusCV(), SERIAL.iloc[:, :6], cv=KFold(3, shuffle=True, random_state=0)
    )
    plain = cross_val_score(BagusCV(adapt=False), SERIAL.iloc[:, :6], cv=3)
    assert scores.min() > plain.max()


@pytest.mark.parametrize("as_answers", [False, True])
def test_clusters_are_not_taken_out_as_factors(as_answers):
    rng, cluster = np.random.default_rng(2), np.arange(24) // (8 if as_answers else 12)
    for _ in range(4):
        traits = rng.normal(size=(300, 3)) + as_answers * 0.6 * rng.normal(size=(300, 1))
        X = traits[:, cluster] + 0.8 * rng.normal(size=(300, 24))
        assert BagusCV().fit(answers_from(X, [-1, 0, 1]) if as_answers else X).n_factors_ == 0


def test_a_column_that_comes_every_third_row_rules_out_lags():
    X = SERIAL.copy()
    X.iloc[np.arange(N) % 3 > 0, 0] = np.nan
    model = BagusCV().fit(X)
    assert model.lags_ == 0
    assert "Serial dependence" in said(model)


def test_heavy_tails_are_tried_beside_factors_that_may_hide_them():
    assert BagusCV().fit(FAULTS["factors"][0]).row_model_results_["heavy_tails"].any()
