"""Keeping ``--save-model`` from destroying what a file already holds."""

from collections.abc import Hashable
from pathlib import Path

import pandas as pd

from bagus._cli._outputs import OVERWRITE, holds_anything, is_same_file
from bagus.forecast import IntradayForecaster, SeriesForecaster

# A moving window holds more or fewer working days, according to where it falls in the week.
_SHORTEST_WINDOW = 0.9

Times = dict[Hashable, pd.Index]


def held_in(
    path: Path,
    source: Path | None,
    kind: type[IntradayForecaster | SeriesForecaster],
    overwrite: bool,
) -> Times:
    """Give the times that saving at ``path`` puts at risk, and refuse a file that is no model.

    Nothing is at risk if the new model is an update of that file, which is then its ``source``.
    """
    if overwrite or not holds_anything(path) or (source and is_same_file(path, source)):
        return {}
    try:
        return kind.load(path)._times_held()
    except ValueError:
        raise ValueError(
            f"{path} is not a model that this command saves, and would be lost. " + OVERWRITE
        ) from None


def refuse_to_shorten(path: Path, held: Times, new: Times) -> None:
    """Refuse to replace a history by a shorter one. A window that has moved on is not shorter."""
    for name, before in held.items():
        after = new.get(name, before[:0])
        has_moved_on = _last_date(after) > _last_date(before)
        if len(after) < len(before) * (_SHORTEST_WINDOW if has_moved_on else 1):
            subject = "" if name is None else f" of {name!r}"
            raise ValueError(
                f"{path} holds a longer history{subject}, {len(before):,} rows against "
                f"{len(after):,}, which would be lost. To add to it, give --model too. " + OVERWRITE
            )


def _last_date(times: pd.Index) -> str:
    """As text, because times with and without a zone cannot be compared."""
    return str(times[-1]) if isinstance(times, pd.DatetimeIndex) and len(times) else ""
