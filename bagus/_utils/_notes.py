"""Sentences that carry their kind, and the options that they advise, as data.

A note is text, so it can be shown, or raised as ``ValueError(note)``. Whatever must act on one
reads its fields, and never its words.
"""

from __future__ import annotations

import ast
import string
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import Any, Literal, Self, TypeAlias

Kind: TypeAlias = Literal[
    "remark",
    # About the rows of a table.
    "constant_columns",
    "duplicate_columns",
    "covariance_as_rows",
    "weights",
    "few_parts",
    "missing_code",
    "dependent_columns",
    "blocks",
    "ties",
    "trend",
    "serial",
    "heavy_tails",
    "skew",
    "factors",
    # About an estimate.
    "convergence",
    "indefinite",
    # About a file, a date or a label.
    "reading",
    "layout",
    # About a forecast.
    "closed_weekday",
    "failed_series",
    "unused_input",
    "new_intervals",
    "missing_regressor",
]


@dataclass(frozen=True)
class Option:
    """A keyword argument, which is also a flag of the command, and perhaps a value to give it."""

    name: str
    value: Any = None
    joins: bool = field(default=False, compare=False)  # it goes with the option before it

    @property
    def keyword(self) -> str:
        """As Python spells it: ``lags=1``."""
        value = f'"{self.value}"' if isinstance(self.value, str) else self.value
        return f"{self.name}={'' if value is None else value}"

    @property
    def flag(self) -> str:
        """As the command spells it: ``--lags 1``."""
        flag = ("--no-" if self.value is False else "--") + self.name.replace("_", "-")
        return (
            flag if self.value is None or isinstance(self.value, bool) else f"{flag} {self.value}"
        )


class Note(str):
    """A ``cause`` and then its ``remedy``, which names the ``options``. Either may be empty.

    Text that is added before a note joins its cause, and text added after it joins its last part.
    """

    cause: str
    remedy: str
    options: tuple[Option, ...]
    kind: Kind

    def __new__(
        cls, cause: str, kind: Kind = "remark", remedy: str = "", options: Iterable[Option] = ()
    ) -> Self:
        note = super().__new__(cls, f"{cause}{remedy}")
        note.cause, note.remedy = str(cause), str(remedy)
        note.kind, note.options = kind, tuple(options)
        return note

    def __getnewargs__(self) -> tuple[str]:
        return (str(self),)

    def __add__(self, later: str) -> Note:
        other = as_note(later)
        kind = other.kind if self.kind == "remark" else self.kind
        options = self.options + other.options
        if self.remedy:
            return Note(self.cause, kind, f"{self.remedy}{other}", options)
        return Note(self.cause + other.cause, kind, other.remedy, options)

    def __radd__(self, earlier: str) -> Note:
        return Note(earlier) + self

    def advises(self, name: str) -> bool:
        return any(option.name == name for option in self.options)

    @property
    def ways(self) -> list[list[Option]]:
        """Each way to follow the remedy, as the options to give together."""
        ways: list[list[Option]] = []
        for option in self.options:
            if option.joins and ways:
                ways[-1].append(option)
            elif [option] not in ways:
                ways.append([option])
        return ways

    def of_kind(self, kind: Kind) -> Note:
        return Note(self.cause, kind, self.remedy, self.options)


def as_note(message: object) -> Note:
    """Give the note that an error or a warning holds; any other text is a remark."""
    if isinstance(message, Exception) and len(message.args) == 1:
        message = message.args[0] if isinstance(message.args[0], Note) else message
    return message if isinstance(message, Note) else Note(str(message))


def joined(separator: str, notes: Iterable[str]) -> Note:
    """Join as ``str.join`` does, and keep the options."""
    whole = Note("")
    for position, note in enumerate(notes):
        whole += (separator if position else "") + note
    return whole


def advice(template: str, /, among: Sequence[str] = (), **values: object) -> Note:
    """Word a remedy. Users' text goes in ``values``, so that it is never taken for a field.

    ``{--stamps}`` and ``{--stamps:end}`` name an option as a flag, and ``{+--stamps}`` one that
    goes with the last. A value that is an `Option` is written as a keyword, or as a flag by
    ``{option:flag}``. ``among`` lists the values that the first option may take.
    """
    wording = _Wording()
    remedy, options = wording.vformat(template, (), values), wording.options
    if among:
        options[:1] = [replace(options[0], value=value) for value in among]
    return Note("", remedy=remedy, options=options)


class _Flag(str):
    """The name of an option, as a template's field."""


class _Wording(string.Formatter):
    def __init__(self) -> None:
        self.options: list[Option] = []

    def get_value(self, key: int | str, args: Sequence[Any], values: Mapping[str, Any]) -> Any:
        name = str(key)
        if name.startswith(("--", "+--")):
            return _Flag(name.replace("--", "", 1).replace("-", "_"))
        return values[name]

    def format_field(self, value: Any, spec: str) -> str:
        if isinstance(value, _Flag):
            given = ast.literal_eval(spec) if spec.startswith(("'", '"')) else spec
            option = Option(value.removeprefix("+"), spec or None)
            self.options.append(Option(option.name, given or None, value.startswith("+")))
            return option.flag
        if isinstance(value, Option):
            self.options.append(value)
            return value.flag if spec == "flag" else value.keyword
        if isinstance(value, Note):
            self.options += value.options
        return format(value, spec)
