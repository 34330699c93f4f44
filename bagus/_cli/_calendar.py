"""From ``--holidays``, ``--hours``, ``--events`` and ``--regressor`` to the library's arguments."""

import re
from argparse import ArgumentTypeError, Namespace
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import pandas as pd

from bagus._cli._console import say
from bagus._cli._inputs import load_events, load_regressor, naming_file, reading_options
from bagus._cli._options._values import to_dates, to_path
from bagus._io.series._companions import read_regressor
from bagus._io.tables import counted, read_head
from bagus._utils._notes import as_note
from bagus._utils._text import fold


@dataclass(frozen=True)
class Calendar:
    """What all queues share."""

    parameters: dict[str, Any]  # only those given, so that a saved model keeps its others
    events: dict[str, list[pd.Timestamp]] | None

    def parameters_for(self, history: pd.DataFrame) -> dict[str, Any]:
        """Negative values that the reader was told to keep are no counts, and have no roots."""
        return self.parameters | ({"transform": "none"} if (history < 0).any(axis=None) else {})


def calendar_files(arguments: Namespace) -> list[Path]:
    """List what may be a file, so that no output is written over it."""
    texts = [*arguments.holidays, *arguments.regressor]
    return [
        *arguments.events,
        *(to_path(x) for text in texts for x in (text, text.split("=", 1)[-1])),
    ]


def load_calendar(arguments: Namespace) -> Calendar:
    """Read the holidays and the events."""
    events = _events(arguments)
    holidays = [_holidays(text, arguments) for text in arguments.holidays]
    given = {"holidays": holidays[0] if len(holidays) == 1 else holidays, "hours": arguments.hours}
    return Calendar({name: value for name, value in given.items() if value}, events or None)


def _events(arguments: Namespace) -> dict[str, list[pd.Timestamp]]:
    """Gather the files' events. "Mailing" and "mailing." are one, under the earliest spelling."""
    named = [pair for path in arguments.events for pair in load_events(path, arguments).items()]
    spellings: dict[str, str] = {}
    events: dict[str, list[pd.Timestamp]] = {}
    for name, dates in sorted(named, key=lambda pair: min(pair[1])):
        spelling = spellings.setdefault(fold(name).rstrip("."), name)
        events[spelling] = sorted({*events.get(spelling, []), *dates})
    if events:
        counts = (f"{name!r} on {counted(len(dates), 'day')}" for name, dates in events.items())
        say(f"Read the events: {', '.join(counts)}.")
    return events


def _holidays(text: str, arguments: Namespace) -> Any:
    path = to_path(text)
    if path.is_file() or path.suffix[1:].isalpha():
        named = load_events(path, arguments)
        return {
            date.date(): "holiday" if name == path.stem else name
            for name, dates in named.items()
            for date in dates
        }
    if not re.match(r"\s*\d", text):
        return text
    try:
        return to_dates(text)
    except ArgumentTypeError as error:
        raise ValueError(f"--holidays: {error}.") from None


def load_regressors(arguments: Namespace, history: pd.DataFrame) -> dict[str, Any] | None:
    """Read each regressor onto the intervals of one queue."""
    regressors = {}
    for text in arguments.regressor:
        try:
            name, values = _regressor(text, arguments, list(history.columns))
        except ValueError as error:
            if not (note := as_note(error)).advises("value_column"):
                raise
            # The reader's remedy would choose the column of the counts instead.
            remedy = "Name the column, as in --regressor COLUMN=FILE."
            raise ValueError(note.cause + remedy) from error
        if name in regressors:
            raise ValueError(f"Two regressors are called {name!r}. Name each, as in NAME=FILE.")
        regressors[name] = values
    return regressors or None


def _regressor(text: str, arguments: Namespace, intervals: list[str]) -> tuple[str, Any]:
    if (path := to_path(text)).is_file():
        return path.stem, load_regressor(path, arguments, None, intervals)
    name, equals, file = text.partition("=")
    if equals:
        column = name if _has_column(to_path(file), name) else None
        return name, load_regressor(to_path(file), arguments, column, intervals)
    inputs = [path for path in map(to_path, arguments.file or []) if path.is_file()]
    if len(inputs) != 1 or not _has_column(inputs[0], text, arguments.encoding, arguments.sheet):
        raise ValueError(
            f"--regressor takes FILE, NAME=FILE or a column of the one input file, and there is "
            f"no file {text} and no such column."
        )
    # It shares its rows with the counts, so it is read by their options, but to its end.
    service = ["handle_time_column", "handle_time_is", "abandoned_column", "wait_column", "wait_is"]
    own = dict.fromkeys(["cutoff", "exclude", *service])
    options = reading_options(arguments, **own, value_column=text, absent="unknown")
    return text, read_regressor(inputs[0], options, intervals)[0]


def _has_column(
    path: Path, name: str, encoding: str | None = None, sheet: str | None = None
) -> bool:
    with naming_file(path):
        table = read_head(path, encoding=encoding, sheet=sheet)
    return fold(name) in {fold(column.name) for column in table.columns}
