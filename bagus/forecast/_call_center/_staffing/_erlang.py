"""The steady state of a queue whose callers wait for ever (Erlang C) or hang up (Erlang A).

Load is in erlangs, and every time is in mean handling times.
"""

from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike
from scipy import special

from bagus._utils._typing import BoolArray, FloatArray, IndexArray

_NEAR_UNDERFLOW = 1e-200


class Performance(NamedTuple):
    """Shares of all the calls offered, and of the agents' time."""

    service_level: FloatArray  # a caller who hangs up was not answered in time
    abandonment: FloatArray
    occupancy: FloatArray


def performance(
    agents: ArrayLike, load: ArrayLike, target_wait: ArrayLike, patience: ArrayLike | None = None
) -> Performance:
    """Work out how a queue fares. The arguments broadcast; ``patience=None`` is Erlang C."""
    given = (agents, load, target_wait, np.inf if patience is None else patience)
    n, offered, wait, limit = np.broadcast_arrays(*(np.asarray(x, np.float64) for x in given))
    # With no calls nobody is late. With calls and no agents, nobody is answered.
    in_time = np.where(offered > 0, 0.0, 1.0)
    lost = np.where((offered > 0) & (patience is not None), 1.0, 0.0)
    if patience is None:
        at = (offered > 0) & (n > offered)  # otherwise the queue grows without end
        in_time[at] = _erlang_c(n[at], offered[at], wait[at])
    else:
        at = (offered > 0) & (n > 0)
        in_time[at], lost[at] = _erlang_a(n[at], offered[at], wait[at], limit[at])
    return Performance(in_time, lost, np.minimum(offered * (1 - lost) / np.maximum(n, 1), n > 0))


def expected_performance(
    agents: ArrayLike,
    loads: FloatArray,
    chances: ArrayLike,
    target_wait: ArrayLike,
    patience: ArrayLike | None,
) -> Performance:
    """Average over the rows of ``loads``, each of which has its chance of being the true one."""
    outcomes, by_time = performance(agents, loads, target_wait, patience), np.atleast_1d(chances)
    # A busy day counts for more, because more callers meet it.
    by_calls = by_time[:, None] * np.where(loads.any(axis=0), loads, 1)
    return Performance(
        np.average(outcomes.service_level, axis=0, weights=by_calls),
        np.average(outcomes.abandonment, axis=0, weights=by_calls),
        by_time @ outcomes.occupancy,
    )


def agents_needed(
    load: FloatArray,
    service_level: float,
    target_wait: ArrayLike,
    patience: ArrayLike | None = None,
    max_occupancy: float = 1.0,
    chances: ArrayLike = 1.0,
) -> IndexArray:
    """Find the fewest agents who are expected to meet the service level, within the cap.

    ``load`` has an entry for each interval, or a row of them for each of the ``chances``. The cap
    on occupancy holds at the mean load.
    """
    loads = np.atleast_2d(load)
    mean = np.atleast_1d(chances) @ loads

    def suffice(agents: FloatArray) -> BoolArray:
        service = expected_performance(agents, loads, chances, target_wait, patience).service_level
        occupancy = performance(agents, mean, target_wait, patience).occupancy
        # The margin keeps a load exactly at the cap from being rounded over it.
        return (service >= service_level) & (occupancy <= max_occupancy + 1e-12)

    most = loads.max(axis=0)
    too_few, enough = np.zeros_like(most), np.ceil(most + np.sqrt(most))
    while not (met := suffice(enough)).all():
        enough = np.where(met, enough, 2 * enough)
    while (enough - too_few > 1).any():
        middle = np.ceil((too_few + enough) / 2)
        met = suffice(middle)
        too_few, enough = np.where(met, too_few, middle), np.where(met, middle, enough)
    return enough.astype(np.intp)


def _erlang_c(agents: FloatArray, load: FloatArray, wait: FloatArray) -> FloatArray:
    spare = agents - load
    waiting = special.expit(np.log(agents / spare) - _log_free(agents, load))
    return 1 - waiting * np.exp(-spare * wait)


def _erlang_a(
    agents: FloatArray, load: FloatArray, wait: FloatArray, patience: FloatArray
) -> tuple[FloatArray, FloatArray]:
    """Return the shares answered in time and lost.

    The wait t that a caller is offered has a density proportional to
    exp(y (1 - exp(-t / patience)) - agents t), and he lasts it with chance exp(-t / patience).
    Each integral of these is an incomplete gamma function.
    """
    x, y, scaled_wait = agents * patience, load * patience, wait / patience
    log_waiting, log_free = _log_queue(x, y), _log_free(agents, load)
    waiting = special.expit(log_waiting - log_free)
    log_whole = _log_queue(x + 1, y)
    served = x / (x + 1) * np.exp(log_whole - log_waiting)  # of those who wait
    log_late = _log_queue(x + 1, y * np.exp(-scaled_wait)) - log_whole
    log_late -= y * np.expm1(-scaled_wait) + (x + 1) * scaled_wait
    in_time = 1 - waiting - waiting * served * np.expm1(np.minimum(log_late, 0))
    return in_time, waiting * np.maximum(1 - served, 0)


def _log_free(agents: FloatArray, load: FloatArray) -> FloatArray:
    """Compare the chance of a free agent with that of all busy and no queue."""
    below = special.gammaincc(agents, load)
    ratio = np.log(np.maximum(below, _NEAR_UNDERFLOW)) - _log_poisson(agents, load)
    # So far into overload, the terms of the sum fall almost geometrically.
    far = below <= _NEAR_UNDERFLOW
    ratio[far] = np.log(agents[far] / (load[far] - agents[far] + 1))
    return ratio


def _log_queue(x: FloatArray, y: FloatArray) -> FloatArray:
    """Return the log of the sum over k >= 0 of y^k / ((x + 1) ... (x + k))."""
    share = special.gammainc(x, y)
    # Well below x the series converges fast, and the incomplete gamma function loses digits.
    far = (y < x - 4 * np.sqrt(x)) | (share <= _NEAR_UNDERFLOW)
    result = np.empty_like(share)
    result[far] = np.log(special.hyp1f1(1, x[far] + 1, y[far]))
    result[~far] = np.log(share[~far]) - _log_poisson(x[~far], y[~far])
    return result


def _log_poisson(count: FloatArray, mean: FloatArray) -> FloatArray:
    return special.xlogy(count, mean) - mean - special.gammaln(count + 1)
