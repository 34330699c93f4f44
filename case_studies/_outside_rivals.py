"""Forecasters that share nothing with ours: LightGBM, Holt-Winters and a mean of weekdays.

Each takes the square roots of a history, a row per day, and its calendar. It walks forward from
row ``start`` with ``seen`` intervals of each day known, and returns roots for the rest.
"""

import numpy as np
import pandas as pd
from scipy import ndimage, optimize, signal, special, stats

LEAST_ROOT = 0.5  # of no calls
REFIT_EVERY = 10
WARM_UP = 7
N_TREES = 250
DAYS_FOR_MONTHS = 90


def mean_of_four_weekdays(roots: np.ndarray, calendar: pd.DataFrame, start: int) -> np.ndarray:
    """Average the last four days of the same weekday, which are known a week ahead."""
    by_weekday = pd.DataFrame(roots**2).groupby(calendar["weekday"])
    means = by_weekday.transform(lambda days: days.shift().rolling(4, min_periods=1).mean())
    return np.sqrt(means.to_numpy()[start:])


def lightgbm(roots: np.ndarray, calendar: pd.DataFrame, start: int, seen: int) -> np.ndarray:
    """Average trees on a reference day's errors, and trees on what a linear fit leaves of them."""
    import lightgbm

    if start < DAYS_FOR_MONTHS:
        calendar = calendar.drop(columns="day_of_month", errors="ignore")
    reference, slopes, others = _features(pd.DataFrame(roots), calendar, seen)
    errors = (roots - reference)[:, seen:]
    features = np.concatenate([slopes, others], axis=2)
    options = {
        "objective": "l1",
        "learning_rate": 0.04,
        "num_leaves": 15,
        "min_data_in_leaf": max(errors.shape[1], 20),
        "feature_fraction": 0.4,
        "max_bin": 63,
        "num_threads": 1,
        "seed": 0,
        "verbose": -1,
    }
    blocks = []
    for first in range(start, len(roots), REFIT_EVERY):
        train = ~np.isnan(errors)
        train[:WARM_UP] = train[first:] = False
        block = slice(first, first + REFIT_EVERY)
        rows = features[block].reshape(-1, features.shape[2])
        forecasts = []
        for offset in (np.zeros_like(errors), _linear_fit(slopes, errors, train)):
            data = lightgbm.Dataset(features[train], (errors - offset)[train])
            trees = lightgbm.train(options, data, N_TREES)
            forecasts.append(offset[block].ravel() + trees.predict(rows, num_threads=1))
        blocks.append(np.mean(forecasts, axis=0).reshape(-1, errors.shape[1]))
    return np.maximum(reference[start:, seen:] + np.vstack(blocks), LEAST_ROOT)


def _features(
    roots: pd.DataFrame, calendar: pd.DataFrame, seen: int
) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """Return a reference for each day, features that may act linearly, and those for trees only.

    Row i uses only the rows before it and its own first ``seen`` intervals.
    """
    n_days, width = roots.shape
    weekday = calendar["weekday"]
    ordinary = roots.mask(calendar["holiday"], axis=0)

    def fading(table: pd.DataFrame, half_life: float) -> pd.DataFrame:
        return table.ewm(halflife=half_life, ignore_na=True).mean().shift()

    def by_weekday(table: pd.DataFrame, half_life: float) -> pd.DataFrame:
        return table.groupby(weekday, group_keys=False).apply(fading, half_life).sort_index()

    def blurred(table: pd.DataFrame, share: float) -> np.ndarray:
        return ndimage.gaussian_filter1d(table.fillna(0), share * width, axis=1, mode="nearest")

    # Whole weeks, so that the level does not depend on the day of the week.
    level = fading(ordinary.ffill().rolling(weekday.nunique(), min_periods=1).mean(), 3)
    reference = level + by_weekday(ordinary - level, 5).fillna(0)
    errors = roots - reference
    smooth = pd.DataFrame(blurred(errors, 0.025))
    # A holiday is likeliest to resemble the quietest day of the week.
    profiles = np.array([fading(ordinary.where(weekday == d, axis=0), 3) for d in set(weekday)])
    which = np.nan_to_num(profiles.mean(axis=2), nan=np.inf).argmin(axis=0)
    quietest = profiles[which, np.arange(n_days)]
    others = [
        level,
        roots.shift(),
        *(by_weekday(ordinary, half_life) for half_life in (0.1, 2, 50)),
        ordinary.groupby(weekday).transform(lambda x: x.shift().rolling(5, 1).median()),
        blurred(reference, 0.01),
    ]
    slopes = [other - reference for other in others]
    slopes += [smooth.shift(), smooth.shift(2), fading(smooth, 3), smooth.groupby(weekday).shift()]
    slopes.append((quietest - reference).mul(calendar["holiday"], axis=0))

    def mean_error(first: int, last: int) -> pd.Series:
        return errors.iloc[:, first:last].mean(axis=1)

    daily = [mean_error(-span, width).shift() for span in (1, max(width // 6, 1), width)]
    daily += [calendar[name] for name in ("holiday", "eve", "after") if name in calendar]
    if seen:
        for span in sorted({1, 2, 4, seen // 6 or 1, seen // 3 or 1, seen}):
            daily.append(mean_error(seen - span, seen))
        daily.append(mean_error(0, seen // 2 or 1))
        daily.append(mean_error(seen - 1, seen) - mean_error(max(seen - 4, 0), seen))
        for span in (seen // 6 or 1, seen):
            morning = mean_error(seen - span, seen)
            daily.append(morning - morning.shift())
            due = reference.iloc[:, seen - span : seen].mean(axis=1)
            slopes.append(reference.mul(morning / due, axis=0))
    labels = [calendar[name] for name in ("weekday", "day_of_month") if name in calendar]

    def stacked(by_cell: list, by_day: list) -> np.ndarray:
        layers = [*by_cell, *(np.asarray(column, float)[:, None] for column in by_day)]
        return np.stack([np.broadcast_to(x, roots.shape) for x in layers], axis=2)[:, seen:]

    return (
        reference.to_numpy(),
        stacked(slopes, daily),
        stacked([np.arange(width), reference], labels),
    )


def _linear_fit(features: np.ndarray, errors: np.ndarray, train: np.ndarray) -> np.ndarray:
    """Fit a ridge regression with Huber's weights, whose slopes bend along the day."""
    width = errors.shape[1]
    design = np.nan_to_num(features)
    design = design - design[train].mean(axis=0)
    spread = design[train].std(axis=0)
    design = design[..., spread > 1e-9] / spread[spread > 1e-9]
    ahead = np.linspace(0, 1, width)[:, None]
    design = np.concatenate([design * bend for bend in (1, 0.5 - ahead, 0.002**ahead)], axis=2)
    X, y = design[train], errors[train]
    # Cells of one day err together, so the penalty grows with their number.
    penalty = 3 * width * np.eye(X.shape[1])
    residuals = y
    for _ in range(5):
        weighted = X.T / np.maximum(np.abs(residuals) / np.median(np.abs(residuals)), 1)
        coefficients = np.linalg.solve(weighted @ X + penalty, weighted @ y)
        residuals = y - X @ coefficients
    return design @ coefficients


def holt_winters(roots: np.ndarray, calendar: pd.DataFrame, start: int, seen: int) -> np.ndarray:
    """Run Taylor's double-seasonal smoothing with autocorrelated errors, tuned for this cut-off.

    Holidays are an eighth day of the week, if that does better on the first ``start`` days.
    """
    weekday, holiday = calendar["weekday"].to_numpy(), calendar["holiday"].to_numpy()
    n_first = 35 if start >= DAYS_FOR_MONTHS else 21
    first = pd.DataFrame(roots[:n_first]).mask(calendar["holiday"][:n_first], axis=0)
    weekly = first.groupby(weekday[:n_first]).mean().reindex(range(7)).fillna(first.mean())
    seasons = np.vstack([weekly, weekly.loc[weekly.sum(axis=1).idxmin()]])

    def loss(logits: np.ndarray, kinds: np.ndarray) -> float:
        forecasts = _smooth(roots[:start], kinds, seasons, special.expit(logits), seen)
        return np.nanmean(np.abs(forecasts - roots[:start, seen:])[n_first:])

    starts = stats.qmc.scale(stats.qmc.Halton(4, seed=0).random(40), [-7, -4, -4, 0], [-1, 0, 0, 5])
    fits = []
    for kinds in [weekday, np.where(holiday, 7, weekday)][: 1 + holiday[:start].any()]:
        for logits in sorted(starts, key=lambda x, kinds=kinds: loss(x, kinds))[:2]:
            simplex = logits + np.vstack([np.zeros(4), np.eye(4)])
            options = {"maxfev": 120, "initial_simplex": simplex}
            fit = optimize.minimize(loss, logits, (kinds,), "Nelder-Mead", options=options)
            fits.append((fit, kinds))
    fit, kinds = min(fits, key=lambda each: each[0].fun)
    return np.maximum(
        _smooth(roots, kinds, seasons, special.expit(fit.x), seen)[start:], LEAST_ROOT
    )


def _smooth(
    roots: np.ndarray, kinds: np.ndarray, seasons: np.ndarray, rates: np.ndarray, seen: int
) -> np.ndarray:
    """Forecast each day from its cut-off. A season changes once a day, so a day is one filter."""
    level_rate, daily_rate, weekly_rate, persistence = rates
    seasons, level, last_error = seasons.copy(), 0.0, 0.0
    decay = persistence ** np.arange(1, roots.shape[1] - seen + 1)
    forecasts = np.empty((len(roots), len(decay)))
    for row, (day, kind) in enumerate(zip(roots, kinds, strict=False)):
        rest = np.where(np.isnan(day), level, day - seasons[kind])
        # The level on the eve of each interval.
        levels, after = signal.lfilter([0, level_rate], [1, level_rate - 1], rest, zi=[level])
        errors = rest - levels
        latest = errors[seen - 1] if seen else last_error
        forecasts[row] = seasons[kind, seen:] + levels[seen] + decay * latest
        seasons[kind] += weekly_rate * errors
        if kind < 7:  # a holiday says nothing of other days
            seasons += daily_rate * errors
            level, last_error = after[0], errors[-1]
    return forecasts
