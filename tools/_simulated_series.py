"""Simulated series of many kinds, on which the network that comes with the package is trained.

Each is a sum of random parts: noise, trends, cycles, shifts and seasons. It then goes through a
link, and may be counted, censored or given gaps. No real value is used, though the ranges were
chosen with an eye on real development series.
"""

from typing import NamedTuple

import numpy as np
from scipy import signal

from bagus.forecast._networks._context import Context
from bagus.forecast._networks._panel_season import PanelSeason


class Step(NamedTuple):
    seasons: tuple[int, int]
    lengths: tuple[int, int]
    per_year: float
    per_day: int
    share: float


STEPS = [
    Step((1, 1), (12, 70), 1, 0, 0.14),
    Step((4, 4), (14, 180), 4, 0, 0.14),
    Step((12, 12), (24, 600), 12, 0, 0.24),
    Step((52, 52), (40, 2000), 52.18, 0, 0.12),
    Step((7, 364), (50, 6000), 365.25, 1, 0.14),
    Step((5, 260), (50, 3000), 260.9, 1, 0.02),
    Step((24, 168), (200, 5000), 8766, 24, 0.11),
    Step((24, 24), (100, 2000), 8766, 0, 0.02),
    Step((12, 60), (100, 3000), 3130, 12, 0.01),
    Step((48, 336), (300, 6000), 17532, 48, 0.02),
    Step((96, 672), (400, 6000), 35064, 96, 0.01),
    Step((1, 1), (30, 1500), 50, 0, 0.03),
]


class Simulator:
    def __init__(self, rng: np.random.Generator) -> None:
        self.rng, self.step = rng, STEPS[rng.choice(len(STEPS), p=[x.share for x in STEPS])]
        self.n = int(self.between(*self.step.lengths))
        self.is_intraday = self.step.per_year > 400
        self.is_stationary = self.happens(0.2 if self.step.per_year > 4 else 0.08)

    def between(self, low: float, high: float) -> float:
        """Draw from a log-uniform distribution."""
        return np.exp(self.rng.uniform(np.log(low), np.log(high)))

    def happens(self, chance: float) -> bool:
        return self.rng.random() < chance

    def persistent(self, correlation: float, shocks: np.ndarray | None = None) -> np.ndarray:
        """Give a stationary AR(1) of unit variance."""
        shocks = self.rng.normal(size=self.n) if shocks is None else shocks
        start = [correlation * self.rng.normal()]
        return signal.lfilter([np.sqrt(1 - correlation**2)], [1, -correlation], shocks, zi=start)[0]

    def shocks(self) -> np.ndarray:
        """They may be heavy-tailed, skewed, or of a changing variance."""
        rng = self.rng
        shocks = rng.standard_t(rng.choice([3, 5, 10, 50]), self.n)
        if self.happens(0.3):
            skewed = rng.lognormal(0, 0.8, self.n) - np.exp(0.32)
            shocks += rng.choice([-1, 1, 1]) * rng.uniform(0, 1.5) * skewed
        if self.happens(0.5):
            shocks *= np.exp(rng.uniform(0, 0.7) * self.persistent(1 - self.between(0.005, 0.3)))
        return shocks / shocks.std()

    def rare(self, chance: float) -> np.ndarray:
        return self.rng.random(self.n) < chance

    def trend(self, is_smooth: bool) -> np.ndarray:
        """Add up a random walk, a drift, a slope that wanders or breaks, and shifts."""
        rng, n, between, per_year = self.rng, self.n, self.between, self.step.per_year
        slowness = min(1, (12 / per_year) ** 0.5) * (0.1 if self.is_intraday else 1)
        per_step, x = per_year**-0.6 * (0.1 if self.is_intraday else 1), np.zeros(n)
        if self.happens(0.85):
            size = (0.1 if self.is_intraday else 1) if is_smooth else between(0.03, 1) * slowness
            x += np.cumsum(self.shocks()) * size
        if self.happens(0.85 if per_year <= 12 else 0.5):
            x += np.arange(n) * rng.normal(0.7, 0.8) * between(0.3, 3) * per_step
        if self.happens(0.5):
            slope = self.persistent(1 - between(0.02, 0.6) * slowness, self.shocks())
            size = per_year**-0.4 * (1 if is_smooth else 0.5) * (1 if per_year < 100 else 0.2)
            x += np.cumsum(slope) * between(0.1, 1.2) * size
        if self.happens(0.6 if per_year <= 4 else 0.3):
            breaks = self.rare(between(1, 5) / n) * rng.normal(size=n)
            slope = signal.lfilter([1], [1, between(0.005, 0.2) - 1], breaks)
            x += np.cumsum(slope) * between(0.5, 4) * per_step
        if self.happens(0.3):
            x += np.cumsum(self.rare(between(0.5, 4) / n) * rng.normal(0, 4, n))
        return x

    def wandering(self) -> np.ndarray:
        """Give all but the seasons, in units of the noise."""
        rng, n, between = self.rng, self.n, self.between
        is_smooth = self.happens(0.7 if self.step.per_year < 2 else 0.3)
        x = self.shocks() * (rng.uniform(0, 0.3) if is_smooth else 1)
        if self.is_stationary:
            return self.with_oddities(
                x + self.persistent(1 - between(0.03, 0.9), self.shocks()) * between(0.5, 4)
            )
        if self.happens(0.6):
            x += self.persistent(1 - between(0.02, 0.8), self.shocks()) * between(0.3, 3)
        x += self.trend(is_smooth)
        if self.happens(0.6):  # calm times and rough ones
            pace = np.exp(rng.uniform(0, 0.7) * self.persistent(1 - min(between(2, 20) / n, 0.5)))
            slow = x if is_smooth else signal.lfilter([0.1], [1, -0.9], x)
            x = np.cumsum(np.diff(slow, prepend=0) * pace) + (x - slow) * pace
        return self.with_oddities(x)

    def with_oddities(self, x: np.ndarray) -> np.ndarray:
        rng, n, between = self.rng, self.n, self.between
        if self.happens(0.15):  # a cycle of no fixed length
            angle = 2 * np.pi / between(5, 150)
            radius = 1 - angle * between(0.02, 0.4)
            poles = [1, -2 * radius * np.cos(angle), radius**2]
            cycle = signal.lfilter([1], poles, rng.normal(size=n + 300))[300:]
            x += cycle / cycle.std() * between(0.5, 5)
        if self.happens(0.12):  # bursts that die away
            bursts = self.rare(between(0.02, 0.3)) * rng.exponential(1, n)
            bursts = signal.lfilter([1], [1, between(0.03, 0.7) - 1], bursts)
            x = x * between(0.1, 1) + np.log(between(0.05, 1) + bursts) * between(1, 4)
        if self.happens(0.25):
            x += self.rare(between(0.003, 0.05)) * rng.normal(rng.normal(0, 3), 4, n)
        return x

    def pattern(self, period: int) -> np.ndarray:
        """Give one cycle of unit variance, which may be smooth, or have a few peaks."""
        rng, harmonics = self.rng, np.arange(1, period // 2 + 1)
        sizes = harmonics ** -rng.uniform(0 if period <= 12 else 0.7, 2.5)
        waves = sizes * (rng.normal(size=len(sizes)) + 1j * rng.normal(size=len(sizes)))
        pattern = np.fft.irfft(np.r_[0, waves], period)
        pattern /= pattern.std()
        if self.happens(0.3):
            pattern[rng.integers(period, size=rng.integers(1, 4))] += rng.normal(0, 3)
        return (pattern - pattern.mean()) / pattern.std()

    def season(self, period: float) -> np.ndarray:
        """Repeat a pattern whose shape and size change slowly."""
        width, n_cycles = round(period), int(self.n / period) + 2
        n_changes, change = min(n_cycles, 12), self.between(0.003, 0.25) * min(24 / width, 1) ** 0.5
        change *= 0.1 if self.is_stationary else 1
        changes = np.cumsum([self.pattern(width) for _ in range(n_changes)], axis=0)
        table = self.pattern(width) + change * max(n_cycles / 60, 1) ** 0.25 * changes
        cycles, phases = np.divmod(np.arange(self.n) / period + 1e-9, 1)
        size = self.between(0.01, 0.3) * self.persistent(1 - self.between(0.02, 0.5) / period)
        rows = (cycles * n_changes // n_cycles).astype(int)
        return table[rows, (phases * width).astype(int)] * np.exp(size)

    def days_and_weeks(self, x: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """Give the rest and the seasons of a series with several steps a day."""
        rng, n, width = self.rng, self.n, self.step.seasons[0]
        n_weekdays = max(self.step.seasons[1] // width, 1)
        day, days = self.season(width), (np.arange(n) + rng.integers(7 * width)) // width
        if self.happens(0.4):
            day = np.maximum(day, rng.uniform(-1, 0.3))  # quiet nights
        if n_weekdays > 1 and self.happens(0.75):
            weekend = day * rng.random() + rng.uniform(0, 0.8) * self.season(width)
            day = np.where(days % n_weekdays > 4, weekend + rng.normal(-0.4, 0.5), day)
            weekdays = self.pattern(n_weekdays)[days % n_weekdays] * (1 + day * rng.random())
            day += rng.uniform(0, 0.15) * weekdays
            day += self.between(0.01, 0.3) * np.resize(self.pattern(n_weekdays * width), n)
        size = self.between(1, 80)
        x = x * np.exp(rng.uniform(-0.2, 0.7) * day.clip(-2, 2))
        is_odd = self.rare(self.between(0.003, 0.05))[days] & self.happens(0.6)
        x -= is_odd * size * (day * rng.random() + rng.random())
        levels = self.persistent(rng.uniform(0, 0.95), self.shocks())[days]
        levels = np.convolve(levels, np.full(width // 3, 1 / (width // 3)), "same")
        return x + levels * self.between(0.2, 3) * (1 + rng.uniform(0, 0.7) * day), size * day

    def years_and_weeks(self, x: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        rng, (short, long), per_year = self.rng, self.step.seasons, self.step.per_year
        year = per_year if self.happens(0.7) else long
        seasons = np.zeros(self.n)
        for period in [short] * (long > short) + [year] * (long > 1):
            if self.happens(0.7):
                season = self.season(period)
                seasons += self.between(0.3, 12) * season
                if self.happens(0.6 if self.is_stationary else 0.3):  # The noise has a season too.
                    swings = x - signal.lfilter([1 / period], [1, 1 / period - 1], x - x[0]) - x[0]
                    x = x + swings * np.expm1(rng.uniform(0, 0.5) * season.clip(-2, 2))
        if per_year == 12 and self.happens(0.15):  # the frequency of trading days
            angles = 2 * np.pi * (0.348 * np.arange(self.n) + rng.random())
            x = x + self.between(0.5, 3) * np.sin(angles)
        return x, seasons

    def observed(self, means: np.ndarray) -> np.ndarray:
        """Count, censor or round positive values."""
        rng, between, kind = self.rng, self.between, self.rng.random()
        if kind < 0.3:
            rates, shape = means / means.mean() * between(0.05, 100), between(0.3, 50)
            if self.happens(0.3):  # promotions
                is_on = self.persistent(rng.uniform(0.2, 0.95)) > rng.uniform(0.5, 2)
                rates *= np.where(is_on, between(1.5, 8), 1)
            if self.happens(0.25):  # out of stock, or of use
                is_off = self.persistent(1 - between(0.001, 0.1)) > rng.uniform(0, 2)
                rates *= np.where(is_off, rng.uniform(0, 0.1), 1)
            counts = rng.poisson(rates * rng.gamma(shape, 1 / shape, self.n)) * 1.0
            return counts * rng.gamma(4, 3, self.n) if self.happens(0.15) else counts
        if kind < 0.35:
            return np.maximum(means - np.quantile(means, rng.uniform(0, 0.6)), 0)
        return np.round(means / means.mean() * between(100, 1e5)) if kind < 0.6 else means

    def series(self) -> tuple[Context, PanelSeason]:
        """Give a series, and the season of a panel that may be like it, unlike it or absent."""
        rng, n, x = self.rng, self.n, self.wandering()
        x, seasons = self.days_and_weeks(x) if self.is_intraday else self.years_and_weeks(x)
        size = min(
            self.between(0.02 if self.is_stationary else 0.004, 0.4),
            self.between(0.3, 1.5) / (x + seasons).std(),
        )
        x, seasons = size * (x - x[rng.integers(n)]), size * seasons
        lowest, kind = min((x + seasons).min(), 0), rng.random()

        def link(x: np.ndarray) -> np.ndarray:
            if kind < 0.6:
                return np.exp(x)
            return (1 + (x - lowest) / 2) ** 2 if kind < 0.7 else 1 + x - min(lowest + 0.5, 0)

        has_floor = kind < 0.94
        values = self.observed(link(x + seasons)) if has_floor else x + seasons
        if self.happens(0.15):
            values[1:-1][self.rare(rng.uniform(0, 0.15))[1:-1]] = np.nan
        context = Context(values, np.zeros(n), 0, self.step.seasons, self.step.per_day, has_floor)
        if self.happens(0.35):
            return context, PanelSeason()
        theirs = seasons * rng.lognormal(-0.1, 0.3)
        if self.step.seasons[1] > 1 and (not seasons.any() or self.happens(0.3)):
            other = self.season(self.step.seasons[1]) * self.between(0.01, 0.3)
            theirs = theirs * rng.random() + other * self.happens(0.7)
        noise = size * self.between(0.03, 0.5) * self.shocks()
        means = np.maximum(link(x.mean() + theirs + noise), 0.01)
        panel = PanelSeason.of([Context(means, np.zeros(n), 0, self.step.seasons, 0, True)])
        if self.happens(0.3):  # It is younger than its panel.
            context = context[-int(self.between(6, n)) :]
        return context, panel
