"""Factors, heavy tails, lags and covariates, as users meet them."""

import joblib
import numpy as np
import pandas as pd
import pytest
import sklearn
from numpy.testing import assert_allclose, assert_array_equal
from scipy import stats
from sklearn.model_selection import GroupKFold, KFold, cross_validate
from truth import assert_valid, faulty_rows, kkt_residual, simulate, with_gaps

from bagus import Bagus, BagusCV, BagusIC, metrics, plot

AUTO = {"n_factors": "auto", "heavy_tails": "auto", "lags": "auto"}
ALL_FAULTS = {"n_factors": 2, "df": 3, "persistence": 0.8}
ALL_CURES = {"n_factors": 2, "heavy_tails": True, "lags": 1}


def labelled(X):
    dates = pd.date_range("2024-01-01", periods=len(X))
    return pd.DataFrame(X, dates, [f"x{j}" for j in range(X.shape[1])])


@pytest.mark.parametrize(
    ("faults", "choice"),
    [
        ({"n_factors": 2}, (0, False, 2)),
        ({"df": 3}, (0, True, 0)),
        ({"persistence": 0.8}, (1, False, 0)),
        (ALL_FAULTS, (1, True, 2)),
    ],
    ids=str,
)
def test_auto_finds_the_fault_and_the_graph(faults, choice):
    truth, X = faulty_rows("ar2", 32, 600, **faults)
    model = BagusCV(**AUTO).fit(X)
    assert (model.lags_, np.isfinite(model.df_), model.n_factors_) == choice
    assert metrics.mcc(truth, model.adjacency_) > 0.9
    assert model.converged_
    assert f"lags={choice[0]}, heavy_tails={choice[1]}" in " ".join(str(model.summary()).split())


def test_auto_on_clean_rows_is_the_default():
    X = simulate("ar2", 16, 200)[1]
    model = BagusCV(**AUTO).fit(X)
    assert_array_equal(model.precision_, BagusCV().fit(X).precision_)
    assert len(model.row_model_results_) >= 5
    assert not model.row_model_results_["kept"].any()


@pytest.mark.parametrize("seed", [0, 10_000])
def test_auto_finds_many_equal_factors(seed):
    X = faulty_rows("ar2", 48, 300, seed, n_factors=7)[1]
    assert BagusCV(n_factors="auto").fit(X).n_factors_ == 7


def test_auto_sees_one_wild_row():
    X = simulate("ar2", 10, 150)[1]
    X[17] *= 300
    model = BagusCV(heavy_tails="auto").fit(X)
    assert model.row_weights_.argmin() == 17
    assert model.row_weights_[17] < 1e-3


@pytest.mark.parametrize(
    ("faults", "option"),
    [
        ({"n_factors": 3}, "n_factors="),
        ({"df": 3}, "heavy_tails="),
        ({"persistence": 0.6}, "lags="),
    ],
)
def test_the_summary_names_the_option_until_it_is_used(faults, option):
    X = faulty_rows("ar2", 40, 400, **faults)[1]
    assert option in str(Bagus().fit(X).summary())
    cure = {"n_factors": 3, "heavy_tails": True, "lags": 1}[option[:-1]]
    assert option not in str(Bagus(**{option[:-1]: cure}).fit(X).summary())


def test_trending_columns_raise_a_warning_until_they_have_a_lag():
    truth, steps = simulate("ar2", 10, 600)
    with pytest.warns(UserWarning, match="lags=1"):
        Bagus().fit(steps.cumsum(axis=0))
    assert metrics.mcc(truth, Bagus(lags=1).fit(steps.cumsum(axis=0)).adjacency_) > 0.9


def test_the_kkt_conditions_hold_for_the_covariance_that_the_attributes_imply():
    X = faulty_rows("ar2", 14, 300, **ALL_FAULTS)[1]
    model = Bagus(**ALL_CURES, tol=1e-7).fit(X)
    assert_valid(model)
    weights = model.row_weights_[1:]
    left = X[1:] - X[:-1] * model.lag_coefficients_[:, 0]
    left -= weights @ left / weights.sum()
    own = np.linalg.inv(model.sparse_precision_)
    assert_allclose(model.covariance_, own + model.loadings_ @ model.loadings_.T, atol=1e-10)
    gain = own @ model.precision_
    expected = gain @ (left.T * weights @ left / 299) @ gain.T + own - gain @ own
    assert kkt_residual(model, sample=expected) - 1e-12 <= model.kkt_residual_ <= 1e-7


def test_score_and_distance_describe_the_rows():
    X = faulty_rows("ar2", 10, 260, n_factors=1, df=4)[1]
    model, new = Bagus(n_factors=1, heavy_tails=True).fit(X[:200]), X[200:]
    density = stats.multivariate_t(model.location_, model.covariance_, model.df_)
    assert model.score(new) == pytest.approx(density.logpdf(new).mean())
    centred = new - model.location_
    assert_allclose(model.mahalanobis(new), np.sum(centred @ model.precision_ * centred, axis=1))


def test_with_lags_a_row_is_scored_given_the_one_before():
    X = faulty_rows("ar2", 8, 260, persistence=0.7)[1] + 50
    model, new = Bagus(lags=1).fit(X[:200]), X[200:]
    expected = X[1:200].mean(0) + (new[:-1] - X[:199].mean(0)) * model.lag_coefficients_[:, 0]
    density = stats.multivariate_normal(cov=model.covariance_).logpdf(new[1:] - expected)
    assert model.score(new) == pytest.approx(density.mean())
    assert np.isnan(model.mahalanobis(new)).tolist() == [True] + [False] * 59
    with pytest.raises(ValueError, match="rows before them"):
        model.score(new[:1])


@pytest.mark.parametrize("share", [0, 0.1])
def test_units_origins_and_the_order_of_columns_change_nothing(share):
    X = with_gaps(faulty_rows("ar2", 12, 300, **ALL_FAULTS)[1], share)
    units, order = np.logspace(-4, 4, 12), np.random.default_rng(0).permutation(12)
    first = Bagus(**ALL_CURES).fit(X)
    second = Bagus(**ALL_CURES).fit(((X + 100) * units)[:, order])
    assert_array_equal(second.adjacency_, first.adjacency_[np.ix_(order, order)])
    assert_allclose(second.loadings_ / units[order, None], first.loadings_[order], atol=1e-3)
    assert_allclose(second.row_weights_, first.row_weights_, rtol=1e-3)


@pytest.mark.parametrize("estimator", [Bagus, BagusCV, BagusIC])
def test_everything_composes_and_keeps_its_labels(estimator):
    table = labelled(np.exp(with_gaps(faulty_rows("ar2", 10, 240, **ALL_FAULTS)[1], 0.05) / 9))
    table["flat"] = 2.0
    age = pd.Series(np.random.default_rng(3).normal(size=240), table.index, name="age")
    model = estimator(**ALL_CURES, nonparanormal=True, forbidden=[("x0", "x1")])
    with pytest.warns(UserWarning, match="Constant columns: 'flat'"):
        model.fit(table, covariates=age)
    assert_valid(model)
    assert model.converged_
    assert model.sparse_precision_[0, 1] == 0 != model.precision_[0, 1]
    for part, columns in [
        (model.loadings_, [1, 2]),
        (model.lag_coefficients_, [1]),
        (model.covariate_coefficients_, ["age"]),
    ]:
        assert part.index.equals(table.columns)
        assert list(part) == columns
        assert not part.loc["flat"].any()
    assert model.row_weights_.index.equals(table.index)
    assert model.row_weights_.mean() == pytest.approx(1)
    assert np.isfinite(model.score(table, covariates=age))
    stable = model.stability(table, covariates=age, n_resamples=3)
    assert stable["is_edge"].sum() == len(model.edges())


def test_covariates_give_the_fit_of_the_residuals():
    X, rng = simulate("ar2", 8, 200)[1], np.random.default_rng(0)
    covariates = pd.DataFrame({"age": rng.normal(40, 9, 200), "site": rng.choice(list("abc"), 200)})
    design = pd.get_dummies(covariates, dtype=float).to_numpy()
    X += design @ rng.normal(size=(4, 8))
    residuals = X - design @ np.linalg.lstsq(design, X, rcond=None)[0]
    model = Bagus().fit(labelled(X), covariates=covariates.set_axis(labelled(X).index))
    plain = Bagus().fit(residuals)
    assert_allclose(model.precision_, plain.precision_, atol=1e-8)
    assert list(model.covariate_coefficients_) == ["age", "site=b", "site=c"]
    some = labelled(X)[:2]
    given = covariates[:2].set_axis(some.index)[["site", "age"]]
    assert model.score(some, covariates=given) == pytest.approx(plain.score(residuals[:2]))


def test_a_column_that_is_explained_in_full_is_set_aside():
    X = simulate("ar2", 6, 100)[1]
    with pytest.warns(UserWarning, match="Constant columns: 0"):
        model = Bagus().fit(X, covariates=3 * X[:, 0] + 0.1)
    assert not model.adjacency_[0].any()


def test_a_covariance_gives_the_same_factors_as_its_rows():
    X = faulty_rows("ar2", 12, 200, n_factors=2)[1]
    model = Bagus(n_factors=2).fit_covariance(np.cov(X.T, bias=True), 200)
    assert_allclose(model.loadings_, Bagus(n_factors=2).fit(X).loadings_, atol=1e-7)
    with pytest.raises(ValueError, match="lags needs the rows"):
        Bagus(lags=1).fit_covariance(np.eye(3), 20)


def test_rows_with_lags_are_split_in_blocks():
    X = faulty_rows("ar2", 8, 101, persistence=0.5)[1]
    expected = BagusCV(lags=1, cv=KFold(5)).fit(X).results_
    pd.testing.assert_frame_equal(BagusCV(lags=1).fit(X).results_, expected)


@pytest.mark.parametrize(
    ("model", "covariates", "message"),
    [
        (Bagus(n_factors="auto"), None, "only BagusCV"),
        (BagusIC(heavy_tails="auto"), None, "only BagusCV"),
        (BagusCV(n_factors=-1), None, "n_factors must"),
        (BagusCV(lags="some"), None, "lags must"),
        (Bagus(heavy_tails=-2), None, "heavy_tails, unless"),
        (Bagus(n_factors=5), None, "at most 4"),
        (Bagus(lags=14), None, "too few"),
        (Bagus(), np.ones(29), "29 rows, but X has 30"),
        (Bagus(), [np.nan, *range(29)], "is nan in row 0"),
        (Bagus(), pd.Series(range(30)), "different indexes"),
        (Bagus(), [f"id{row}" for row in range(30)], "30 different values"),
        (Bagus(), pd.date_range("2024", periods=30), "dates or times"),
    ],
)
def test_bad_arguments_are_named(model, covariates, message):
    with pytest.raises(ValueError, match=message):
        model.fit(labelled(simulate("ar2", 5, 30)[1]), covariates=covariates)


def test_a_column_with_no_two_values_in_a_row_is_named():
    X = simulate("ar2", 5, 40)[1]
    X[::2, 3] = np.nan
    with pytest.raises(ValueError, match="2 values in a row, but there are none in 3"):
        Bagus(lags=1).fit(X)


def test_new_rows_need_the_same_covariates():
    X, site = simulate("ar2", 5, 40)[1], ["a", "b"] * 20
    model = Bagus().fit(X, covariates=site)
    with pytest.raises(ValueError, match="fit had covariates"):
        model.score(X)
    with pytest.raises(ValueError, match="is c in row 0, and must be one of 'a', 'b'"):
        model.score(X[:1], covariates=["c"])
    with pytest.raises(ValueError, match="had no covariates"):
        Bagus().fit(X).score(X, covariates=site)


@pytest.mark.parametrize(
    "model",
    [
        Bagus(),
        BagusIC(),
        BagusCV(),
        BagusCV(cv=KFold(3), nonparanormal=True),
        Bagus(heavy_tails=True),
    ],
    ids=repr,
)
def test_rows_with_no_value_change_nothing(model):
    X = simulate("ar2", 8, 60)[1]
    padded = np.insert(X, np.random.default_rng(0).integers(61, size=200), np.nan, axis=0)
    plain, model = sklearn.clone(model).fit(X), sklearn.clone(model).fit(padded)
    assert model.n_samples_ == 60
    assert_allclose(model.precision_, plain.precision_, atol=1e-9)
    assert model.score(padded) == pytest.approx(plain.score(X))
    assert "no value to fit: 200" in " ".join(str(model.summary()).split())
    pd.testing.assert_frame_equal(
        *(m.stability(t, n_resamples=2) for m, t in [(model, padded), (plain, X)])
    )


def test_listed_folds_count_the_empty_rows_too():
    X = simulate("ar2", 6, 40)[1]
    padded = np.vstack([np.full((5, 6), np.nan), X])
    folds = [(np.arange(30), np.arange(30, 45))]
    expected = BagusCV(cv=[(np.arange(25), np.arange(25, 40))]).fit(X).results_
    pd.testing.assert_frame_equal(BagusCV(cv=iter(folds)).fit(padded).results_, expected)


@pytest.mark.parametrize("cv", [5, GroupKFold(3)], ids=repr)
def test_metadata_routing_gives_groups_to_the_splitter_that_asks(cv):
    X, groups = simulate("ar2", 6, 90)[1], np.arange(90) // 10
    with sklearn.config_context(enable_metadata_routing=True):
        routed = cross_validate(BagusCV(cv=cv), X, cv=GroupKFold(3), params={"groups": groups})
    train, test = next(GroupKFold(3).split(X, groups=groups))
    direct = BagusCV(cv=cv).fit(X[train], groups=None if cv == 5 else groups[train])
    assert routed["test_score"][0] == direct.score(X[test])


@pytest.mark.filterwarnings("ignore:.*fork:DeprecationWarning")
def test_the_multiprocessing_backend_gives_the_same_answer():
    X = simulate("ar2", 6, 60)[1]
    with joblib.parallel_config(backend="multiprocessing"):
        model = BagusCV(grid=[(0.05, 0.5), (0.1, 1)], n_jobs=2).fit(X)
    pd.testing.assert_frame_equal(model.results_, BagusCV(grid=model.grid).fit(X).results_)


def test_the_plot_of_loadings_shows_correlations_under_their_labels():
    table = labelled(faulty_rows("ar2", 9, 200, n_factors=2)[1]).add_prefix("$")
    model = Bagus(n_factors=2).fit(table)
    ax = plot.loadings(model)
    names = [tick.get_text().replace(r"\$", "$") for tick in ax.get_xticklabels()]
    correlations = model.loadings_.div(np.sqrt(model.covariance_.diagonal()), axis=0)
    assert_allclose(ax.images[0].get_array().T, correlations.loc[names])
    with pytest.raises(ValueError, match="no factors"):
        plot.loadings(Bagus().fit(table))
