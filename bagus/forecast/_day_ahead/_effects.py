"""The effects of events, days of the month and regressors, once they have been learnt.

They add up to an exponent: a day is its ordinary self times ``exp(exponent)``.
"""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from bagus._time._dates import ONE_DAY, DateArray
from bagus._utils._typing import BoolArray, FloatArray, IndexArray
from bagus.forecast._history._calendar import Calendar

MONTH_END = 0  # in place of a day of the month: its last open day
_LONGEST_EFFECT = 60  # days
HARMONICS = 4
_BEYOND_THE_RANGE = 0.2  # a response goes on for this share of the range seen, and then stays


@dataclass(frozen=True)
class Pulse:
    """An effect that starts some days after each of its dates, and then fades."""

    source: str | int  # an event's name, or a day of the month
    delay: int
    decay: float  # the share that is left a day later
    weekdays: tuple[bool, ...]  # the days that count as passing

    def occurrences(self, calendar: Calendar, dates: DateArray) -> DateArray:
        if isinstance(self.source, str):
            return calendar.events[self.source]
        return _monthly(dates, np.array([self.source]), self.weekdays)[0]

    def strength(self, calendar: Calendar, dates: DateArray) -> FloatArray:
        starts = self.occurrences(calendar, dates)[:, None]
        days = np.busday_count(starts, dates, weekmask=self.weekdays) - self.delay
        felt = (dates >= starts) & (days >= 0) & (days < _LONGEST_EFFECT)
        return np.sum(felt * self.decay ** np.clip(days, 0, _LONGEST_EFFECT), axis=0)

    def features(self, calendar: Calendar, dates: DateArray, waves: FloatArray) -> FloatArray:
        """The whole day first, and then the waves within it."""
        return self.strength(calendar, dates)[:, None] * waves[:, None]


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
    """A smooth rise and fall through each month."""

    def features(self, calendar: Calendar, dates: DateArray, waves: FloatArray) -> FloatArray:
        months = dates.astype("datetime64[M]")
        first, following = (
            (months + np.timedelta64(step, "M")).astype("datetime64[D]") for step in (0, 1)
        )
        orders = np.arange(1, HARMONICS + 1)[:, None]
        angles = 2 * np.pi * orders * ((dates - first) / (following - first))
        scales = 1 / np.sqrt(orders)
        return np.vstack([np.cos(angles) * scales, np.sin(angles) * scales])[..., None] * waves[0]


@dataclass(frozen=True)
class Response:
    """A broken line in a regressor, which may differ through the day."""

    name: str
    knots: tuple[float, ...]  # the first and the last are the range seen
    means: tuple[float, ...]  # of the pieces in the history, so that a usual day has no effect

    def pieces(self, values: FloatArray) -> FloatArray:
        """Give a straight line, and then a ramp from each knot to the next."""
        knots = np.array(self.knots)
        reach = _BEYOND_THE_RANGE * (knots[-1] - knots[0])
        lows, highs = np.r_[knots[0] - reach, knots[1:-1]], np.r_[knots[1:-1], knots[-1] + reach]
        ramps = np.clip(values, lows[:, None, None], highs[:, None, None]) - lows[:, None, None]
        ramps *= 4 / (knots[-1] - knots[0])
        return np.concatenate([ramps.sum(axis=0, keepdims=True) / 2, ramps])

    def features(self, calendar: Calendar, dates: DateArray, waves: FloatArray) -> FloatArray:
        """The interval's own value, then the day's mean, and then the waves within the day."""
        values = calendar.regressors[self.name].filled_on(dates)
        own = self.pieces(values) - np.array(self.means)[:, None, None]
        daily = (own * waves[0]).sum(axis=2, keepdims=True) / waves[0].sum()
        return np.concatenate([own * waves[0], daily * waves[0], *(own * w for w in waves[1:])])


Term = Pulse | MonthlyCycle | Response


@dataclass(frozen=True)
class Effect:
    """A term and its coefficients."""

    term: Term
    coefficients: FloatArray
    doubt: float = 0.0  # the standard deviation of a pulse's size from one time to the next


@dataclass(frozen=True)
class Effects:
    """All that was found worth keeping."""

    effects: tuple[Effect, ...] = ()
    span: tuple[int, int] = (0, 1)  # the first open interval, and the one after the last

    def exponents(self, calendar: Calendar, dates: DateArray, p: int) -> FloatArray:
        """Give each effect's part of the exponent, by day and interval."""
        waves = day_waves(self.span, p)
        parts = [
            np.tensordot(effect.coefficients, effect.term.features(calendar, dates, waves), axes=1)
            for effect in self.effects
        ]
        return np.array(parts).reshape(len(parts), len(dates), p)


def open_span(known: BoolArray) -> tuple[int, int]:
    columns = np.flatnonzero(known.any(axis=0))
    return int(columns[0]), int(columns[-1]) + 1


def day_waves(span: tuple[int, int], p: int) -> FloatArray:
    """Give a constant and three slow cosines over the open part of the day."""
    phase = (np.arange(p) - span[0] + 0.5) / (span[1] - span[0])
    return np.cos(np.pi * np.arange(4)[:, None] * phase) * ((phase > 0) & (phase < 1))
