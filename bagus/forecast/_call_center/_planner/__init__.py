"""Forecasts of days as a planner gets them, with their sentences, plots, pools and page."""
