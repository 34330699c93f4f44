"""What the series of a panel share: one reading of their times, their effects and their trend."""

from __future__ import annotations

from collections.abc import Hashable, Iterable, Mapping
from contextlib import suppress
from dataclasses import replace

from bagus._utils._messages import collecting_warnings
from bagus.forecast._data._series_input import SeriesInput
from bagus.forecast._data._stamps import inferred_stamps, label_weekday
from bagus.forecast._engine._each_series import Workers, attempt_each
from bagus.forecast._engine._layouts import Settings
from bagus.forecast._engine._series import evidence_of, unstamped_series
from bagus.forecast._models._shared_effects import Evidence, shared_effects
from bagus.forecast._models._shared_trend import FEWEST_SERIES, shared_trends

_MOST_SERIES, _MOST_FOR_A_TREND = 100, 1000  # More would add time, and no certainty.


def shared_by(
    inputs: Mapping[Hashable, SeriesInput],
    known: Mapping[Hashable, Evidence | None],
    settings: Settings,
    workers: Workers,
) -> tuple[Settings, dict[Hashable, Evidence | None]]:
    """Add what is shared to the settings, and give each series' evidence, to be ``known`` later."""
    if not settings.cross_learning:
        return settings, {}
    settings = _with_shared_stamps(settings, inputs.values())
    names = [x for x, each in inputs.items() if each.exogenous.has_events_or_regressors]
    names = names if len(names) > 1 else []
    sparse = [x for x, each in inputs.items() if (each.values.to_numpy() == 0).any()]
    if settings.chooses_scale and len(sparse) >= FEWEST_SERIES:
        names = list(dict.fromkeys(names + sparse[:: -(-len(sparse) // _MOST_FOR_A_TREND)]))
    if not names:
        return settings, {}
    tasks = {name: (inputs[name], settings) for name in names if name not in known}
    with collecting_warnings([]):  # Whatever is wrong with a series is said when it is fitted.
        found = attempt_each(evidence_of, tasks, workers._replace(description="Pooling"))[0]
    evidence = {name: found.get(name, known.get(name)) for name in names}
    trends = shared_trends([each.bias for each in evidence.values() if each and each.bias])
    return replace(settings, shared=shared_effects(evidence.values()), trends=trends), evidence


def _with_shared_stamps(settings: Settings, inputs: Iterable[SeriesInput]) -> Settings:
    """Pool the series' evidence. Those of unlike steps or weekdays are each left to their own."""
    given = list(inputs)
    if settings.stamps is not None or len(given) < 2:
        return settings
    panel = []
    for each in given[:: -(-len(given) // _MOST_SERIES)]:
        # Whatever is wrong with a series is reported when it is fitted.
        with suppress(ValueError), collecting_warnings([]):
            panel.append(unstamped_series(each, settings))
            if not panel[-1].grid.has_several_days:
                return settings
    if len({(each.grid.size, label_weekday(each.grid)) for each in panel}) != 1:
        return settings
    return replace(settings, stamps=inferred_stamps(panel))
