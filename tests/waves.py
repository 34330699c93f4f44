"""Simulated series whose true values are known."""

import numpy as np
import pandas as pd


def wave(n, freq, season, *, start="2024-01-01", seed=0, noise=1.0, **options):
    """Give a sine around 100 with normal noise, and the same without the noise."""
    truth = 100 + 20 * np.sin(2 * np.pi * np.arange(n) / season)
    times = pd.date_range(start, periods=n, freq=freq, **options)
    return pd.Series(truth + np.random.default_rng(seed).normal(0, noise, n), times), truth


def as_long(wide):
    return (
        wide.rename_axis("ds")
        .melt(ignore_index=False, var_name="unique_id", value_name="y")
        .reset_index()
    )
