"""Forecasts of the rest of a day from its start."""

from bagus.forecast._recipe import aafe, conditional_mean, inverse_sqrt_transform, sqrt_transform

__all__ = ["aafe", "conditional_mean", "inverse_sqrt_transform", "sqrt_transform"]
