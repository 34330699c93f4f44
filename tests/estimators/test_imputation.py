"""impute and cell_scores, against the closed forms and against hidden cells. Simulated rows."""

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from scipy.signal import lfilter
from sklearn.exceptions import NotFittedError
from truth import answers_from, panel_from, shares_from, standard_rows, with_gaps

from bagus import Bagus, BagusCV

P, N = 14, 800
ROWS = standard_rows("ar2", P, N)[1]
SERIAL = lfilter([1], [1, -0.6, -0.3], ROWS, axis=0)
DATES = pd.date_range("2020", periods=N)
PANEL, PEOPLE = panel_from(ROWS, 8)


def given_the_rest(mean, covariance, x):
    """The textbook moments of a normal vector's gaps."""
    gap, known = np.isnan(x), ~np.isnan(x)
    slopes = covariance[gap][:, known] @ np.linalg.inv(covariance[known][:, known])
    variance = covariance[gap][:, gap] - slopes @ covariance[known][:, gap]
    return mean[gap] + slopes @ (x - mean)[known], np.sqrt(variance.diagonal())


@pytest.mark.parametrize("options", [{}, {"n_factors": 1}, {"heavy_tails": 5}], ids=str)
def test_any_row_gets_its_conditional_moments(options):
    model, X = Bagus(**options).fit(ROWS), with_gaps(ROWS[:40], 0.4)
    X[3], X[4] = np.nan, ROWS[4]
    before = X.copy()
    (filled, std), scores = model.impute(X, return_std=True), model.cell_scores(X)

    def moments(x):
        mean, deviation = given_the_rest(model.location_, model.covariance_, x)
        if np.isinf(model.df_):
            return mean, deviation
        distance, n_known = np.nan_to_num(model.mahalanobis([x])[0]), np.isfinite(x).sum()
        return mean, deviation * np.sqrt((model.df_ + distance) / (model.df_ + n_known - 2))

    for k, x in enumerate(X):
        assert_allclose([filled[k, np.isnan(x)], std[k, np.isnan(x)]], moments(x), atol=1e-9)
        for j in np.flatnonzero(~np.isnan(x))[:1]:
            mean, deviation = moments(np.where(np.arange(P) == j, np.nan, x))
            assert scores[k, j] == pytest.approx((x[j] - mean[j]) / deviation[j])
    assert_allclose(X, before)
    assert_allclose(np.where(std == 0, filled, np.nan), X)
    assert np.array_equal(np.isnan(scores), np.isnan(X))


def test_with_lags_the_whole_table_is_one_normal_vector():
    rows = SERIAL[:, :4].copy()
    rows[1:, 1] += 0.8 * rows[:-1, 0]
    model, n = Bagus(lags=2).fit(rows), 45
    edges = model.lagged_edges()
    assert len(edges)
    effects = np.array([np.diag(own) for own in model.lag_coefficients_.T])
    effects[edges["lag"] - 1, edges["target"], edges["source"]] = edges["coefficient"]
    whiten = np.eye(4 * n) - sum(np.kron(np.eye(n, k=-lag - 1), effects[lag]) for lag in (0, 1))
    intercept = np.mean(rows[2:] - rows[1:-1] @ effects[0].T - rows[:-2] @ effects[1].T, axis=0)
    X = np.vstack([rows[:2], with_gaps(rows[2:n], 0.6)])
    X[20:24] = np.nan
    gap = np.isnan(X).ravel()
    design, weights = whiten[8:, gap], np.kron(np.eye(n - 2), model.precision_)
    target = np.tile(intercept, n - 2) - whiten[8:, ~gap] @ X.ravel()[~gap]
    covariance = np.linalg.inv(design.T @ weights @ design)
    filled, std = model.impute(X, return_std=True)
    assert gap.sum() > 100
    assert_allclose(filled.ravel()[gap], covariance @ design.T @ weights @ target, atol=1e-8)
    assert_allclose(std.ravel()[gap] ** 2, covariance.diagonal())


@pytest.mark.parametrize(
    ("X", "options", "beside"),
    [
        (ROWS, {}, {}),
        (ROWS / np.sqrt(np.random.default_rng(0).chisquare(3, (N, 1))), {}, {}),
        (np.exp(ROWS), {}, {}),
        (np.exp(ROWS), {"nonparanormal": True}, {}),
        (answers_from(ROWS, [-1.2, -0.4, 0.4, 1.2]), {"ordinal": True}, {}),
        (shares_from(ROWS), {}, {}),
        (pd.DataFrame(SERIAL, DATES).sample(frac=1, random_state=0), {}, {}),
        (pd.DataFrame(ROWS.cumsum(axis=0), DATES), {}, {}),
        (PANEL, {}, {"subjects": PEOPLE}),
        (PANEL, {"lags": 1}, {"subjects": PEOPLE}),
        (ROWS + np.arange(N)[:, None] % 7, {}, {"covariates": np.arange(N) % 7}),
    ],
)
def test_intervals_cover_hidden_cells_and_beat_the_mean(X, options, beside):
    X, hidden = pd.DataFrame(X), np.random.default_rng(1).random((N, P)) < 0.08
    model = BagusCV(**options).fit(seen := X.mask(hidden), **beside)
    filled, std = model.impute(seen, return_std=True, **beside)
    errors = (filled - X).abs()
    assert 0.86 < (errors < 1.645 * std).to_numpy()[hidden].mean() < 0.985
    assert errors.to_numpy()[hidden].mean() < 0.9 * (X - X.mean()).abs().to_numpy()[hidden].mean()
    scores = model.cell_scores(seen, **beside).abs().to_numpy()
    assert 0.87 < np.mean(scores[~hidden] < 1.645) < 0.95


def test_a_total_gives_its_missing_part_and_the_parts_their_total():
    table = np.c_[ROWS, ROWS[:, :5].sum(axis=1)]
    X = table[:3].copy()
    X[0, 2] = X[1, P] = X[2, 0] = X[2, 1] = np.nan
    filled, std = Bagus().fit(table).impute(X, return_std=True)
    assert_allclose(filled[:2], table[:2], atol=1e-3)
    assert filled[2, :5].sum() == pytest.approx(table[2, P], abs=1e-3)
    assert std[:2].max() < 0.01 < std[2, 0]


def test_labels_identifiers_and_constants_come_back_and_codes_are_filled():
    answers = answers_from(PANEL, [-1, 0, 1])
    X = pd.DataFrame(answers).add_prefix("x").assign(flat=2.0, subject=[f"p{k}" for k in PEOPLE])
    X.iloc[:6, 0], X.loc[3, "flat"] = -99, np.nan
    with pytest.warns(UserWarning, match="Constant columns: 'flat'"):
        filled, std = Bagus().fit(X).impute(X, return_std=True)
    pd.testing.assert_frame_equal(filled[6:], X[6:])
    assert filled["x0"].min() > -2
    assert (filled.loc[3, "flat"], std.loc[3, "flat"]) == pytest.approx((2, 0))


def test_a_cell_that_breaks_a_relation_stands_out_though_it_is_ordinary():
    X = np.random.default_rng(0).normal(size=(300, 1)) + 0.1 * ROWS[:300, :5]
    X[row := np.argmax(X[:, 2]), 2] = 0
    scores = Bagus().fit(X).cell_scores(X)
    assert scores.argmin() == 5 * row + 2


def test_a_wild_value_drags_no_skewed_cell_out_of_range():
    X, row = np.exp(ROWS), np.exp(ROWS[:1])
    row[0, :2] = 1e200, np.nan
    assert X[:, 1].min() <= BagusCV().fit(X).impute(row)[0, 1] <= X[:, 1].max()


def test_an_unfitted_estimator_says_so():
    with pytest.raises(NotFittedError):
        Bagus().impute(ROWS)


def test_with_lags_the_intervals_widen_where_known_cells_would_fall_outside():
    model, X = Bagus(lags=2).fit(SERIAL), 2 * SERIAL
    hidden = np.random.default_rng(1).random((N, P)) < 0.05
    filled, std = model.impute(np.where(hidden, np.nan, X), return_std=True)
    assert 0.86 < np.mean(np.abs(filled - X)[hidden] < 1.645 * std[hidden]) < 0.94


def test_filled_shares_keep_their_sum_and_a_row_with_no_ratio_keeps_its_gaps():
    X = with_gaps(shares_from(ROWS), 0.15)
    X[0, 1:] = np.nan
    filled = Bagus().fit(shares_from(ROWS)).impute(X)
    assert np.isnan(filled[0, 1:]).all()
    assert filled[1:].min() >= 0
    assert np.quantile(np.abs(filled[1:].sum(axis=1) - 1), 0.95) < 0.002
