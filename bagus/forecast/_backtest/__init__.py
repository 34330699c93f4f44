"""Forecasts from rolling origins: one loop, and one set of metrics."""
