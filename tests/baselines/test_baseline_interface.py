"""The baselines as a user meets them: scikit-learn's contract, awkward data and mistakes."""

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from sklearn.exceptions import ConvergenceWarning
from sklearn.model_selection import TimeSeriesSplit
from sklearn.utils.estimator_checks import check_estimator

from bagus import baselines
from bagus.baselines import CLIME, SCAD, SPACE, AdaptiveLasso, GLasso, NeighborhoodSelection
from bagus.datasets import make_call_center
from bagus.forecast import IntradayForecaster

every_baseline = pytest.mark.parametrize("name", baselines.__all__)
every_penalised = pytest.mark.parametrize("name", sorted({*baselines.__all__} - {"SampleInverse"}))
allow_indefinite = pytest.mark.filterwarnings("ignore:.*not positive definite")


def make(name, **options):
    model = getattr(baselines, name)(**options)
    return model.set_params(cv=2) if "cv" in model.get_params() else model


@pytest.fixture
def X(reference):
    return reference("ar2_data")[:, :6]


@allow_indefinite
@every_baseline
def test_scikit_learn_contract(name):
    check_estimator(make(name), on_skip=None)


@every_baseline
def test_a_constant_column_is_named_and_isolated(X, name):
    table = pd.DataFrame(X, columns=list("abcdef"))
    plain = make(name).fit(table)
    with pytest.warns(UserWarning, match="Constant columns: 'flat'"):
        model = make(name).fit(table.assign(flat=0.1))
    assert not model.adjacency_[-1].any()
    assert len(plain.edges()) > 0
    assert {*plain.edges()["source"]} <= {*table}
    pd.testing.assert_frame_equal(model.edges(), plain.edges())


@allow_indefinite
@every_penalised
@pytest.mark.parametrize("case", ["wide", "two rows", "one column", "duplicate", "rare value"])
def test_awkward_data_give_a_finite_symmetric_fit(X, name, case):
    data = {
        "wide": np.random.default_rng(0).standard_normal((10, 30)),
        "two rows": X[:2],
        "one column": X[:, :1],
        "duplicate": np.column_stack([X, X[:, 0]]),
        "rare value": np.column_stack([X, np.arange(len(X)) == 0]),
    }[case]
    model = make(name, standardize=True) if name == "CLIME" else make(name)
    if name in ("SPACE", "SCAD") and case in ("two rows", "duplicate"):
        with pytest.raises(ValueError, match=r"columns 0, \d are proportional"):
            model.fit(data)
        model.set_params(penalty=len(data) / 2)
    model.fit(data)
    result = getattr(model, "precision_", model.partial_correlation_)
    assert np.isfinite(result).all()
    assert_array_equal(result, result.T)


@pytest.mark.parametrize("name", ["GLasso", "AdaptiveLasso", "SCAD", "CLIME"])
def test_standardize_makes_units_irrelevant(X, name):
    units = np.geomspace(1e-3, 1e3, X.shape[1])
    plain, scaled = (make(name, standardize=True).fit(data) for data in (X, X * units + 50))
    assert_allclose(scaled.precision_ * np.outer(units, units), plain.precision_, atol=1e-4)


def test_clime_says_when_it_is_indefinite(reference):
    X = reference("circle_data")
    with pytest.warns(UserWarning, match="CLIME's estimate is not positive definite"):
        model = CLIME(0.8).fit(X)
    assert np.linalg.eigvalsh(model.precision_)[0] <= 0
    assert not model.positive_definite_
    assert model.score(X) == -np.inf
    assert CLIME(0.8, standardize=True).fit(X).positive_definite_


def test_any_splitter_serves_and_a_refit_drops_old_results(X):
    model = GLasso(cv=TimeSeriesSplit(3)).fit(X)
    assert model.penalty_ == model.results_.set_index("penalty")["loss"].idxmin()
    assert not hasattr(model.set_params(penalty=0.1).fit(X), "results_")


@pytest.mark.parametrize("name", ["GLasso", "SCAD", "SPACE", "NeighborhoodSelection"])
def test_stopping_early_warns_once(reference, name):
    with pytest.warns(ConvergenceWarning, match="max_iter") as caught:
        model = make(name, penalty=0.01, max_iter=1, tol=1e-10).fit(reference("ar2_data"))
    assert sum(issubclass(entry.category, ConvergenceWarning) for entry in caught) == 1
    assert not model.converged_


@pytest.mark.parametrize(
    ("model", "message"),
    [
        (GLasso(-1), "penalty must be"),
        (GLasso(np.ones((3, 3))), "symmetric 6 x 6"),
        (GLasso(np.triu(np.ones((6, 6)))), "symmetric 6 x 6"),
        (GLasso(cv=1), "cv must be"),
        (GLasso(cv=[]), "cv gave no splits"),
        (AdaptiveLasso(pilot_penalty=0), "pilot_penalty must be"),
        (SCAD(tol=0), "tol must be"),
        (CLIME(1), "below 1"),
        (SPACE(n_rounds=0), "n_rounds must be"),
        (NeighborhoodSelection(rule="xor"), "rule must be"),
        (NeighborhoodSelection(significance=2), "significance must be"),
    ],
)
def test_a_bad_argument_is_named(X, model, message):
    with pytest.raises(ValueError, match=message):
        model.fit(X)


def test_singular_data_are_refused_where_there_is_no_answer(X):
    with pytest.raises(ValueError, match="5 rows and 6 columns"):
        baselines.SampleInverse().fit(X[:5])
    with pytest.raises(ValueError, match="combination of others"):
        baselines.SampleInverse().fit(np.column_stack([X, X[:, 0] - X[:, 1]]))
    with pytest.raises(ValueError, match="Raise the penalty"):
        CLIME(0.01).fit(X[:4])
    with pytest.raises(ValueError, match="standardize=True"):
        CLIME().fit(np.column_stack([X, 100 * X[:, 0]]))


@pytest.mark.parametrize("name", sorted({*baselines.__all__} - {"NeighborhoodSelection"}))
def test_a_baseline_drives_the_forecaster(name):
    days = make_call_center(100, 8, random_state=0)
    model = IntradayForecaster(estimator=make(name)).fit(days[:-1])
    quiet, busy = (model.forecast(share * days.iloc[-1, :4]).total() for share in (0.8, 1.2))
    assert busy["mean"] > 1.05 * quiet["mean"]


def test_the_forecaster_refuses_a_baseline_with_no_precision():
    with pytest.raises(ValueError, match="precision_"):
        IntradayForecaster(NeighborhoodSelection()).fit(make_call_center(100, 8, random_state=0))
