"""
A planner's day and week
========================

It is noon on a Thursday in a bank's call centre. We forecast the afternoon, work out the agents
that it needs, look a week ahead, and check how far such forecasts can be trusted.

The calls are real. They were collected in 2003 by Weinberg, Brown and Stroud (2007).
"""

# %%
# The history
# -----------
# The forecaster learns from a table with a row for each day and a column for each interval of the
# day. For your own export, :func:`~bagus.forecast.read_arrivals` makes that table. The bank counted
# its calls every five minutes, and we let the reader add them up to half-hours. It says what it
# understood, with totals that you can check against the phone system.

import io

from bagus import datasets, forecast

export = io.StringIO(datasets.load_bank_calls().loc[:, :"20:55"].to_csv())
calls = forecast.read_arrivals(export, interval=30, verbose=False)
print(calls.attrs["notes"])
calls.iloc[:3, :8]

# %%
# We pretend that it is noon on 9 October. The model sees the earlier days, and we give it the
# calendar of public holidays in the United States.

today = "2003-10-09"
model = forecast.IntradayForecaster(holidays="US").fit(calls[:"2003-10-08"])

# %%
# This afternoon
# --------------
# Given the morning, the model forecasts each interval that is still to come. The dashed line is
# what it expected before opening. Where the morning differs from that, the afternoon moves too.

morning = calls.loc[today, :"11:30"]
afternoon = model.forecast(morning)
afternoon.plot()

# %%
# ``lower`` and ``upper`` bound a 90% prediction interval: nine times in ten, the count should fall
# between them. We can compare them with what really came.

table = afternoon.summary_frame(level=0.9)
table.assign(actual=calls.loc[today]).head(6).round()

# %%
# The total has a prediction interval of its own. It is narrower than the sum of the rows above,
# because some of their errors cancel.

print(afternoon.total().round())
print("actual", calls.loc[today, "12:00":].sum())

# %%
# Agents
# ------
# The data have no handle times, so we make some up: a call takes four minutes, a caller waits
# 90 seconds on average before hanging up, and 30% of scheduled time goes to breaks and absence.
# The default target is to answer 80% of calls within 20 seconds. We also ask that agents spend at
# most 90% of their time on calls.

plan = afternoon.staffing(240, patience=90, shrinkage=0.3, max_occupancy=0.9)
plan.head(6).round(2)

# %%
# ``agents`` meets the target if calls come as forecast, and ``agents_upper`` meets it on a busy
# day. :doc:`../planning` explains the other columns.
#
# The week
# --------
# Seven days from today include a weekend, when the bank is closed, and Columbus Day, a holiday
# that this history has not seen. The model widens that day's prediction interval and says why.

week = model.forecast_days(7, morning)
week.plot()
print(*week.notes, sep="\n")
week.daily_totals().round()

# %%
# ``week.to_html("week.html", handle_time=240)`` puts all of this on one page to hand on.
#
# Can it be trusted?
# ------------------
# A backtest replays the past. It forecasts each of the last weeks' afternoons from only what was
# known at noon that day, by our method and by simpler ones. Look for a low error, and for a
# coverage near the 90% that was promised. :doc:`../accuracy` explains the columns.

replay = forecast.backtest(
    calls[:"2003-10-08"],
    cutoff="12:00",
    start="2003-08-01",
    forecaster=model,
    methods=["no update", "ratio rule"],
)
replay.table().round(2)

# %%
# Tomorrow
# --------
# When the day is over, give it to the model. ``model.save("bank.bagus")`` keeps the model for the
# next run, as :doc:`../saved-models` describes.

model.update(calls[:today])
print(model.forecast())
