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

HOLIDAYS, MONTH = "holidays", "day_of_month"  # the names of those components
MONTH_END = 0  # in place of a day of the month: its last open day
EVERY_DAY = (True,) * 7
HARMONICS = 4
_LONGEST_EFFECT = 60  # days


@dataclass(frozen=True)
class Pulse:
    """An intervention that starts some days after each of its dates, and decays geometrically.

    In steps that are not days, it counts the dates within each.
    """

    source: str | int | None  # an event's name, a day of the month, or None for the holidays
    delay: int = 0
    decay: float = 0.0  # the share that is left a day later
    weekdays: tuple[bool, ...] = EVERY_DAY  # the days that count as passing

    @property
    def name(self) -> str:
        if self.source is None:
            return HOLIDAYS
        return self.source if isinstance(self.source, str) else MONTH

    def strength(self, rows: AlignedExogenous) -> FloatArray:
        if self.source is None:
            starts = rows.source.holiday_dates
        elif isinstance(self.source, str):
            starts = rows.source.events[self.source]
        else:
            starts = _monthly(rows.dates, np.array([self.source]), self.weekdays)[0]
        if rows.stops is not None:
            return np.diff(np.searchsorted(starts, [rows.dates, rows.stops]), axis=0)[0] * 1.0
        days = np.busday_count(starts[:, None], rows.dates, weekmask=self.weekdays) - self.delay
        felt = (rows.dates >= starts[:, None]) & (days >= 0) & (days < _LONGEST_EFFECT)
        return np.sum(felt * self.decay ** np.clip(days, 0, _LONGEST_EFFECT), axis=0)

    def features(self, rows: AlignedExogenous, waves: FloatArray) -> FloatArray:
        """The whole row first, and then the waves within it."""
        return self.strength(rows)[:, None] * waves[:, None]


def days_of_the_month(dates: DateArray, weekdays: tuple[bool, ...]) -> dict[int, BoolArray]:
    """For each day of the month, mark the dates on which a pulse that does not last is felt."""
    sources = np.array([*range(1, 31), MONTH_END])
    starts = _monthly(dates, sources, weekdays)[:, :, None]
    last_felt = np.busday_offset(starts, 0, "forward", weekmask=weekdays)
    felt = ((dates >= starts) & (dates <= last_felt)).any(axis=1)
    return dict(zip(sources.tolist(), np.asarray(felt), strict=True))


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
class Line:
    """A straight line in a regressor, which is standardised so that its usual value is 0."""

    name: str
    mean: float
    deviation: float

    def features(self, rows: AlignedExogenous, waves: FloatArray) -> FloatArray:
        return (rows.regressors[self.name][None] - self.mean) / self.deviation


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


Term = Pulse | MonthlyCycle | Line | Spline


@dataclass(frozen=True)
class Effect:
    """A term and its coefficients."""

    term: Term
    coefficients: FloatArray
    deviation: float = 0.0  # of a pulse's size, from one time to the next


@dataclass(frozen=True)
class Regression:
    """The effects that were found worth keeping."""

    effects: tuple[Effect, ...] = ()
    span: tuple[int, int] = (0, 1)  # the first open column, and the one after the last

    @property
    def pulses(self) -> dict[str | int | None, tuple[Pulse, Effect]]:
        return {
            effect.term.source: (effect.term, effect)
            for effect in self.effects
            if isinstance(effect.term, Pulse)
        }

    def parts(self, rows: AlignedExogenous, width: int) -> list[FloatArray]:
        """Give each effect by row and column."""
        waves = row_waves(self.span, width)
        return [
            np.tensordot(effect.coefficients, effect.term.features(rows, waves), axes=1)
            for effect in self.effects
        ]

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
