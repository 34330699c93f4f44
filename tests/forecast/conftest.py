import copy

import pytest

from bagus import Bagus, datasets
from bagus.forecast import IntradayForecaster, _series_forecaster
from bagus.forecast._engine import _folded_days


def simulate():
    """Eighty weekdays of fourteen hours, from Monday 1 January to Friday 19 April 2024."""
    return datasets.make_call_center(80, 14, random_state=0)


@pytest.fixture
def calls():
    return simulate()


@pytest.fixture
def quick():
    """Make a forecaster with a fixed prior, which spares the tests the cross-validation."""
    return lambda **options: IntradayForecaster(Bagus(), **options)


@pytest.fixture(scope="session")
def shared_model():
    return IntradayForecaster(Bagus()).fit(simulate().iloc[:60])


@pytest.fixture
def model(shared_model):
    return copy.deepcopy(shared_model)


@pytest.fixture
def own_ensemble(monkeypatch):
    """Leave the networks out, to test what a series' own ensemble makes of it."""
    monkeypatch.setattr(_series_forecaster, "combinations", lambda *_: {})


@pytest.fixture
def fixed_prior(monkeypatch):
    """Spare a test the cross-validation of each precision matrix."""
    monkeypatch.setattr(_folded_days, "default_estimator", Bagus)
