"""The regression's terms: events, holidays, days of the month and regressors.

Their effects add up, and the series' transform says whether the sum then multiplies or adds.
"""

from __future__ import annotations

from dataclasses import dataclass
from typing import ClassVar

import numpy as np

from bagus._time._dates import ONE_DAY, DateArray
from bagus._utils._typing import BoolArray, FloatArray, IndexArray
from bagus.forecast._data._exogenous import AlignedExogenous

HOLIDAYS, MONTH, YEAR = "holidays", "day_of_month", "time_of_year"  # the names of those components
MONTH_END = 0  # in place of a day of the month: its last open day
EVERY_DAY = (True,) * 7
HARMONICS = 4
AFTER, WEAR_OUT = "after", "wear-out"
_LONGEST_EFFECT = 60  # days
_DAYS_IN_A_YEAR = 365.2425
_LEAST_RATIO = 0.05  # to a regressor's usual value, of which the logarithm is taken


@dataclass(frozen=True)
class Pulse:
    """An intervention that starts some days after each of its dates, and decays geometrically.

    In steps that are not days, it counts the dates within each.
    """

    source: str | int  # an event's name, or a day of the month
    delay: int = 0
    decay: float = 0.0  # the share that is left a day later
    weekdays: tuple[bool, ...] = EVERY_DAY  # the days that count as passing
    unit: ClassVar[str] = "date"

    @property
    def name(self) -> str:
        return self.source if isinstance(self.source, str) else MONTH

    def strength(self, rows: AlignedExogenous) -> FloatArray:
        if isinstance(self.source, str):
            starts = rows.source.events[self.source]
        else:
            starts = _monthly(rows.dates, np.array([self.source]), self.weekdays)[0]
        if rows.stops is not None:
            return rows.count(starts)
        days = np.busday_count(starts[:, None], rows.dates, weekmask=self.weekdays) - self.delay
        felt = (rows.dates >= starts[:, None]) & (days >= 0) & (days < _LONGEST_EFFECT)
        return np.sum(felt * self.decay ** np.clip(days, 0, _LONGEST_EFFECT), axis=0)

    def features(self, rows: AlignedExogenous, waves: FloatArray) -> FloatArray:
        """The whole row first, and then the waves within it."""
        return self.strength(rows)[:, None] * waves[:, None]


@dataclass(frozen=True)
class Carryover:
    """How earlier promotions bear on a step: by a dip or a tail after one, or by wear-out."""

    name: str
    unit: str  # AFTER or WEAR_OUT

    def features(self, rows: AlignedExogenous, waves: FloatArray) -> FloatArray:
        now, quick, slow = rows.adstocks.get(self.name, np.zeros((1, 3))).T
        return (quick * (now == 0) if self.unit == AFTER else slow * now)[None, :, None]


@dataclass(frozen=True)
class Holiday:
    """The dates of a holiday within each step; with None, those of all less the days worked."""

    identity: str | None
    name: ClassVar[str] = HOLIDAYS

    def features(self, rows: AlignedExogenous, waves: FloatArray) -> FloatArray:
        given = rows.source
        dates = given.dates_by_holiday.get(self.identity, given.workdays[:0])
        if rows.stops is not None and np.all(rows.stops - rows.dates > ONE_DAY):
            dates = np.setdiff1d(dates, given.days_in_lieu)  # A week has no second Christmas.
        counts = rows.count(dates)
        if self.identity is None:
            counts -= rows.count(given.workdays)
        return counts[None, :, None]


def days_of_the_month(dates: DateArray, weekdays: tuple[bool, ...]) -> dict[int, BoolArray]:
    """For each day of the month, mark the dates on which a pulse that does not last is felt."""
    sources = np.array([*range(1, 31), MONTH_END])
    starts = _monthly(dates, sources, weekdays)
    last_felt = np.busday_offset(starts, 0, "forward", weekmask=weekdays)
    return {
        source: np.searchsorted(first, dates, "right") > np.searchsorted(last, dates)
        for source, first, last in zip(sources.tolist(), starts, last_felt, strict=True)
    }


def _monthly(dates: DateArray, sources: IndexArray, weekdays: tuple[bool, ...]) -> DateArray:
    """Give each day of the month a row of its dates, in the months around these."""
    first, last = np.array([dates.min(), dates.max()]).astype("datetime64[M]")
    months = np.arange(first - np.timedelta64(2, "M"), last + np.timedelta64(2, "M"))
    starts = months.astype("datetime64[D]")
    ends = starts[1:] - ONE_DAY
    days = np.minimum(starts[:-1] + (sources[:, None] - 1) * ONE_DAY, ends)
    if MONTH_END in sources:
        days[sources == MONTH_END] = np.busday_offset(ends, 0, "backward", weekmask=weekdays)
    return days


@dataclass(frozen=True)
class MonthlyCycle:
    """Fourier terms for a smooth rise and fall through each month."""

    name: ClassVar[str] = MONTH

    def features(self, rows: AlignedExogenous, waves: FloatArray) -> FloatArray:
        months = rows.dates.astype("datetime64[M]")
        first, following = (
            (months + np.timedelta64(step, "M")).astype("datetime64[D]") for step in (0, 1)
        )
        orders = np.arange(1, HARMONICS + 1)[:, None]
        angles = 2 * np.pi * orders * ((rows.dates - first) / (following - first))
        scales = 1 / np.sqrt(orders)
        return np.vstack([np.cos(angles) * scales, np.sin(angles) * scales])[..., None] * waves[0]


@dataclass(frozen=True)
class YearlyCycle:
    """Fourier terms for the time of year. In a table of days, each column has its coefficients."""

    harmonics: tuple[int, ...]  # the orders of the cosines; a negative one is that of a sine
    name: ClassVar[str] = YEAR

    def at(self, dates: DateArray) -> FloatArray:
        orders = np.array(self.harmonics)[:, None]
        turns = orders * dates.astype(np.float64) / _DAYS_IN_A_YEAR + (orders < 0) / 4
        return np.cos(2 * np.pi * turns)

    def features(self, rows: AlignedExogenous, waves: FloatArray) -> FloatArray:
        return self.at(rows.dates)[..., None]


@dataclass(frozen=True)
class Line:
    """A regressor's departure from its usual value.

    That of a positive one is relative, so that its coefficient is an elasticity, and the prices of
    cheap and dear products can be compared.
    """

    name: str
    usual: float
    is_relative: bool
    is_log: bool

    @classmethod
    def of(cls, name: str, values: FloatArray) -> Line:
        is_positive = bool(values.min() > 0 and (values != 1).any())
        is_constant = np.ptp(values) <= 1e-9 * np.abs(values).max()
        return cls(name, float(values.max() if is_constant else values.mean()), *[is_positive] * 2)

    @property
    def unit(self) -> str:
        return "share" if self.is_relative else "unit"

    def features(self, rows: AlignedExogenous, waves: FloatArray) -> FloatArray:
        change = rows.regressors[self.name][None] - self.usual
        change = np.where(np.abs(change) > 1e-9 * abs(self.usual), change, 0.0)
        if not self.is_relative:
            return change
        share = change / self.usual
        return np.log1p(np.maximum(share, _LEAST_RATIO - 1)) if self.is_log else share


@dataclass(frozen=True)
class Spline:
    """A linear spline in a regressor, which may differ through the day."""

    name: str
    knots: tuple[float, ...]  # the first and the last are the range seen
    reach: float  # the share of that range by which it goes on beyond either end, and then stays
    means: tuple[float, ...] = ()  # of the pieces in the history, so that a usual day has no effect

    def pieces(self, values: FloatArray) -> FloatArray:
        """Give a straight line, and then a ramp from each knot to the next."""
        knots = np.array(self.knots)[:, None, None]
        width, lows, highs = self.knots[-1] - self.knots[0], knots[:-1].copy(), knots[1:].copy()
        lows[0], highs[-1] = lows[0] - self.reach * width, highs[-1] + self.reach * width
        ramps = (np.clip(values, lows, highs) - knots[:-1]) * (4 / width)
        return np.concatenate([ramps.sum(axis=0, keepdims=True) / 2, ramps])

    def features(self, rows: AlignedExogenous, waves: FloatArray) -> FloatArray:
        """The interval's own value, then the day's mean, and then the waves within the day."""
        own = self.pieces(rows.regressors[self.name]) - np.array(self.means)[:, None, None]
        if len(waves) == 1:
            return own * waves[0]
        daily = (own * waves[0]).sum(axis=2, keepdims=True) / waves[0].sum()
        return np.concatenate([own * waves[0], daily * waves[0], *(own * w for w in waves[1:])])


Term = Pulse | Carryover | Holiday | MonthlyCycle | YearlyCycle | Line | Spline


@dataclass(frozen=True)
class Effect:
    """A term and its coefficients."""

    term: Term
    coefficients: FloatArray
    deviation: float = 0.0  # of its size, from one time to the next
    is_shared: bool = False  # whether it is the panel's mean, to which the series may add its own


@dataclass(frozen=True)
class Regression:
    """The effects that were found worth keeping."""

    effects: tuple[Effect, ...] = ()
    span: tuple[int, int] = (0, 1)  # the first open column, and the one after the last
    covariance: FloatArray | None = None  # of the coefficients, in a series by steps

    @property
    def pulses(self) -> dict[str | int, tuple[Pulse, Effect]]:
        return {
            effect.term.source: (effect.term, effect)
            for effect in self.effects
            if isinstance(effect.term, Pulse)
        }

    def parts(self, rows: AlignedExogenous, width: int) -> list[FloatArray]:
        """Give each effect by row and column."""
        waves = row_waves(self.span, width)
        features = [effect.term.features(rows, waves) for effect in self.effects]
        return [
            np.einsum("kp,krp->rp", effect.coefficients.reshape(len(own), -1), own)
            for effect, own in zip(self.effects, features, strict=True)
        ]

    def variances(self, rows: AlignedExogenous) -> FloatArray | float:
        """Give the variance of the sum of the effects in each step, as far as it is known."""
        if self.covariance is None or not self.effects:
            return 0.0
        X = np.concatenate([x.term.features(rows, np.ones((1, 1))) for x in self.effects])[..., 0]
        return np.maximum(np.sum(X * (self.covariance @ X), axis=0), 0)

    def has(self, kind: type) -> bool:
        return any(isinstance(effect.term, kind) for effect in self.effects)

    def total(self, rows: AlignedExogenous, width: int) -> FloatArray:
        return sum(self.parts(rows, width), np.zeros((1, width)))

    def by_name(self, rows: AlignedExogenous, width: int) -> dict[str, FloatArray]:
        """Give the effect of all that the user named, if only as zero, and of what was found."""
        given = rows.source
        names = [*([HOLIDAYS] if given.holidays else []), *given.events, *given.regressors]
        parts = dict.fromkeys(names, np.zeros((1, width)))
        for effect, part in zip(self.effects, self.parts(rows, width), strict=True):
            parts[effect.term.name] = parts.get(effect.term.name, 0) + part
        return parts


def row_waves(span: tuple[int, int], width: int) -> FloatArray:
    """Give a constant and, if a row has several open columns, three slow cosines over them."""
    phase = (np.arange(width) - span[0] + 0.5) / (span[1] - span[0])
    orders = np.arange(4 if span[1] - span[0] > 1 else 1)[:, None]
    return np.cos(np.pi * orders * phase) * ((phase > 0) & (phase < 1))
