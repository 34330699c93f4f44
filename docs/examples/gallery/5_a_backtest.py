"""
A backtest in three pictures
============================

Thirty simulated afternoons are forecast from their mornings. The panels show each method's error
through the afternoon, its error overall, and whether its prediction intervals hold.
"""

from bagus import datasets, forecast

calls = datasets.make_call_center(90, 14, random_state=0)
forecast.backtest(calls, cutoff="12:00", start=60).plot()
