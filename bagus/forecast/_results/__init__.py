"""Forecasts and backtests as users get them, with their tables, notes and plots."""
