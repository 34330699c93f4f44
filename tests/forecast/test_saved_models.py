import json
import zipfile
from pathlib import Path

import numpy as np
import pytest
from pandas.testing import assert_frame_equal
from sklearn.covariance import LedoitWolf

from bagus import BagusIC, baselines
from bagus.forecast import IntradayForecaster, SeriesForecaster


class HomeMade:
    def fit(self, X):
        self.precision_ = np.linalg.inv(np.cov(X.T) + np.eye(X.shape[1]))


def assert_same_forecast(first, second):
    frames = (model.forecast().summary_frame() for model in (first, second))
    assert_frame_equal(*frames, check_exact=True)
    assert first.forecast([150, 300]).total().equals(second.forecast([150, 300]).total())


def change_header(path, **changes):
    with zipfile.ZipFile(path) as file:
        members = {name: file.read(name) for name in file.namelist()}
    members["header.json"] = json.dumps(json.loads(members["header.json"]) | changes)
    with zipfile.ZipFile(path, "w") as file:
        for name, content in members.items():
            file.writestr(name, content)


@pytest.fixture
def path(tmp_path, model):
    model.save(tmp_path / "calls.bagus")
    return tmp_path / "calls.bagus"


@pytest.mark.parametrize("estimator", [None, LedoitWolf(), baselines.GLasso(0.2)], ids=repr)
@pytest.mark.parametrize("dated", [True, False])
def test_a_loaded_model_forecasts_and_updates_exactly(estimator, dated, calls, tmp_path):
    table = calls if dated else calls.to_numpy()
    start = table[:44].copy()
    (start.iloc if dated else start)[-1, 5:] = np.nan
    model = IntradayForecaster(estimator, refit_every=6).fit(start[:40]).update(start[40:])
    model.save(tmp_path / "model")
    loaded = IntradayForecaster.load(tmp_path / "model")
    assert repr(loaded) == repr(model)
    assert_same_forecast(loaded, model)
    assert_same_forecast(loaded.update(table[43:48]), model.update(table[43:48]))


def test_an_estimators_parameters_are_kept(model, path):
    estimator = BagusIC(grid=[(0.1, 0.5)], eta=np.full((14, 14), 0.3))
    model.set_params(estimator=estimator).save(path)
    np.testing.assert_equal(
        IntradayForecaster.load(path).estimator.get_params(), estimator.get_params()
    )


def test_a_foreign_estimator_must_be_given_again(calls, path):
    model = IntradayForecaster(HomeMade()).fit(calls.iloc[:55])
    model.save(path)
    with pytest.raises(ValueError, match=r"HomeMade.*estimator="):
        IntradayForecaster.load(path)
    loaded = IntradayForecaster.load(path, estimator=HomeMade())
    assert_same_forecast(loaded.update(calls), model.update(calls))


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"version": 99}, "newer format version 99"),
        ({"format": "other"}, "not a saved forecaster"),
        ({"intervals": ["07:00"]}, "damaged"),
        ({"estimator": {"module": "fractions", "class": "Fraction"}}, "unknown estimator"),
    ],
)
def test_a_header_that_cannot_be_honoured_is_refused(changes, message, path):
    change_header(path, **changes)
    with pytest.raises(ValueError, match=message):
        IntradayForecaster.load(path)


def test_damage_is_reported(path):
    content = path.read_bytes()
    middle = len(content) // 2
    flipped = content[:middle] + bytes([content[middle] ^ 1]) + content[middle + 1 :]
    for damaged in (b"", b"date,calls\n", content[:middle], flipped):
        path.write_bytes(damaged)
        with pytest.raises(ValueError, match="damaged"):
            IntradayForecaster.load(path)


def test_a_failed_save_leaves_the_old_file(model, path, monkeypatch):
    def fail(*args, **kwargs):
        raise OSError("disk full")

    before = path.read_bytes()
    monkeypatch.setattr(np, "save", fail)
    with pytest.raises(OSError, match="disk full"):
        model.save(path)
    assert path.read_bytes() == before
    assert list(path.parent.iterdir()) == [path]


# Simulated calls, saved by release 0.1.0 at 10:00 on 12 February 2024, and the figures that the
# same release gave from that file. Never write either again.
VERSION_1 = Path(__file__).parent / "version_1.bagus"
FIGURES_OF_VERSION_1 = json.loads(VERSION_1.with_suffix(".json").read_text())
WHOLE_DAY = [496, 1262, 1100, 1119, 996, 365]
OCCASIONS = {
    "unfinished day": lambda model: model.forecast(),
    "before opening": lambda model: model.forecast([]),
    "a later day": lambda model: model.forecast(date="2024-02-15"),
    "after one more day": lambda model: model.update([WHOLE_DAY]).forecast([480, 1200]),
}


@pytest.mark.parametrize("occasion", OCCASIONS)
def test_a_version_1_file_gives_the_figures_that_it_gave(occasion):
    rest = OCCASIONS[occasion](IntradayForecaster.load(VERSION_1))
    pinned = FIGURES_OF_VERSION_1[occasion]
    for figure, values in rest.summary_frame().items():
        assert list(values) == pytest.approx(pinned["intervals"][figure], rel=1e-8)
    assert rest.total().to_dict() == pytest.approx(pinned["total"], rel=1e-8)


def test_a_version_1_file_opens_whole_and_goes_on_learning():
    model = IntradayForecaster.load(VERSION_1)
    rest = model.forecast()
    assert model.refit_every == 5
    assert f"{rest.date:%Y-%m-%d}" == "2024-02-12"
    assert list(rest.observed.dropna()) == WHOLE_DAY[:3]
    assert list(rest.summary_frame().index) == ["10:00", "11:00", "12:00"]
    before = model.precision_
    model.update(np.tile(WHOLE_DAY, (5, 1)))
    assert f"{model.next_date_:%Y-%m-%d}" == "2024-02-19"
    assert not np.array_equal(model.precision_, before)


def test_a_version_1_file_saved_again_still_gives_its_figures(tmp_path):
    old = IntradayForecaster.load(VERSION_1)
    old.save(tmp_path / "model")
    assert_same_forecast(IntradayForecaster.load(tmp_path / "model"), old)


# Simulated calls with holidays, stated hours, an event, a monthly cycle and a regressor, saved by
# release 0.2.0 at 10:00 on 23 May 2024, and the figures that it gave. Never write either again.
VERSION_2 = VERSION_1.with_name("version_2.bagus")
OCCASIONS_OF_VERSION_2 = {
    "unfinished day": lambda model: model.forecast(),
    "before opening": lambda model: model.forecast([]),
    "a holiday": lambda model: model.forecast(date="2024-05-27"),
    "an event": lambda model: model.forecast(date="2024-05-29"),
    "after one more day": lambda model: model.update([WHOLE_DAY]).forecast([480, 1200]),
}


@pytest.mark.parametrize("occasion", OCCASIONS_OF_VERSION_2)
def test_a_version_2_file_gives_the_figures_that_it_gave(occasion):
    rest = OCCASIONS_OF_VERSION_2[occasion](IntradayForecaster.load(VERSION_2))
    pinned = json.loads(VERSION_2.with_suffix(".json").read_text())[occasion]
    for figure, values in rest.summary_frame().items():
        assert list(values) == pytest.approx(pinned["intervals"][figure], rel=1e-7)
    assert rest.total().to_dict() == pytest.approx(pinned["total"], rel=1e-7)


def test_a_version_2_file_saved_again_still_gives_its_figures_until_its_refit(tmp_path):
    old = IntradayForecaster.load(VERSION_2)
    old.save(tmp_path / "model")
    again = IntradayForecaster.load(tmp_path / "model")
    assert_same_forecast(again, old)
    assert "departures from" not in str(again.summary())
    assert "departures from" in str(again.update(np.tile(WHOLE_DAY, (5, 1))).summary())


# The model above after a refit, and a simulated hourly and monthly series in New York with an event
# and a regressor. Each was saved with the figures that it gave. Never write them again.
VERSION_3 = {
    "version_3": (IntradayForecaster, lambda model: model.forecast_days(3)),
    "version_3_series": (SeriesForecaster, lambda model: model.forecast(4)),
}


@pytest.mark.parametrize("name", VERSION_3)
def test_a_version_3_file_gives_its_figures_and_keeps_its_keys(name, tmp_path):
    def contents(path):
        with zipfile.ZipFile(path) as file:
            return file.namelist(), json.loads(file.read("header.json"))

    (kind, ask), path = VERSION_3[name], VERSION_1.with_stem(name)
    model, pinned = kind.load(path), json.loads(path.with_suffix(".json").read_text())
    for figure, values in ask(model).summary_frame().items():
        assert list(values) == pytest.approx(pinned[figure], rel=1e-7)
    model.save(tmp_path / "model")
    assert contents(tmp_path / "model") == contents(path)
