"""Columns of lengths of time: whether a cell is a mean or a total, and in which unit."""

from __future__ import annotations

import re
from dataclasses import dataclass

import numpy as np
import pandas as pd

from bagus._io.arrivals._headings import vocabulary
from bagus._io.arrivals._options import UNITS, Options
from bagus._io.tables import Column, Table, read_numbers
from bagus._io.tables.spelling import is_missing, words
from bagus._time._clocks import HOUR, MINUTE
from bagus._utils._notes import Option, advice
from bagus._utils._text import fold, tidy
from bagus._utils._typing import BoolArray, FloatArray, IndexArray

_LENGTH = re.compile(r"(?:(\d+):)??(\d*):([0-5]\d(?:\.\d+)?)")
_SPELLED_LENGTH = re.compile(r"(?=\d)(?:(\d+) ?h)? ?(?:(\d+) ?m(?:in)?)? ?(?:([\d.]+) ?s(?:ec)?)?")
_UNIT_WORDS = {
    "milliseconds": vocabulary("ms msec millis milliseconds"),
    "minutes": vocabulary("min mins minutes minuten"),
    "hours": vocabulary("hours hrs"),
    "seconds": vocabulary("s sec secs seconds sekunden"),
}
_MEAN, _TOTAL = vocabulary("avg average mean aht att asa speed"), vocabulary("total tot sum")
# A total grows as the count to the power 1, and a mean to the power 0.
_POWER_OF_A_MEAN, _POWER_OF_A_TOTAL = 0.35, 0.7
_FEWEST_ROWS = 8
# In seconds, for the handling of a call or for a caller's patience.
_SHORTEST, _LONGEST_LIKELY, _LONGEST = 12, 30 * MINUTE, 8 * HOUR


@dataclass(frozen=True)
class Lengths:
    """A column's cells as written. ``option`` is the keyword that says what they are."""

    table: Table
    column: Column
    option: str
    numbers: FloatArray
    is_clock: BoolArray  # such cells are already in seconds

    @classmethod
    def of(cls, table: Table, name: str, option: str, options: Options) -> Lengths:
        """Read 245, 4:05, 00:04:05 or 4m 5s; NaN where there is nothing."""
        column = table.find(name, option.removesuffix("_is") + "_column")
        codes, cells = column.distinct
        numbers = read_numbers(table, [Column(name, cells)], options.decimal).values[:, 0]
        is_clock = np.zeros(len(cells), dtype=bool)
        for index in np.flatnonzero(np.isnan(numbers)):
            text = fold(cells[index])
            bare = text.removeprefix("-")
            if match := _LENGTH.fullmatch(bare) or _SPELLED_LENGTH.fullmatch(bare):
                seconds = np.dot([float(part or 0) for part in match.groups()], [HOUR, MINUTE, 1])
                numbers[index], is_clock[index] = seconds if bare == text else -seconds, True
            elif not is_missing(text):
                raise ValueError(
                    f"Row {table.place(np.argmax(codes == index))}, column {column.name!r}: "
                    f"{tidy(cells[index])!r} is not a length of time. Write seconds or H:MM:SS, "
                    "or leave the cell empty if it is unknown."
                )
        return cls(table, column, option, numbers[codes], is_clock[codes])

    @property
    def are_clocks(self) -> bool:
        return bool(2 * self.is_clock.sum() > np.sum(self.numbers > 0))

    def seconds(self, unit: str, are_clocks: bool) -> FloatArray:
        """Apply the unit to the cells that are written as most are. The others are seconds."""
        return self.numbers * np.where(self.is_clock == are_clocks, UNITS[unit], 1)

    def are_totals(self, calls: FloatArray, queues: IndexArray, *, grow_with_load: bool) -> bool:
        """Tell totals from means. A mean that can ``grow_with_load`` may pass for a total."""
        name = words(self.column.name)
        by_name = False if name & _MEAN else True if name & _TOTAL else None
        least, most = _power(self.numbers, calls, queues)
        by_growth = False if most < _POWER_OF_A_MEAN else None
        if least > _POWER_OF_A_TOTAL and not grow_with_load:
            by_growth = True
        if by_growth and by_name is False:
            self.table.notes.doubts.append(
                f"{self.column.name!r} is named as a mean, but grows with the count as a total "
                "does, and was read as one. " + self._remedy("If it is not, give", "mean")
            )
        if (verdict := by_name if by_growth is None else by_growth) is None:
            raise ValueError(
                f"{self.column.name!r} may hold each interval's mean or its total. "
                + self._remedy("Give", "mean", "total")
            )
        return verdict

    def unit(self, size: float, what: str, kind: str) -> str:
        """Choose the unit in which ``what``, which has this size, is a likely length of time."""
        named = [unit for unit, signs in _UNIT_WORDS.items() if words(self.column.name) & signs]
        stated = ["seconds"] if self.are_clocks else named[:1]
        possible = [unit for unit in UNITS if _SHORTEST <= size * UNITS[unit] <= _LONGEST]
        likely = [unit for unit in possible if size * UNITS[unit] <= _LONGEST_LIKELY]
        # Hours are rare, and a spreadsheet's fractions of a day are not.
        likely = [unit for unit in likely if unit != "hours"] or likely
        if stated and stated[0] in possible:
            return stated[0]
        if not stated and len(likely) == 1:
            return likely[0]
        units = dict.fromkeys([*stated, *(likely if len(likely) > 1 else possible)] or ["seconds"])
        readings = " or ".join(f"{size * UNITS[u]:,.4g} seconds if it is in {u}" for u in units)
        raise ValueError(
            f"By {self.column.name!r}, {what} would be {readings}. "
            + self._remedy("Check the column, or give", *(f"{kind}{unit}" for unit in units))
        )

    def _remedy(self, verb: str, *values: str) -> str:
        remedy = advice("{verb} ", verb=verb)
        for position, value in enumerate(values):
            option = Option(self.option, value)
            remedy += advice(" or {option:flag}" if position else "{option:flag}", option=option)
        return remedy + "."


def _power(lengths: FloatArray, calls: FloatArray, queues: IndexArray) -> tuple[float, float]:
    """Bound the power of the count with which the lengths grow, within each queue."""
    known = (lengths > 0) & (calls > 0)
    logs = pd.DataFrame(np.log(np.c_[calls, lengths][known]))
    x, y = (logs - logs.groupby(queues[known]).transform("mean")).to_numpy().T
    if len(x) < _FEWEST_ROWS or x @ x < 1e-9:
        return -np.inf, np.inf
    power = x @ y / (x @ x)
    # Clip the residuals and fit again, so that a few impossible cells cannot sway the power.
    left = y - power * x - np.median(y - power * x)
    y = y - left + np.clip(left, *np.quantile(left, [0.02, 0.98]))
    power = x @ y / (x @ x)
    doubt = 2.5 * np.std(y - power * x) / np.sqrt(x @ x)
    return power - doubt, power + doubt
