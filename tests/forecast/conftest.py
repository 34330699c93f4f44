import pytest

from bagus import Bagus, datasets
from bagus.forecast import IntradayForecaster


@pytest.fixture
def calls():
    """Eighty weekdays of fourteen hours, from Monday 1 January to Friday 19 April 2024."""
    return datasets.make_call_center(80, 14, random_state=0)


@pytest.fixture
def quick():
    """Make a forecaster with a fixed prior, which spares the tests the cross-validation."""
    return lambda **options: IntradayForecaster(Bagus(), **options)


@pytest.fixture
def model(calls, quick):
    return quick().fit(calls.iloc[:60])
