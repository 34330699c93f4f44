"""Forecasts and fits as users get them: labelled tables, summaries and plots."""
