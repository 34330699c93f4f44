"""Forecasts of any regular series, and of many at once."""
