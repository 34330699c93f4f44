"""Sparse precision matrices by BAGUS, and forecasts of the rest of a day from its start."""

__version__ = "0.1.0"
