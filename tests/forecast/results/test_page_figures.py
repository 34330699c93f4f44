"""What the page shows of a day that is far from usual, read back as a planner would read it."""

import re

import numpy as np
import pytest
from numpy.testing import assert_allclose


def words(html):
    return " ".join(re.sub(r"<[^>]+>", " ", html).split())


def drawn(html, style):
    """Read a line of the first chart against its axis: the intervals' numbers, and the values."""
    figure = re.search(r"<figure>.*?</figure>", html, re.S)[0]
    ticks = re.findall(r'class="y" style="top: ([\d.]+)%"><span>([\d,.]+)<', figure)
    tops, values = np.array([(top, text.replace(",", "")) for top, text in ticks], float).T
    outline = re.search(rf'<path class="{style}" d="M([^"]+)"', figure)[1]
    x, y = np.array([point.split(",") for point in outline.split()], float).T
    return list((14 * x / 100).astype(int)), np.polyval(np.polyfit(tops, values, 1), y)


@pytest.fixture(scope="module", params=[1.4, 0.6], ids=["busy", "quiet"])
def odd_day(request, shared_model):
    """The morning's multiple of a usual one, the forecast that follows, and its page."""
    morning = (request.param * shared_model.forecast().usual.iloc[:5]).round()
    rest = shared_model.forecast(morning, last_interval="complete")
    return request.param, rest, rest.to_html()


def test_the_headline_is_above_usual_on_a_busy_day_and_below_on_a_quiet_one(odd_day):
    factor, rest, html = odd_day
    change = int(re.search(r"Against a usual Monday ([+-]\d+)%", words(html))[1])
    whole = rest.observed.sum() + rest.total()["mean"]
    assert np.sign(change) == np.sign(factor - 1)
    assert change == pytest.approx(100 * (whole / rest.usual.sum() - 1), abs=0.5)


def test_each_line_and_band_of_the_chart_is_what_its_legend_says(odd_day):
    _, rest, html = odd_day
    median, hours = rest.summary_frame()["median"], list(range(14))
    assert (median - rest.usual).abs().max() > 30  # or one line could pass for the other
    expected = {
        "forecast": (hours[5:], median),
        "usual": (hours, rest.usual),
        "actual": (hours[:5], rest.observed.dropna()),
    }
    for style, level in (("band0", 0.9), ("band1", 0.5)):
        frame = rest.summary_frame(level)
        expected[style] = (hours[5:] + hours[:4:-1], np.r_[frame["upper"], frame["lower"][::-1]])
    for style, (intervals, values) in expected.items():
        x, y = drawn(html, style)
        assert x == intervals, style
        assert_allclose(y, values, atol=1, err_msg=style)


def test_the_week_s_days_add_up_to_its_last_row_once_the_first_has_begun(odd_day):
    text = words(odd_day[2]).replace(",", "")
    days = [int(calls) for calls in re.findall(r"\w{3} \d+ Mar (\d+) \d+ to \d+", text)]
    whole, lower, upper = map(int, re.search(r"In all (\d+) (\d+) to (\d+)", text).groups())
    assert len(days) == 5
    assert whole == pytest.approx(sum(days), abs=3)  # each figure is rounded
    assert lower < sum(days) < upper


def test_a_short_interval_is_drawn_at_its_rate(calls, quick):
    calls.iloc[:, -1] = (calls.iloc[:, -1] / 6).round()
    calls.attrs["minutes"] = dict.fromkeys(calls.columns, 60) | {"20:00": 10}
    rest = quick().fit(calls).forecast()
    median, html = rest.summary_frame()["median"], rest.to_html()
    assert_allclose(drawn(html, "forecast")[1][-2:], median[-2:] * [1, 6], atol=2)
    assert "20:00 lasts 10 minutes" in words(html)


def test_a_change_is_said_once_and_no_column_is_all_zeros(odd_day):
    text = words(odd_day[2])
    change = re.search(r"Against a usual Monday [+-](\d+%)", text)[1]
    assert len(re.findall(rf"\b{change}(?! range)", text.partition("Staffing")[0])) <= 2
    assert not re.search(r"\d 0% ", text)


def test_a_gap_in_the_morning_is_not_still_to_come(model, calls):
    morning = calls.iloc[60, :5].where(calls.columns[:5] != "08:00")
    text = words(model.forecast(morning).to_html(handle_time=240))
    rows = text.partition("Interval by interval")[2].partition("Notes")[0]
    assert re.findall(r"\d\d:00", rows) == list(calls.columns[5:])
    assert "Past, but with no value: 08:00" in text
