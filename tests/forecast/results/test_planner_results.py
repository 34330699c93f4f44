"""The week, the sentences, the plots and the page, on forecasts whose figures are known."""

import re
from html.parser import HTMLParser

import numpy as np
import pandas as pd
import pytest
from scipy import stats

from bagus.forecast import PeriodForecast, backtest
from bagus.forecast._call_center._planner._context import DayContext, RecentDays
from bagus.forecast._call_center._planner._page._chart import Layer, chart
from bagus.forecast._call_center._planner._wording import comparisons
from bagus.forecast._errors._distribution import Empirical

MARKUP = '<script>alert("x")</script> & $a^$ {{ 7 * 7 }}'


class Page(HTMLParser):
    """What a browser would make of a page: its tags, their attributes and its words."""

    def __init__(self, html):
        super().__init__()
        self.tags, self.attributes, self.pieces = set(), set(), []
        self.feed(html)
        self.text = " ".join(" ".join(self.pieces).split())

    def handle_starttag(self, tag, attributes):
        self.tags.add(tag)
        self.attributes |= {name for name, _ in attributes}

    def handle_data(self, data):
        self.pieces.append(data)


@pytest.fixture
def rest(model, calls):
    return model.forecast(calls.iloc[60, :5])


@pytest.fixture
def two_days(model, rest):
    """Monday afternoon and Tuesday, whose paths are 10 and 20 an interval times a shared factor."""
    means = np.repeat([10.0, 20.0], [9, 14])
    paths = np.outer(stats.norm(1, 0.1).ppf((np.arange(4000) + 0.5) / 4000), means)
    return PeriodForecast([rest, model.forecast([], date="2024-03-26")], Empirical(paths, means))


def test_the_period_s_total_comes_from_joint_paths_of_the_unknown_cells(two_days, rest):
    exact = stats.norm(9 * 10 + 14 * 20, 37).ppf([0.5, 0.1, 0.9])
    total, table = two_days.total(0.8), two_days.summary_frame()
    assert list(total[["median", "lower", "upper"]]) == pytest.approx(exact, rel=0.01)
    assert total["mean"] == pytest.approx(table["mean"].sum())
    assert list(two_days.daily_totals().loc["2024-03-25"]) == list(rest.total())
    paths = two_days.simulate(5, random_state=0)
    assert paths.columns.equals(table.index)
    np.testing.assert_allclose(paths.iloc[:, -1], 2 * paths.iloc[:, 0])


def test_the_period_is_staffed_day_by_day(two_days):
    table = two_days.staffing(240, patience=90)
    assert table.index.equals(two_days.summary_frame().index)
    expected = two_days.days[1].staffing(240, patience=90)
    np.testing.assert_array_equal(table.loc["2024-03-26"], expected)


def test_the_sentences_compare_the_whole_day(rest):
    whole = rest.total()["mean"] + rest.observed.sum()
    rest.usual[:] = whole / 14 / 1.25
    opening = np.full(14, whole / 14 / 0.9)
    rest._context = DayContext(
        at_opening=opening, holiday="Cup Day", events=("mail",), unusual=True
    )
    text = " ".join(comparisons(rest, "{:,.0f}".format))
    assert f"25% above a usual Monday, which has {whole / 1.25:,.0f}" in text
    assert f"moved down 10% from {whole / 0.9:,.0f}" in text
    assert all(words in text for words in ("holiday: Cup Day", "event: mail", "is unusual"))


def test_the_page_holds_the_library_s_figures(rest, two_days, tmp_path):
    actual = np.full((4, 14), 100.0)
    predicted = np.where(np.arange(14) < 5, np.nan, actual * [[1.1], [0.8], [1], [1.1]])
    recent = RecentDays(pd.date_range("2024-03-19", periods=4), actual, predicted)
    rest._context = DayContext(recent=recent, week=lambda: two_days)
    html = rest.to_html(tmp_path / "day.html", level=0.8, handle_time=240, shrinkage=0.3)
    assert (tmp_path / "day.html").read_text("utf-8") == html
    text, total = Page(html).text, rest.total(0.8)
    agents = rest.staffing(240, shrinkage=0.3)["agents"]
    assert "{mean:,.0f} 80% range {lower:,.0f} to {upper:,.0f}".format(**total) in text
    assert f"Most agents needed {agents.max()} at {agents.idxmax()}" in text
    assert f"{agents.sum():,} agent-hours" in text
    assert f"Tue 26 Mar {two_days.daily_totals()['mean'].iloc[1]:,.0f}" in text
    assert "by 10.0% on average" in text
    assert "Wed 20 Mar: 720 forecast and 900 actual" in text


def test_labels_stay_text_and_the_page_fetches_nothing(quick, calls):
    calls.columns = [f"{MARKUP} {number}" for number in range(14)]
    rest = quick().fit(calls[:30]).forecast([])
    rest._context, rest.notes = DayContext(holiday=f"h{MARKUP}"), (f"n{MARKUP}",)
    html = rest.to_html(title=f"t{MARKUP}", handle_time=240, interval_length=3600)
    page = Page(html)
    assert all(f"{start}{MARKUP}" in page.text for start in "hnt")
    assert f"{MARKUP} 13" in page.text
    assert not page.tags & {"script", "link", "img", "iframe"}
    assert not page.attributes & {"src", "href"}
    assert not re.search(r"url\(|@import|https?:", html)


def test_a_week_that_cannot_be_forecast_leaves_a_note(rest):
    def week():
        raise ValueError("No temperature for Friday.")

    rest._context = DayContext(week=week)
    assert "The week ahead is left out. No temperature for Friday." in rest.to_html()


def test_closed_finished_undated_and_negative_days_make_a_page(model, quick, calls):
    prices = quick(transform="none").fit(calls[:30].to_numpy() - 300.5).forecast([])
    staffed = {"handle_time": 240, "interval_length": 3600}
    for day in (model.forecast([], date="2024-03-30"), model.forecast(calls.iloc[60]), prices):
        assert not re.search(r"\b(nan|inf|None)\b", day.to_html(**staffed))


def test_staffing_options_without_a_handle_time_are_refused(rest):
    with pytest.raises(ValueError, match="handle_time"):
        rest.to_html(patience=90)


def test_a_chart_puts_values_at_their_ticks_and_breaks_at_gaps():
    drawn = chart("", [Layer("a", "actual", [0, 50, np.nan, 100])], {1: "second"})
    assert drawn.paths[0][2] == "M12.50,100.0 37.50,50.0 M81.25,0.0 93.75,0.0"
    assert drawn.x_ticks == [(37.5, "second")]
    assert {(100, "0"), (0, "100")} <= set(drawn.y_ticks)


def test_no_legend_covers_a_plot_or_leaves_the_figure(rest, two_days, quick, calls):
    result = backtest(calls[:36], 5, 30, forecaster=quick(), methods=["no update", "ratio rule"])
    figures = [rest.plot().figure, two_days.plot().figure, result.plot()]
    for figure in figures:
        figure.draw_without_rendering()
        legends = [ax.get_legend().get_window_extent() for ax in figure.axes if ax.get_legend()]
        assert legends
        for box in legends:
            assert all(figure.bbox.contains(*corner) for corner in box.corners())
            assert not any(box.overlaps(ax.bbox) for ax in figure.axes)
            assert not any(box.overlaps(ax.xaxis.get_tightbbox()) for ax in figure.axes)
