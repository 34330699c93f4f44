"""A forecaster's state as the fields and arrays of the saved format.

Every key is written out here, because the format fixes them: a name in the code may change, and a
field that the code gains later must not be asked of an old file.
"""

from collections.abc import Callable
from dataclasses import asdict
from typing import Any

import numpy as np

from bagus._time._dates import DateArray
from bagus._utils._typing import FloatArray
from bagus.forecast._day_ahead._blend import Members
from bagus.forecast._day_ahead._effects import Effect, Effects, MonthlyCycle, Pulse, Response, Term
from bagus.forecast._day_ahead._model import DayAheadModel
from bagus.forecast._history._as_given import HistoryAsGiven
from bagus.forecast._history._calendar import Calendar
from bagus.forecast._history._days import DailyCounts
from bagus.forecast._history._history import History
from bagus.forecast._history._hours import StatedHours
from bagus.forecast._history._regressors import Regressor
from bagus.forecast._intraday._fitted import FittedForecaster
from bagus.forecast._intraday._precision import PrecisionSnapshot
from bagus.forecast._intraday._state import ForecasterState
from bagus.forecast._members._autoregression import Autoregression
from bagus.forecast._members._smoothing import Smoother
from bagus.forecast._saved import _version_1, _version_2
from bagus.forecast._saved._released_combination import N_WEIGHTS
from bagus.forecast._saved._values import decode_intervals, encode_label, require

_VERSION_OF = {_version_1.Model: 1, _version_2.Model: 2, DayAheadModel: 3}
_LONGEST_LAG = 20_000_000


def write_state(state: ForecasterState) -> tuple[dict[str, Any], dict[str, FloatArray]]:
    """Return the header's fields and the arrays."""
    fitted, history, model = state.fitted, state.fitted.history, state.fitted.day_ahead
    days, calendar = history.days.followed_by(state.unfinished), history.calendar
    fields = {
        "intervals": [encode_label(label) for label in state.intervals],
        "intervals_name": [encode_label(name) for name in state.intervals.names],
        "interval_seconds": _listed(state.lengths),
        "dates": None if days.dates is None else _as_text(days.dates),
        "excluded": _as_text(history.excluded),
        "unfinished": bool(len(state.unfinished)),
        "last_interval": state.last_interval,
        "counts": history.counts,
        "week_length": history.n_seasons,
        "skips": history.skips.tolist(),
        "closed": history.hours and history.hours.closed.tolist(),
        "holiday_names": {str(date): name for date, name in calendar.holidays.items()},
        "events": {name: _as_text(dates) for name, dates in calendar.events.items()},
        "regressors": [
            {"name": name, "dates": _as_text(regressor.dates)}
            for name, regressor in calendar.regressors.items()
        ],
        "days_forgotten": history.n_forgotten,
        "days_since_fit": fitted.days_since_fit,
        "as_given": isinstance(history, HistoryAsGiven),
        "baseline_version": _VERSION_OF[type(model)],
        "baseline": asdict(model.settings) if isinstance(model, _version_1.Model) else None,
        "combination": model.next_day_weights.tolist() if type(model) is _version_2.Model else None,
        "members": [write_member(each) for each in model.members.autoregressions],
        "layout": list(model.members.layout),
        "effects": [
            _write_term(effect.term)
            | {"coefficients": effect.coefficients.tolist(), "doubt": effect.doubt}
            for effect in model.effects.effects
        ],
        "effects_span": list(model.effects.span),
        "first_days": [snapshot.first_day for snapshot in fitted.snapshots],
    }
    arrays = {
        "days": days.values,
        "baselines": model.issued,
        "precisions": np.array([snapshot.precision for snapshot in fitted.snapshots]),
    }
    for number, regressor in enumerate(calendar.regressors.values()):
        arrays[f"regressor_{number}"] = regressor.values
    return fields, arrays


def read_state(header: dict[str, Any], array: Callable[[str], FloatArray]) -> ForecasterState:
    """Rebuild a state, and refuse parts that do not fit together."""
    values, issued, precisions = map(array, ("days", "baselines", "precisions"))
    intervals = decode_intervals(header["intervals"], header["intervals_name"])
    p, n_finished = len(intervals), len(values) - bool(header["unfinished"])
    dates = None if header["dates"] is None else _as_dates(header["dates"])
    lengths, version = _as_floats(header["interval_seconds"]), header["baseline_version"]
    weights = np.array(header["combination"] or [], dtype=np.float64)
    hours = None if header["closed"] is None else StatedHours(np.array(header["closed"], bool))
    calendar = _read_calendar(header, array)
    require(
        values.shape[1:] == issued.shape[1:] == (p,)
        and precisions.shape == (len(header["first_days"]), p, p)
        and len(precisions) > 0
        and 0 < len(issued) <= n_finished
        and (dates is None or (len(dates) == len(values) and header["week_length"] == 7))
        and 1 <= header["week_length"] <= 7
        and (lengths is None or lengths.shape == (p,))
        and version in _VERSION_OF.values()
        and (version != 2 or weights.shape == (N_WEIGHTS,))
        and (hours is None or hours.closed.shape in ((1, p), (7, p)))
        and all(x.values.shape == (len(x.dates), p) for x in calendar.regressors.values()),
        "its parts do not fit together",
    )
    require(np.isfinite(issued).all() and np.isfinite(precisions).all(), "it holds NaN")
    np.linalg.cholesky(precisions)
    days = DailyCounts(values, dates)
    history = (HistoryAsGiven if header["as_given"] else History)(
        days[:n_finished],
        bool(header["counts"]),
        _as_dates(header["excluded"]),
        int(header["week_length"]),
        int(header["days_forgotten"]),
        np.array(header["skips"], dtype=np.intp),
        hours,
        calendar,
    )
    first, last = map(int, header["effects_span"])
    effects = Effects(tuple(map(_read_effect, header["effects"])), (first, last))
    if dates is not None:
        effects.exponents(calendar, dates[-1:], p)  # fails if they do not fit the calendar
    week, width = map(int, header["layout"])
    members = Members(tuple(map(read_member, header["members"])), (week, width))
    model: DayAheadModel
    if version == 1:
        model = _version_1.read_model(header, history, effects, issued)
    elif version == 2:
        model = _version_2.Model(history, effects, members, issued, weights)
    else:
        model = DayAheadModel(history, effects, members, issued)
    fitted = FittedForecaster(
        model,
        list(map(PrecisionSnapshot, map(int, header["first_days"]), precisions)),
        int(header["days_since_fit"]),
    )
    return ForecasterState(intervals, fitted, days[n_finished:], header["last_interval"], lengths)


def write_member(member: Autoregression | Smoother) -> dict[str, Any]:
    if isinstance(member, Autoregression):
        return {
            "kind": "autoregression",
            "reference": member.reference,
            "lags": member.lags,
            "coefficients": member.coefficients,
        }
    return {
        "kind": "smoother",
        "name": member.name,
        "pattern": member.pattern,
        "multiplies": member.multiplies,
        "rates": [member.level_rate, member.slope_rate, member.damping],
        "start": [member.level, member.slope],
    }


def read_member(saved: dict[str, Any]) -> Any:
    if saved["kind"] == "smoother":
        settings = map(float, [*saved["rates"], *saved["start"]])
        pattern = tuple(map(float, saved["pattern"]))
        return Smoother(str(saved["name"]), pattern, bool(saved["multiplies"]), *settings)
    reference, lags = (tuple(map(int, saved[key])) for key in ("reference", "lags"))
    # The kernels trust the lags, which set how far back they read and how much they allocate.
    require(
        saved["kind"] == "autoregression"
        and len(lags) == len(saved["coefficients"])
        and all(0 < lag < _LONGEST_LAG for lag in reference + lags),
        "it holds an unknown member",
    )
    return Autoregression(reference, lags, tuple(map(float, saved["coefficients"])))


def _read_calendar(header: dict[str, Any], array: Callable[[str], FloatArray]) -> Calendar:
    return Calendar(
        {np.datetime64(date, "D"): str(name) for date, name in header["holiday_names"].items()},
        {name: _as_dates(dates) for name, dates in header["events"].items()},
        {
            each["name"]: Regressor(_as_dates(each["dates"]), array(f"regressor_{number}"))
            for number, each in enumerate(header["regressors"])
        },
    )


def _write_term(term: Term) -> dict[str, Any]:
    if isinstance(term, Pulse):
        return {
            "kind": "pulse",
            "source": term.source,
            "delay": term.delay,
            "decay": term.decay,
            "weekdays": term.weekdays,
        }
    if isinstance(term, Response):
        return {"kind": "response", "source": term.name, "knots": term.knots, "means": term.means}
    return {"kind": "month"}


def _read_effect(saved: dict[str, Any]) -> Effect:
    term: Term = MonthlyCycle()
    if saved["kind"] == "pulse":
        term = Pulse(saved["source"], saved["delay"], saved["decay"], tuple(saved["weekdays"]))
    elif saved["kind"] == "response":
        term = Response(saved["source"], tuple(saved["knots"]), tuple(saved["means"]))
    else:
        require(saved["kind"] == "month", "it holds an unknown effect")
    return Effect(term, np.array(saved["coefficients"], dtype=np.float64), float(saved["doubt"]))


def _listed(values: FloatArray | None) -> list[float] | None:
    return None if values is None else values.tolist()


def _as_floats(values: list[float] | None) -> FloatArray | None:
    return None if values is None else np.array(values, dtype=np.float64)


def _as_text(dates: DateArray) -> list[str]:
    return dates.astype(str).tolist()


def _as_dates(texts: list[str]) -> DateArray:
    return np.array(texts, dtype="datetime64[D]")
