"""The days that a forecaster remembers: dates, intervals, opening hours and the scale."""
