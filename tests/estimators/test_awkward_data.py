"""Data and arguments that trip up other graphical lassos."""

import numpy as np
import pandas as pd
import pytest
from truth import assert_valid, simulate

from bagus import Bagus, BagusCV, BagusIC

every_estimator = pytest.mark.parametrize("estimator", [Bagus, BagusCV, BagusIC])


def hard_data(name):
    rng = np.random.default_rng(0)
    if name == "factors":
        return rng.normal(size=(60, 3)) @ rng.normal(size=(3, 40)) + 0.05 * rng.normal(
            size=(60, 40)
        )
    if name == "counts":
        return rng.poisson(4, (30, 70)) * (rng.random((30, 70)) > 0.2)
    return rng.normal(size={"wide": (10, 120), "two rows": (2, 5)}[name])


@pytest.fixture
def frame():
    return pd.DataFrame(simulate("ar2", 8, 120)[1], columns=list("abcdefgh"))


@every_estimator
@pytest.mark.parametrize("name", ["factors", "wide", "two rows", "counts"])
def test_hard_data_give_a_fit(estimator, name):
    fit = estimator().fit(hard_data(name))
    assert_valid(fit)
    assert fit.converged_


@pytest.mark.parametrize("estimator", [Bagus, BagusCV])
@pytest.mark.parametrize("name", ["factors", "counts", "ar2"])
def test_units_origin_and_order_do_not_change_the_graph(estimator, name):
    X = simulate("ar2", 25, 100)[1] if name == "ar2" else hard_data(name)
    p = X.shape[1]
    base = estimator().fit(X)
    for factors, shift in [(1e-6, 0), (1e3, 0), (np.logspace(-3, 3, p), 0), (1, 1e6)]:
        fit = estimator().fit(X * factors + shift)
        assert np.array_equal(fit.adjacency_, base.adjacency_)
        np.testing.assert_allclose(
            (fit.precision_.diagonal() * factors**2), base.precision_.diagonal(), rtol=0.02
        )
    order = np.random.default_rng(1).permutation(p)
    permuted = estimator().fit(X[:, order]).adjacency_
    assert np.array_equal(permuted, base.adjacency_[np.ix_(order, order)])


def read_only(X):
    X = X.astype(float)
    X.flags.writeable = False
    return X


@pytest.mark.parametrize(
    "convert",
    [
        lambda X: X.astype(np.float32),
        lambda X: X.astype(np.int16),
        lambda X: X.tolist(),
        lambda X: np.asfortranarray(X, dtype=float),
        lambda X: np.repeat(X.astype(float), 2, axis=1)[:, ::2],
        read_only,
        lambda X: pd.DataFrame(X).astype("Int64"),
        lambda X: pd.DataFrame(X).astype("Float32"),
        lambda X: X.astype(object),
    ],
)
@pytest.mark.parametrize("estimator", [Bagus, BagusCV])
def test_every_container_gives_the_float64_result(estimator, convert):
    values = np.clip(np.round(30000 + 600 * simulate("ar2", 6, 60)[1]), 0, 32767).astype(int)
    given = convert(values)
    fit = estimator().fit(given)
    np.testing.assert_allclose(
        fit.precision_, estimator().fit(values.astype(float)).precision_, rtol=1e-9
    )
    assert np.array_equal(np.asarray(given, dtype=float), values)


@every_estimator
@pytest.mark.parametrize("value", [0.0, 0.1, 1e9 / 3])
def test_a_constant_column_is_named_and_isolated(estimator, frame, value):
    with_constant = frame.copy()
    with_constant.insert(3, "flat", value)
    with pytest.warns(UserWarning, match="Constant columns: 'flat'") as caught:
        fit = estimator().fit(with_constant)
    assert len(caught) == 1
    assert_valid(fit)
    assert np.count_nonzero(fit.precision_[3]) == 1
    assert fit.location_[3] == value
    pd.testing.assert_frame_equal(fit.edges(), estimator().fit(frame).edges())


def test_a_constant_column_is_isolated_with_an_assumed_mean_too(frame):
    with pytest.warns(UserWarning, match="Constant columns: 'flat'"):
        fit = Bagus(assume_centered=True).fit(frame.assign(flat=0.0))
    assert not fit.location_.any()
    assert not fit.adjacency_[-1].any()


@every_estimator
@pytest.mark.parametrize("gaps", [False, True])
def test_a_duplicated_column_is_named(estimator, frame, gaps):
    frame["twin"] = 5 - 2 * frame["c"]
    if gaps:
        frame = frame.mask(np.random.default_rng(0).random(frame.shape) < 0.1)
    with pytest.warns(UserWarning, match=r"Duplicate columns.*\('c', 'twin'\)"):
        fit = estimator(adapt=False).fit(frame)
    assert_valid(fit)
    assert fit.adjacency_[2, 8]
    adapted = estimator().fit(frame)
    assert "(a copy of " in " ".join(str(adapted.summary()).split())
    assert adapted.adjacency_[[2, 8]].any(axis=1).sum() == 1


@pytest.mark.parametrize("estimator", [Bagus, BagusCV])
@pytest.mark.parametrize("n", [3000, 100_000])
@pytest.mark.filterwarnings("ignore:Columns that add up")
def test_exactly_dependent_columns_converge_however_many_the_rows(estimator, n):
    base = np.random.default_rng(0).normal(size=(n, 3)).cumsum(axis=1)
    with pytest.warns(UserWarning, match="Duplicate"):
        fit = estimator(adapt=False).fit(np.c_[base, base[:, 1], base[:, 0] + base[:, 2]])
    assert_valid(fit)
    assert fit.converged_


@every_estimator
def test_one_variable_and_two(estimator, frame):
    one = estimator().fit(frame[["a"]])
    assert one.precision_[0, 0] == pytest.approx(1 / frame["a"].var(ddof=0), rel=0.05)
    assert one.edges().empty
    assert len(estimator().fit(frame[["a", "b"]]).edges()) == 1


@pytest.mark.parametrize("estimator", [Bagus(), BagusCV(), BagusIC(criterion="ebic")])
def test_independent_columns_give_a_graph_that_is_empty_or_nearly(estimator):
    draws = np.random.default_rng(0).normal(size=(6, 100, 40))
    assert np.mean([len(estimator.fit(X).edges()) for X in draws]) <= 2


@every_estimator
def test_a_banded_graph_is_found_from_many_rows(estimator):
    truth, X = simulate("ar2", 15, 1125)
    wrong = estimator().fit(X).adjacency_ != (truth - np.eye(15) != 0)
    assert wrong.sum() // 2 <= 2


@every_estimator
@pytest.mark.parametrize(
    ("spoil", "message"),
    [
        (lambda f: f.assign(c=np.where(f.index == 4, np.inf, f["c"])), "Column 'c' holds inf"),
        (lambda f: f.assign(c="text"), "Column 'c' is not numeric"),
        (lambda f: f.assign(c="text").to_numpy(), "Column 2 is not numeric"),
        (lambda f: f.assign(c=pd.Timestamp("2020-01-01")), "Column 'c' is not numeric"),
        (lambda f: f.assign(c=np.nan), "Column 'c' is empty"),
        (lambda f: f.assign(c=f["c"] * 1e200), "Column 'c' is too large or too small"),
        (lambda f: f.assign(c=f["c"] * 1e-200), "Column 'c' is too large or too small"),
        (lambda f: f.head(1), "at least 2 rows"),
    ],
)
def test_bad_data_are_named(estimator, frame, spoil, message):
    with pytest.raises(ValueError, match=message):
        estimator().fit(spoil(frame))


@pytest.mark.parametrize(
    ("estimator", "message"),
    [
        (Bagus(0.1, 0.1), "v1 must be larger than v0"),
        (Bagus(-1), "v0 must be a number above 0"),
        (Bagus(eta=0), "eta must be"),
        (BagusCV(eta=1.0), "eta must be"),
        (BagusIC(eta=np.ones((8, 8))), "eta must be above 0 and below 1.*'a', 'b'"),
        (Bagus(eta=np.full((3, 3), 0.5)), "eta must be 8 x 8"),
        (Bagus(eta=0.2 + 0.1 * np.tri(8)), "eta must be symmetric"),
        (Bagus(forbidden=[("a", "z")]), "forbidden names 'z'"),
        (Bagus(forbidden=("a", "b")), "list of pairs"),
        (Bagus(tau=-1), "tau must be"),
        (Bagus(tol=np.nan), "tol must be"),
        (Bagus(threshold=2), "threshold must be"),
        (Bagus(max_iter=0), "max_iter must be"),
        (Bagus(solver="newton"), "solver must be one of"),
        (Bagus(standardize="no"), "standardize must be one of"),
        (Bagus(solver="dual", spectral_bound=3), "Only the primal"),
        (BagusCV(ratios=[1]), "ratios must be a number above 1"),
        (BagusCV(ratios=[2], grid="paper"), "ratios belongs to the adaptive path"),
        (BagusCV(cv=1), "cv must be"),
        (BagusCV(grid=[0.1, 0.2]), "grid must be"),
        (BagusCV(grid=[(0.2, 0.1)]), "v1 must be larger"),
        (BagusIC(criterion="aic"), "criterion must be one of"),
    ],
)
def test_bad_arguments_are_named(estimator, frame, message):
    with pytest.raises(ValueError, match=message):
        estimator.fit(frame)


@every_estimator
def test_a_covariance_given_to_fit_gets_a_pointer(estimator, frame):
    with pytest.warns(UserWarning, match="fit_covariance"):
        estimator().fit(frame.cov())


@pytest.mark.parametrize("estimator", [Bagus, BagusIC])
@pytest.mark.parametrize(
    ("matrix", "message"),
    [
        ([[1, 0.5], [0.2, 1]], r"not symmetric.*\(S \+ S.T\) / 2"),
        (
            [[1, 0.9, -0.9], [0.9, 1, 0.9], [-0.9, 0.9, 1]],
            "not positive semi-definite.*cov_nearest",
        ),
        (np.ones((3, 2)), "must be square"),
        ([[1, np.nan], [np.nan, 1]], "NaN or inf"),
        ([[1, 0], [0, -1]], "Column 1 of S has a negative variance"),
        (pd.DataFrame(np.eye(2), index=["b", "a"], columns=["a", "b"]), "different orders"),
    ],
)
def test_a_bad_covariance_is_refused(estimator, matrix, message):
    with pytest.raises(ValueError, match=message):
        estimator().fit_covariance(matrix, 50)


@pytest.mark.parametrize("decimals", [3, 7])
def test_rounding_error_in_a_covariance_is_forgiven(decimals):
    exact = np.corrcoef(simulate("ar2", 40, 30)[1], rowvar=False)
    rounded = np.round(exact, decimals) + 1e-9 * np.tri(40)
    assert np.linalg.eigvalsh(rounded)[0] < 0
    before = rounded.copy()
    fit = Bagus().fit_covariance(rounded, 30)
    assert_valid(fit)
    assert np.array_equal(rounded, before)
    assert np.sum(fit.adjacency_ != Bagus().fit_covariance(exact, 30).adjacency_) <= 4


@pytest.mark.parametrize("nonparanormal", [False, True])
@pytest.mark.parametrize("gaps", [False, True])
def test_singular_folds_and_resamples_with_a_constant_column_finish(gaps, nonparanormal):
    rng = np.random.default_rng(0)
    X = rng.normal(size=(43, 37))
    X[:, 5] = np.arange(43) == 7
    if gaps:
        X[3:, 9] = np.nan
    fit = BagusCV(nonparanormal=nonparanormal).fit(X)
    assert_valid(fit)
    assert not fit.results_["failed"].any()
    assert np.isfinite(fit.results_["mean_test_score"]).all()
    assert np.isfinite(fit.stability(X, n_resamples=8)[["lower", "upper"]]).all(axis=None)


@every_estimator
def test_too_many_variables_are_refused_with_the_memory_needed(estimator):
    with pytest.raises(MemoryError, match=r"1,000,000 variables need about [\d,.]+ GiB"):
        estimator().fit(np.random.default_rng(0).normal(size=(3, 1_000_000)))
