"""From a forecast to agents. tests/forecast/staffing/test_erlang.py checks the formulas."""

import numpy as np
import pandas as pd
import pytest
from scipy import stats

from bagus.forecast._call_center._staffing._erlang import agents_needed, performance
from bagus.forecast._call_center._staffing._per_interval import interval_lengths
from bagus.forecast._call_center._staffing._plan import Demand, StaffingOptions, plan


def agents_for(calls, handle_time, length, patience=None):
    load = np.asarray(calls, float) * handle_time / length
    return list(agents_needed(load, 0.8, 20 / handle_time, patience and patience / handle_time))


def one_interval(law, **options):
    calls = pd.DataFrame({"mean": [law.mean()], "upper": [law.ppf(0.95)]})
    demand = Demand(calls.index, np.array([True]), calls, lambda share: law.ppf([share]), None)
    return plan(demand, StaffingOptions(180, interval_length=1800, **options)).table.iloc[0]


@pytest.mark.parametrize("patience", [None, 90])
def test_expected_service_is_what_callers_meet_when_the_rate_is_uncertain(patience):
    # Poisson calls at a gamma rate are negative binomial, so here the rates are known.
    shape, mean = 150, 400
    row = one_interval(stats.nbinom(shape, shape / (shape + mean)), patience=patience)
    rates = stats.gamma(shape, scale=mean / shape).ppf((np.arange(4000) + 0.5) / 4000)
    truth = performance(row["on_calls"], rates / 10, 20 / 180, patience and patience / 180)
    assert row["service_level"] == pytest.approx(truth[0] @ rates / rates.sum(), abs=0.003)
    assert row["abandonment"] == pytest.approx(truth[1] @ rates / rates.sum(), abs=0.001)
    assert row["occupancy"] == pytest.approx(truth[2].mean(), abs=0.001)


@pytest.mark.parametrize("patience", [None, 90])
@pytest.mark.parametrize("target", [0.8, 0.95])
def test_the_agents_are_the_fewest_who_are_expected_to_meet_the_target(patience, target):
    shape, mean = 80, 400
    calls = stats.nbinom(shape, shape / (shape + mean))
    agents = one_interval(calls, patience=patience, service_level=target)["on_calls"]
    rates = stats.gamma(shape, scale=mean / shape).ppf((np.arange(4000) + 0.5) / 4000)
    fewer, enough = (
        performance(n, rates / 10, 20 / 180, patience and patience / 180)[0] @ rates / rates.sum()
        for n in (agents - 1, agents)
    )
    assert fewer < target <= enough


def test_poisson_noise_is_not_counted_twice():
    row = one_interval(stats.poisson(400))
    certain = performance(row["on_calls"], 40, 20 / 180)
    assert row["service_level"] == pytest.approx(certain.service_level, abs=0.003)


def test_staffing_uses_the_interval_length_and_needs_nobody_for_no_calls(quick):
    rest = quick().fit(np.tile([100, 100, 0], (30, 1))).forecast()
    table = rest.staffing([180, 180, np.nan], interval_length=1800)
    assert list(table["agents"]) == agents_for([100, 100, 0], 180, 1800)
    assert table.iloc[2].tolist() == [0, 0, 0, 0, 0, 1, 0, 0]
    with pytest.raises(ValueError, match="interval_length"):
        rest.staffing(180)


def test_each_interval_is_staffed_for_its_own_length(quick, calls):
    calls.columns = ["07:00-07:30", "07:30-08:00", *(f"{h}:00-{h + 1}:00" for h in range(8, 20))]
    table = quick().fit(calls[:30]).forecast().staffing(240)
    lengths = np.array([1800] * 2 + [3600] * 12)
    assert (table["service_level"] >= 0.8).all()
    assert list(table["agents_upper"]) == agents_for(table["upper"], 240, lengths)


@pytest.mark.parametrize(
    ("labels", "minutes"),
    [
        ("08:00 08:30 09:00 10:00 11:00", [30, 30, 60, 60, 60]),
        ("23:00 23:30 00:00", [30, 30, 30]),
        ("08:00-08:29 08:30-08:59 11:00-11:59", [30, 30, 60]),
        ("08:00-08:04 08:04-08:19", [4, 15]),
        ("22:00-23:30 23:30-24:00", [90, 30]),
    ],
)
def test_lengths_are_read_from_the_labels(labels, minutes):
    assert list(interval_lengths(pd.Index(labels.split())) / 60) == minutes


def test_a_break_is_no_long_interval_and_a_doubt_is_refused():
    with pytest.warns(UserWarning, match="11:30 is taken to last 30 minutes"):
        assert set(interval_lengths(pd.Index(["11:00", "11:30", "13:00", "13:30"]))) == {1800}
    with pytest.raises(ValueError, match="how long the interval 00:00"):
        interval_lengths(pd.Index(["00:00", "08:00", "08:30", "09:00"]))


def test_handle_times_are_matched_by_clock_time_in_any_form(model, calls):
    rest = model.forecast(calls.iloc[60, :5])
    times = pd.Series(np.linspace(120, 380, 14), calls.columns)
    table = rest.staffing(times, patience=60)
    assert list(table["agents_upper"]) == agents_for(table["upper"], times.to_numpy()[5:], 3600, 60)
    unpadded = {label.lstrip("0"): time for label, time in times[::-1].items()}
    for same in (times[5:], unpadded, list(times), pd.to_timedelta(times, unit="s")):
        pd.testing.assert_frame_equal(rest.staffing(same, patience=60), table)


def test_shrinkage_adds_agents_but_no_service_and_the_cap_holds(model):
    rest = model.forecast()
    plain, shrunk = rest.staffing(240), rest.staffing(240, shrinkage=0.3)
    assert list(shrunk["agents"]) == list(-(-10 * plain["agents"] // 7))
    assert shrunk.loc[:, "on_calls":].equals(plain.loc[:, "on_calls":])
    capped = rest.staffing(240, max_occupancy=0.75)["agents"]
    assert list(capped) == list(np.maximum(plain["agents"], np.ceil(plain["mean"] / 15 / 0.75)))
    assert (capped > plain["agents"]).any()


@pytest.mark.parametrize(
    "bad",
    [
        {"handle_time": 0},
        {"handle_time": [240, 240]},
        {"handle_time": {"07:00": 240}},
        {"handle_time": [np.nan] * 14},
        {"service_level": 80},
        {"answer_time": -1},
        {"patience": 0},
        {"shrinkage": 30},
        {"max_occupancy": 85},
    ],
)
def test_a_bad_staffing_argument_is_named(bad, model):
    with pytest.raises(ValueError, match=next(iter(bad))):
        model.forecast().staffing(**{"handle_time": 240, **bad})
