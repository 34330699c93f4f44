"""One reading of the times for all the series of a panel, since one table labels them alike."""

from __future__ import annotations

from collections.abc import Iterable
from contextlib import suppress
from dataclasses import replace

from bagus._utils._messages import collecting_warnings
from bagus.forecast._data._series_input import SeriesInput
from bagus.forecast._data._stamps import inferred_stamps, label_weekday
from bagus.forecast._engine._layouts import Settings
from bagus.forecast._engine._series import unstamped_series

_MOST_SERIES = 100  # More would add time, and no certainty.


def with_shared_stamps(settings: Settings, inputs: Iterable[SeriesInput]) -> Settings:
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
