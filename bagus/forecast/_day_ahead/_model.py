"""The day-ahead model: what is fitted to a history, and the forecasts that it has issued."""

from __future__ import annotations

from copy import copy
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import NamedTuple

import numpy as np

from bagus._utils._typing import BoolArray, FloatArray, IndexArray
from bagus.forecast._day_ahead import _widths
from bagus.forecast._day_ahead._blend import Blend, Members
from bagus.forecast._day_ahead._combination import Candidates
from bagus.forecast._day_ahead._effects import Effects, Pulse
from bagus.forecast._day_ahead._learning import learn_effects
from bagus.forecast._day_ahead._low_counts import Rates, daily_rates
from bagus.forecast._day_ahead._profile import (
    SeasonalProfile,
    day_weights,
    fit_profile,
)
from bagus.forecast._day_ahead._special_days import SpecialDay, SpecialDays
from bagus.forecast._day_ahead._spells import Spells
from bagus.forecast._day_ahead._week import with_latest_skips, with_week
from bagus.forecast._history._days import DailyCounts
from bagus.forecast._history._history import FEWEST_DAYS, FEWEST_DAYS_FOR_A_GRAPH, History
from bagus.forecast._history._scale import Scale

CALIBRATION_DAYS = 60
_HOLIDAY_WEIGHT = 0.1  # once its effect is taken out, a holiday still says a little of the level
_LEADS_OF_THEIR_OWN = 14  # longer leads share their weights, a week at a time
_ROUNDING = 1e-12
_FELT = 0.1  # the share of an event's effect that must be left for it to be named
_DOUBT_OF_A_NEW_EVENT = 0.15


@dataclass(frozen=True)
class DayAheadForecast:
    """All that is known of a day before it starts, but for the precision matrix."""

    scale: Scale
    centre: FloatArray  # the baseline, on the model's scale
    usual: FloatArray  # the same without holidays, events and regressors
    closed: BoolArray
    ever_open: BoolArray  # on any day of the week
    expected_calls: FloatArray
    width: FloatArray  # of the errors on such a day, relative to the average
    spread: FloatArray  # columns whose outer products add to the errors' covariance
    replayed: bool  # whether the past centres are fitted ones, made with no precision matrix
    past_numbers: IndexArray  # of the recent days, on which intervals are calibrated
    past_centres: FloatArray
    past_scaled: FloatArray
    past_widths: FloatArray
    rates: Rates | None  # if the counts are too low for anything else
    season: int
    lead: int  # in open days; 1 for the next
    special: SpecialDay | None
    events: tuple[str, ...]


class PastForecasts(NamedTuple):
    """Some days of the history, and what was or would have been forecast for them."""

    rows: IndexArray
    centres: FloatArray
    replayed: bool  # whether they were made afterwards, by the present fit


class _Baseline(NamedTuple):
    centre: FloatArray
    usual: FloatArray  # what it would be as an ordinary day
    special: SpecialDay | None
    lift: FloatArray  # what a run of odd days adds


class _Replay(NamedTuple):
    """Each past day's forecast at one lead, and the weights for a day to come."""

    fitted: FloatArray
    corrections: FloatArray
    members: FloatArray  # the calendar's first


@dataclass(frozen=True)
class DayAheadModel:
    """A history and what is fitted to it. `select_day_ahead` makes it.

    The fields change only at a refit, but for the history and ``issued``. The rest follows.
    """

    history: History
    effects: Effects
    members: Members
    issued: FloatArray  # the baselines of the latest days, each made the day before
    _by_lead: dict[int, _Replay] = field(default_factory=dict, init=False, repr=False)

    @cached_property
    def _exponent(self) -> FloatArray:
        history = self.history
        if history.days.dates is None:
            return np.zeros(history.scaled.shape)
        p = history.scaled.shape[1]
        return self.effects.exponents(history.calendar, history.days.dates, p).sum(axis=0)

    @cached_property
    def _without_effects(self) -> FloatArray:
        if not self.effects.effects:
            return self.history.scaled
        return self.history.scale.amplify(self.history.scaled, -self._exponent)

    @cached_property
    def spells(self) -> Spells:
        history = self.history
        if history.sparse:
            return Spells.none(len(history.days))
        days = np.where(history.on_holiday[:, None], np.nan, self._without_effects)
        return Spells.of(days, history.seasons, history.scale)

    @cached_property
    def _plain(self) -> FloatArray:
        """The days without the effects of events and regressors, and without runs of odd days."""
        if not (exponents := self.spells.exponents).any():
            return self._without_effects
        return self.history.scale.amplify(self._without_effects, -exponents[:, None])

    @cached_property
    def _ordinary(self) -> FloatArray:
        return np.where(self.history.on_holiday[:, None], np.nan, self._plain)

    @cached_property
    def weights(self) -> FloatArray:
        """The weight of each day; near 0 for an odd one that nothing explains."""
        return day_weights(self._ordinary, self.history.seasons)

    @cached_property
    def _profile(self) -> SeasonalProfile:
        history = self.history
        return fit_profile(self._ordinary, self.weights, history.seasons, history.n_seasons)

    @cached_property
    def special_days(self) -> SpecialDays | None:
        if not self.history.calendar.holidays:
            return None
        # Around a holiday, hours without calls are more likely shorter hours than an outage.
        history = self.history
        zeros = (history.days.values == 0) & ~history.closed[history.seasons]
        scaled = np.where(zeros, history.scale.forward(np.zeros(1)), self._plain)
        return SpecialDays(history, scaled, self._profile)

    @cached_property
    def _shifts(self) -> FloatArray:
        shifts = np.zeros(self._plain.shape)
        for row in self.special_days.rows if self.special_days else ():
            if self.special_days and (day := self.special_days.of_row(row)):
                shifts[row] = day.shift
        return shifts

    @cached_property
    def _cells(self) -> tuple[IndexArray, IndexArray]:
        """The rows and the columns that hold anything to learn from."""
        known = ~np.isnan(self._plain)
        return np.flatnonzero(known.any(axis=1)), np.flatnonzero(known.any(axis=0))

    @cached_property
    def _lessons(self) -> tuple[FloatArray, FloatArray]:
        """Those cells as they would have been on ordinary days, and what each day counts for."""
        weights = np.where(self.history.on_holiday, _HOLIDAY_WEIGHT, self.weights)
        return (self._plain - self._shifts)[np.ix_(*self._cells)], weights[self._cells[0]]

    @property
    def _kind_of_candidates(self) -> type[Candidates]:
        return Candidates

    @cached_property
    def _candidates(self) -> Candidates:
        history, seasons = self.history, self.history.seasons[self._cells[0]]
        signed = history.scale.floor < 0
        return self._kind_of_candidates(*self._lessons, seasons, history.n_seasons, signed=signed)

    @cached_property
    def blend(self) -> Blend:
        history, rows = self.history, self._cells[0]
        places, (days, weights) = history.open_days_before[rows], self._lessons
        is_closed = ~np.array(history.open_seasons)[history.seasons]
        left_out = (is_closed | history.on_holiday | self.spells.lone)[rows]
        week = sum(history.open_seasons)
        return Blend(self.members, days, places - places[0], week, weights, left_out)

    @property
    def _has_days(self) -> bool:
        return bool(self.history.usable.any())

    @property
    def longest_lead(self) -> int:
        """The most open days ahead for which the history shows how large the errors are."""
        return max(int(self.history.usable.sum()) // 4, 1)

    def _fitted_lead(self, lead: int) -> int:
        return min(lead if lead <= _LEADS_OF_THEIR_OWN else 7 * round(lead / 7), self.longest_lead)

    def _replay(self, lead: int) -> _Replay:
        lead = self._fitted_lead(lead)
        if lead not in self._by_lead:
            combination = self._candidates.combine(lead)
            fitted, weights = self.blend.replay(combination.fitted, lead)
            self._by_lead[lead] = _Replay(fitted, combination.weights, weights)
        return self._by_lead[lead]

    def _correction_weights(self, lead: int) -> FloatArray:
        return self._replay(lead).corrections

    def member_weights(self, lead: int = 1) -> FloatArray:
        """Give the weight of the calendar's forecast, and then those of the autoregressions."""
        return self._replay(lead).members if self._has_days else np.ones(1)

    def fitted(self, lead: int = 1) -> FloatArray:
        """Forecast each day held from so many days before, without using that day."""
        fitted = self._fitted_as_ordinary(lead)
        if lead > 1 and (skips := self.history.skips).size:
            # Several days ahead, it could not yet be known that a weekday would be left out.
            numbers, seasons = (
                np.arange(self.history.n_forgotten, self.history.n_days),
                self.history.seasons,
            )
            unseen = np.sum((skips > numbers[:, None] - lead) & (skips <= numbers[:, None]), axis=1)
            profiles = self._profile.ahead
            fitted += profiles[(seasons - unseen) % len(profiles)] - profiles[seasons]
        fitted += self._shifts
        if self.spells.exponents.any():
            # The last day seen is so many open days back.
            places = self.history.open_days_before
            seen = np.maximum(np.searchsorted(places, places - lead, "right") - 1, 0)
            fitted += self.spells.lift(self.history.scale, fitted, seen, lead)
        return self.history.scale.amplify(fitted, self._exponent)

    def _fitted_as_ordinary(self, lead: int) -> FloatArray:
        fitted = self._profile.fitted.copy()
        if self._has_days:
            fitted[np.ix_(*self._cells)] = self._replay(lead).fitted
        return fitted

    def _ordinary_day(self, season: int, lead: int) -> FloatArray:
        day = self._profile.ahead[season].copy()
        if self._has_days:
            weights = self._correction_weights(lead)
            calendar = self._candidates.forecast(season, self._fitted_lead(lead), weights)
            day[self._cells[1]] = self.blend.forecast(calendar, lead, self.member_weights(lead))
        return day

    @property
    def _last_row(self) -> int:
        """The row from which leads are counted."""
        return int(self._cells[0][-1]) if self._has_days else -1

    def having_issued(self, issued: FloatArray) -> DayAheadModel:
        """Replace ``issued``, and keep all that has been worked out, none of which rests on it."""
        model = copy(self)
        vars(model).update(issued=issued)
        return model

    def with_members(self, members: Members) -> DayAheadModel:
        """Replace the members likewise. Only the blend and its replays rest on them."""
        model = copy(self)
        vars(model).update(members=members, _by_lead={})
        vars(model).pop("blend", None)
        return model

    def moved_on(self, history: History, issued: FloatArray) -> DayAheadModel:
        """Follow the history to its next day, with no refit."""
        return replace(self, history=with_latest_skips(history), issued=issued)

    def supposing(self, day: DailyCounts) -> DayAheadModel | None:
        """Take in a day as it is expected to end; None if later days cannot gain from that."""
        if self.history.baseline_only:
            return None
        issued = self.issued_through(day.date(0))
        return replace(self, history=self.history.followed_by(day), issued=issued)

    def residuals(self) -> FloatArray:
        """Return the out-of-sample errors, those of odd days cut to an ordinary size."""
        errors = self.history.scaled - self.fitted()
        errors[np.abs(errors) < _ROUNDING * np.abs(self.history.scaled)] = 0
        return errors * self.weights[:, None] ** 0.25

    def issued_through(self, date: np.datetime64 | None) -> FloatArray:
        """Return ``issued`` as it stands once the baseline of the next day, this date, is in it."""
        return np.vstack([self.issued, self._baseline(date, 1, 1).centre])[-CALIBRATION_DAYS:]

    def _baseline(self, date: np.datetime64 | None, ahead: int, lead: int) -> _Baseline:
        history, special = self.history, None
        centre = usual = self._ordinary_day(history.season_of(date, ahead), lead)
        if (
            date is not None
            and self.special_days
            and (special := self.special_days.on(date, usual))
        ):
            centre = usual + special.shift
        lift = self.spells.lift(history.scale, centre[None], np.array([-1]), lead)[0]
        centre = centre + lift
        if date is not None and history.days.dates is not None:
            exponent = self.effects.exponents(history.calendar, np.array([date]), len(usual))
            centre = history.scale.amplify(centre, exponent.sum(axis=0)[0])
        return _Baseline(centre, usual, special, lift)

    def forecast(self, date: np.datetime64 | None, ahead: int = 1) -> DayAheadForecast:
        """Forecast a date or, if there are no dates, the day so many rows ahead."""
        history = self.history
        season = history.season_of(date, ahead)
        lead = 1 + history.open_days_between(self._last_row, date, ahead)
        closed = history.closed_on(date, ahead)
        centre, usual, special, lift = self._baseline(date, ahead, 1 if closed.all() else lead)
        past = self._past_forecasts(lead, bool(closed.all()))
        kept = (history.usable & ~history.on_holiday)[past.rows]
        past = PastForecasts(past.rows[kept], past.centres[kept], past.replayed)
        widths = self._widths(past, season, lead)
        events, doubt = self._events_on(date)
        spread = doubt * history.scale.gain(centre)[:, None]
        if lift.any():
            spread = np.column_stack([spread, self.spells.spread(lift)])
        return DayAheadForecast(
            history.scale,
            centre,
            usual,
            closed,
            np.sum(~history.closed, axis=0) > 0,
            history.as_calls(history.scale.back(centre)) * history.reads_silence,
            widths[-1],
            np.hstack([spread, special.spread]) if special else spread,
            past.replayed,
            history.n_forgotten + past.rows,
            past.centres,
            history.scaled[past.rows],
            widths[:-1],
            daily_rates(history, season, centre, usual) if history.sparse else None,
            season,
            lead,
            special,
            events,
        )

    def _past_forecasts(self, lead: int, is_closed: bool) -> PastForecasts:
        """A later day is calibrated on the errors of forecasts made as long before."""
        if lead > 1 and not is_closed:
            rows = self._cells[0][-2 * CALIBRATION_DAYS :]
            return PastForecasts(rows, self.fitted(lead)[rows], replayed=True)
        rows = np.arange(len(self.history.days))[-len(self.issued) :]
        return PastForecasts(rows, self.issued, replayed=lead > 1)

    def _widths(self, past: PastForecasts, season: int, lead: int) -> FloatArray:
        """Tell how large the errors of those days, and of the one to come, are likely to be."""
        history = self.history
        widths = self._season_widths[np.r_[history.seasons[past.rows], season]]
        errors = (history.scaled[past.rows] - past.centres) / widths[:-1]
        widths *= self._unrest(errors, lead)[:, None]
        if lead > 1:
            widths[-1] *= _widths.by_lead(lead, self.longest_lead)
        return widths

    def _unrest(self, errors: FloatArray, lead: int) -> FloatArray:
        # Beyond the leads that have weights of their own, the latest days say nothing.
        return _widths.by_recent_errors(errors * (lead <= _LEADS_OF_THEIR_OWN), lead)

    @cached_property
    def _season_widths(self) -> FloatArray:
        """Tell how much larger than the average each season's errors are, through the day."""
        history, (rows, columns) = self.history, self._cells
        widths = np.ones(history.closed.shape)
        if self._has_days:
            errors = self._ordinary - self._profile.fitted
            widths[:, columns] = _widths.by_season(
                errors[np.ix_(rows, columns)], history.seasons[rows], history.n_seasons
            )
        return widths

    @property
    def pulses(self) -> dict[str | int, tuple[Pulse, float, float]]:
        """Each pulse by its source, with its height and its doubt."""
        return {
            effect.term.source: (effect.term, float(effect.coefficients[0]), effect.doubt)
            for effect in self.effects.effects
            if isinstance(effect.term, Pulse)
        }

    def _events_on(self, date: np.datetime64 | None) -> tuple[tuple[str, ...], float]:
        """Name the events that bear on a date, and tell how uncertain they make its exponent."""
        if date is None or self.history.days.dates is None:
            return (), 0.0
        calendar, names, variance = self.history.calendar, [], 0.0
        unseen: dict[str | int, tuple[Pulse, float, float]] = {
            name: (Pulse(name, 0, 0.5, (True,) * 7), 0.0, _DOUBT_OF_A_NEW_EVENT)
            for name in calendar.events
        }
        for source, (pulse, _, doubt) in {**unseen, **self.pulses}.items():
            strength = pulse.strength(calendar, np.array([date]))[0]
            variance += (strength * doubt) ** 2
            if isinstance(source, str) and (strength >= _FELT or date in calendar.events[source]):
                names.append(source)
        return tuple(names), float(np.sqrt(variance))


def select_day_ahead(history: History, issued: FloatArray | None) -> DayAheadModel:
    """Learn all afresh. With no ``issued`` baselines, fitted ones stand in for them."""
    history = with_week(history.afresh())
    if (n_usable := np.sum(history.usable & ~history.on_holiday)) < FEWEST_DAYS:
        raise ValueError(
            f"The history has {n_usable} usable days, and a forecast needs {FEWEST_DAYS}; "
            f"with {FEWEST_DAYS_FOR_A_GRAPH} or more it also learns from the day so far. "
            "Days that are empty, all zero, excluded or holidays do not count."
        )
    model = DayAheadModel(history, learn_effects(history), Members(), np.empty(0))
    model = model if history.sparse else model.with_members(model.blend.fit())
    return model.having_issued(model.fitted()[-CALIBRATION_DAYS:] if issued is None else issued)
