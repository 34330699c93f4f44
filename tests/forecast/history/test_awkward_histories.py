import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from pandas.testing import assert_frame_equal

from bagus import datasets, forecast

MONDAY, FRIDAY, SATURDAY = "2024-04-22", "2024-04-26", "2024-04-27"


def means(model, date=MONDAY, so_far=()):
    return model.forecast(so_far, date=date).summary_frame()["mean"]


@pytest.mark.parametrize("blank", [0.0, np.nan])
def test_closed_hours_and_days_are_zero_and_leave_the_rest_alone(blank, calls, quick):
    hours = [f"{hour:02d}:00" for hour in range(24)]
    padded = calls.reindex(pd.date_range("2024-01-01", "2024-04-21"), columns=hours).fillna(blank)
    model, plain = quick().fit(padded), quick().fit(calls)
    assert model.next_date_ == pd.Timestamp(MONDAY)
    assert (model.forecast(date=SATURDAY).summary_frame() == 0).all(axis=None)
    assert "closed" in plain.forecast(date=SATURDAY).notes[0]
    frame = model.forecast([blank] * 7 + [150, 300]).summary_frame()
    assert (frame.loc["21:00":] == 0).all(axis=None)
    assert_allclose(frame.loc["09:00":"20:00", "mean"], means(plain, so_far=[150, 300]), rtol=0.002)


@pytest.mark.parametrize("blank", [0.0, np.nan])
def test_hours_may_differ_by_weekday(blank, calls, quick):
    early = calls.copy()
    early.loc[early.index.day_of_week == 4, "15:00":] = blank
    model, plain = quick().fit(early), quick().fit(calls)
    assert model.next_date_ == pd.Timestamp(MONDAY)
    assert (means(model, FRIDAY)["15:00":] == 0).all()
    assert_allclose(means(model, FRIDAY)[:"14:00"], means(plain, FRIDAY)[:"14:00"], rtol=0.06)
    assert_allclose(means(model), means(plain), rtol=0.06)


def test_new_opening_hours_are_picked_up(calls, quick):
    changed = calls.copy()
    changed.iloc[-20:, -1] = 0
    changed.iloc[:-20, 0] = 0
    result = means(quick().fit(changed))
    assert result.iloc[-1] == 0
    assert result.iloc[0] == pytest.approx(means(quick().fit(calls)).iloc[0], rel=0.15)


@pytest.mark.parametrize(
    ("share", "rows"),
    [(0, [0, 79]), (0.5, [79]), (3, [79]), (0.1, [78, 79]), (0.5, [73, 74, 75, 76])],
)
def test_holidays_do_not_drag_the_baseline(share, rows, calls, quick):
    odd = calls.copy()
    odd.iloc[rows] = (share * odd.iloc[rows]).round()
    model = quick().fit(odd)
    without = quick().fit(calls, exclude=calls.index[rows])
    assert means(model).sum() == pytest.approx(means(without).sum(), rel=0.05)
    assert f"{calls.index[rows[-1]]:%Y-%m-%d}" in model.notes_[-1]


def test_an_outage_counts_as_a_gap_in_the_history_and_today(calls, quick):
    down, unknown = calls.copy(), calls.copy()
    down.iloc[-1, 3:7], unknown.iloc[-1, 3:7] = 0, np.nan
    model = quick().fit(down)
    assert_allclose(means(model), means(quick().fit(unknown)))
    after_zero, after_gap = (model.forecast([150, x, 500]).summary_frame() for x in (0, np.nan))
    assert_allclose(after_zero["median"], after_gap["median"][1:])
    assert "08:00" in model.forecast([150, 0, 500]).notes[0]


def test_an_excluded_day_has_no_effect_whatever_it_holds(calls, quick):
    def frame(value):
        table = calls.copy()
        table.loc[["2024-02-06", "2024-04-18"]] = value
        model = quick().fit(table.iloc[:70], exclude=["2024-02-06", "2024-04-18"])
        return model.update(table).forecast([150]).summary_frame()

    assert_frame_equal(frame(400), frame(-1))


@pytest.mark.parametrize("dated", [True, False])
def test_an_unfinished_last_day_is_the_one_to_forecast(dated, calls, quick):
    table = calls if dated else calls.reset_index(drop=True)
    at_noon = table.iloc[:61].copy()
    at_noon.iloc[-1, 5:] = np.nan
    model, plain = quick().fit(at_noon), quick().fit(table.iloc[:60])
    expected = plain.forecast(table.iloc[60, :5]).summary_frame()
    assert_frame_equal(model.forecast().summary_frame(), expected)
    assert_frame_equal(plain.update(at_noon.iloc[-1]).forecast().summary_frame(), expected)
    expected = quick().fit(table.iloc[:60]).update(table.iloc[60:62]).forecast().summary_frame()
    assert_frame_equal(model.update(table.iloc[60:62]).forecast().summary_frame(), expected)


def test_missing_cells_do_little_harm(calls, quick):
    gappy = calls.mask(np.random.default_rng(0).random(calls.shape) < 0.3)
    assert_allclose(means(quick().fit(gappy)), means(quick().fit(calls)), rtol=0.12)


def test_a_negative_count_is_named(calls, model, quick):
    calls.loc["2024-02-06", "09:00"] = -3
    with pytest.raises(ValueError, match="-3 on 2024-02-06 at interval 09:00"):
        quick().fit(calls)
    with pytest.raises(ValueError, match="-1 at interval 08:00"):
        model.forecast([5, -1])


def test_ten_days_give_a_plain_forecast_until_there_are_twenty(calls, quick):
    model = quick().fit(calls.iloc[:10])
    rest = model.forecast(calls.iloc[10, :5])
    assert "plain baseline" in rest.notes[0]
    assert "10 usable days" in " ".join(str(model.summary()).split())
    assert_allclose(rest.summary_frame()["median"], rest.baseline[5:])
    assert rest.total()["lower"] < calls.iloc[10, 5:].sum() < rest.total()["upper"]
    assert model.update(calls.iloc[:19]).forecast().notes
    assert not model.update(calls.iloc[:20]).forecast().notes


@pytest.mark.parametrize("shorten", [lambda c: c.iloc[:2], lambda c: 0 * c, lambda c: c * np.nan])
def test_too_few_days_are_named(shorten, calls, quick):
    with pytest.raises(ValueError, match="usable days"):
        quick().fit(shorten(calls))


def test_two_calls_a_day_give_a_plain_forecast_of_two_calls(quick):
    calls = datasets.make_call_center(120, 28, calls_per_day=2, random_state=0)
    rest = quick().fit(calls).forecast()
    assert "plain baseline" in rest.notes[0]
    assert rest.total()["mean"] == pytest.approx(2, abs=0.4)
    assert rest.total()["lower"] == 0
    assert 4 <= rest.total()["upper"] <= 6
    assert rest.simulate(4000, 0).sum(axis=1).mean() == pytest.approx(rest.total()["mean"], 0.05)


@pytest.mark.parametrize("shape", [(40, 6), (40, 1), (6, 3)])
def test_a_series_that_never_varies_is_forecast_exactly(shape, quick):
    model = quick().fit(np.full(shape, 12))
    assert_allclose(model.forecast().summary_frame(), 12)
    assert_allclose(model.forecast().total(), 12 * shape[1])
    assert "Usable days" in str(model.summary())


@pytest.mark.parametrize("seed", range(8))
def test_any_small_messy_history_gives_ordered_non_negative_figures(seed, quick):
    rng = np.random.default_rng(seed)
    n_days, p = rng.integers(8, 45), rng.integers(2, 30)
    calls = datasets.make_call_center(
        n_days, p, calls_per_day=p * 10 ** rng.uniform(-0.5, 2), random_state=rng
    )
    calls = calls.mask(rng.random(calls.shape) < rng.choice([0, 0.1]))
    calls = calls.mask(rng.random(calls.shape) < 0.05, 0)
    rest = quick().fit(calls).forecast(rng.poisson(3, rng.integers(p)))
    for figures in (rest.summary_frame(), rest.total().to_frame().T):
        assert np.isfinite(figures).all(axis=None)
        assert (figures >= 0).all(axis=None)
        assert (np.diff(figures[["lower", "median", "upper"]], axis=1) >= 0).all()


def test_a_label_with_dollars_stays_text_in_plots(calls, quick):
    calls.columns = [f"$^{{{number}$" for number in range(14)]
    axes = [
        quick().fit(calls).forecast([150]).plot(),
        forecast.backtest(calls, 0, 77, forecaster=quick(), methods=[]).plot_intervals(),
    ]
    for ax in axes:
        ax.figure.canvas.draw()
        assert ax.get_xticklabels()[0].get_text() == r"\$^{0\$"
