import datetime as dt
import json
import uuid
import zipfile
from decimal import Decimal
from fractions import Fraction
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from pandas.testing import assert_frame_equal
from sklearn.covariance import LedoitWolf

from bagus import Bagus, BagusIC, baselines, datasets
from bagus.forecast import IntradayForecaster, SeriesForecaster
from bagus.forecast._persistence import _archive


class HomeMade:
    def fit(self, X):
        self.precision_ = np.linalg.inv(np.cov(X.T) + np.eye(X.shape[1]))


def assert_same_forecast(first, second):
    frames = (model.forecast().summary_frame() for model in (first, second))
    assert_frame_equal(*frames, check_exact=True)
    assert first.forecast([150, 300]).total().equals(second.forecast([150, 300]).total())


def contents(path):
    """Read a file as any other program would."""
    with np.load(path) as file:
        return json.loads(file["header.json"]), {x: file[x] for x in file if x != "header.json"}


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


def test_a_file_of_another_model_version_is_refitted_with_a_note(calls, path):
    model = IntradayForecaster(Bagus(), refit_every=None).fit(calls[:30]).update(calls[:50])
    model.save(path)
    assert not any("refitted" in note for note in IntradayForecaster.load(path).notes_)
    change_header(path, model_version="another", cache={"Unknown": []})
    loaded = IntradayForecaster.load(path)
    assert_same_forecast(loaded, IntradayForecaster(Bagus()).fit(calls[:50]))
    assert "refitted" in loaded.notes_[-1]


@pytest.mark.parametrize("dated", [True, False])
def test_every_day_and_handle_time_is_saved_however_old(dated, path):
    calls = datasets.make_call_center(400, 4, random_state=0)
    calls = calls if dated else calls.reset_index(drop=True)
    times = 100 + calls / 7
    model = IntradayForecaster(Bagus()).fit(calls[:397], handle_times=times[:397])
    model.update(calls[397:], handle_times=times[397:]).save(path)
    arrays = contents(path)[1]
    assert_array_equal(arrays["days"], calls)
    assert_array_equal(arrays["handle_times"], times)


@pytest.mark.parametrize(
    "names",
    [
        [uuid.UUID(int=1), uuid.UUID(int=2)],
        [np.nan, "nan"],
        [1, "1"],
        [dt.date(2020, 1, 1), pd.Timestamp("2020-01-02")],
        [Decimal("1.10"), b"a"],
        [pd.Period("2020Q1"), pd.Interval(0, 5)],
        [("a", uuid.UUID(int=1)), ("a", 2.5)],
    ],
    ids=str,
)
def test_names_keep_their_types(names, path):
    table = pd.DataFrame(np.eye(8, 2) + 5, columns=pd.Index(names, object, tupleize_cols=False))
    SeriesForecaster().fit(table[:-2]).save(path)
    loaded = SeriesForecaster.load(path)
    assert [(type(x), str(x)) for x in loaded.step_] == [(type(x), str(x)) for x in names]
    assert len(loaded.update(table).step_) == 2


def test_a_name_that_was_saved_as_text_still_finds_its_series(path):
    table = pd.DataFrame(np.eye(8, 2) + 5, columns=[Fraction(1, 3), Fraction(1, 2)])
    SeriesForecaster().fit(table[:-2]).save(path)
    assert list(SeriesForecaster.load(path).update(table).step_) == ["1/3", "1/2"]


def test_a_file_that_unpacks_beyond_the_limit_is_refused_before_it_is_unpacked(path, monkeypatch):
    with zipfile.ZipFile(path, "a", zipfile.ZIP_DEFLATED) as file:
        file.writestr("padding", bytes(101 * 2**20))
    assert IntradayForecaster.load(path, max_bytes=2**27)
    monkeypatch.delattr(zipfile.ZipFile, "open")
    with pytest.raises(ValueError, match=r"unpacks to 105,\d{3},\d{3} bytes.*max_bytes="):
        IntradayForecaster.load(path)


def test_a_model_that_would_compress_beyond_the_limit_still_opens(model, path, monkeypatch):
    monkeypatch.setattr(_archive, "_ALWAYS_ALLOWED", 0)
    monkeypatch.setattr(_archive, "_LARGEST_RATIO", 1)
    model.save(path)
    assert_same_forecast(IntradayForecaster.load(path), model)


# Simulated data, each saved by the code that brought in its format. Never write them again.
SAMPLES = Path(__file__).parent
INPUTS = {"estimator", "transform", "refit_every", "holidays", "hours", "intervals", "dates"}
INPUTS |= {"interval_seconds", "excluded", "unfinished", "last_interval", "events", "regressors"}
INPUTS |= {"patience", "handle_times", "workdays", "categories"}


@pytest.mark.parametrize("version", ["1", "2", "3", "3_handle_times", "4", "5"])
def test_a_sample_file_of_days_opens_whole_and_goes_on(version, tmp_path):
    header, arrays = contents(sample := SAMPLES / f"version_{version}.bagus")
    model = IntradayForecaster.load(sample)
    model.save(tmp_path / "model")
    new_header, new_arrays = contents(tmp_path / "model")
    for key in header.keys() & INPUTS:
        assert new_header[key] == header[key], key
    for name in arrays.keys() - {"baselines", "precisions"}:
        if not name.startswith("cache"):
            assert_array_equal(new_arrays[name], arrays[name], name)

    assert "refitted" in model.notes_[-1]
    rest, usual = model.forecast(), np.nanmedian(arrays["days"], axis=0)
    assert rest.observed.notna().any() == header["unfinished"]
    assert rest.total()["mean"] + rest.observed.sum() == pytest.approx(usual.sum(), rel=0.35)
    assert (rest.handle_time is None) == ("handle_times" not in arrays)
    assert model.update([usual.round()]).next_date_ > rest.date


@pytest.mark.parametrize("version", [3, 4])
def test_a_sample_file_of_series_opens_whole_and_goes_on(version, tmp_path):
    header, arrays = contents(sample := SAMPLES / f"version_{version}_series.bagus")
    model = SeriesForecaster.load(sample)
    model.save(tmp_path / "model")
    new_header, new_arrays = contents(tmp_path / "model")
    assert (new_header["holidays"], new_header["errors"]) == (header["holidays"], header["errors"])
    for n, (old, new) in enumerate(zip(header["series"], new_header["series"], strict=True)):
        for key in ("name", "excluded", "events", "regressors"):
            assert new[key] == old[key], key
        assert new["zone"] == "America/New_York"
        for name in arrays.keys() & {f"{n}/values", f"{n}/times", f"{n}/given_0"}:
            assert_array_equal(new_arrays[name], arrays[name], name)
    if version == 3:
        hours, months = (header["series"][n]["grid"]["origin"] for n in (0, 1))
        steps = [np.arange(len(arrays[f"{n}/values"])) for n in (0, 1)]
        assert_array_equal(new_arrays["0/times"], (hours + 3600 * steps[0]).astype("M8[s]"))
        assert_array_equal(new_arrays["1/times"].astype("M8[M]").astype(int), months + steps[1])

    assert "refitted" in model.notes_[-1]
    assert list(model.step_.values()) == ["1 hour", "1 month"]
    means = model.forecast(4).summary_frame()["mean"].groupby(level=0, sort=False).mean()
    assert_allclose(means, [np.nanmean(arrays[f"{n}/values"][-24:]) for n in (0, 1)], rtol=0.35)


def opened_whole(version, tmp_path):
    header, arrays = contents(sample := SAMPLES / f"version_{version}_series.bagus")
    model = SeriesForecaster.load(sample)
    model.save(tmp_path / "model")
    new_header, new_arrays = contents(tmp_path / "model")
    for key in header.keys() - {"version", "model_version", "cache"}:
        assert new_header[key] == header[key], key
    for name in arrays:
        if not name.startswith("cache"):
            assert_array_equal(new_arrays[name], arrays[name], name)
    return model, header


def test_a_sample_file_of_series_kept_apart_opens_whole(tmp_path):
    assert [opened_whole(x, tmp_path)[0].cross_learning for x in (5, 6)] == [True, False]


def test_a_sample_file_of_an_offset_opens_whole(tmp_path):
    # It holds first working days, and its calendar has 2 January 2023 for a holiday.
    times = opened_whole(8, tmp_path)[0].forecast(2).summary_frame().index
    assert list(times.astype(str)) == ["2022-12-01", "2023-01-03"]


def test_a_sample_file_of_a_hierarchy_opens_whole(tmp_path):
    model = opened_whole(7, tmp_path)[0]
    assert model.hierarchy == [["region"], ["region", "item"]]
    assert list(model.forecast(1).aggregate(by="region").total().index) == ["north", "south"]


def test_a_sample_file_of_weekly_sales_opens_whole_and_goes_on(tmp_path):
    model, header = opened_whole(5, tmp_path)
    assert (model.stamps, model.absent, header["workdays"]) == ("end", "zero", ["2024-02-04"])
    assert "refitted" in model.notes_[-1]
    assert list(model.components())[-4:] == ["holidays", "promo", "display", "remainder"]
    later = pd.DataFrame({"unique_id": ["a"], "ds": [pd.Timestamp("2024-07-08")], "y": [50]})
    ahead = model.update(later).forecast(1, regressors={"display": ["aisle"]})
    assert list(ahead.summary_frame().index.unique("ds")) == [pd.Timestamp("2024-07-15")]
