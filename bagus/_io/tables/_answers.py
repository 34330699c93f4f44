"""A questionnaire's cells: answers in words, and codes for no answer."""

from collections.abc import Collection, Sequence
from dataclasses import replace

import numpy as np

from bagus._io.tables._columns import Column
from bagus._io.tables._numbers import bare_number
from bagus._io.tables._table import Table, counted, listed
from bagus._io.tables.spelling import Kind, is_missing
from bagus._utils._notes import advice
from bagus._utils._text import fold, tidy

# Each scale from its lowest answer up. A bar separates ways to say the same.
_SCALES = (
    ["no|n|false|f", "yes|y|true|t"],
    [
        "strongly disagree",
        "disagree",
        "somewhat disagree",
        "slightly disagree",
        "neutral|undecided|neither agree nor disagree|neither disagree nor agree",
        "slightly agree",
        "somewhat agree",
        "agree",
        "strongly agree",
    ],
    ["never", "almost never", "rarely|seldom", "sometimes", "often", "very often", "always"],
    ["none", "mild", "moderate", "severe", "very severe"],
)
# A column is on a scale if this share of its cells are. Any other cell must then be explained.
_ON_THE_SCALE = 0.5
_MOST_WORDS, _FEWEST_COLUMNS = 11, 3


def without_codes(table: Table, codes: Sequence[str], spared: Collection[str]) -> Table:
    """Empty the cells that hold one of the codes, but in the ``spared`` columns."""
    wanted, n_cells = {_plain(code) for code in codes}, 0
    if not wanted:
        return table
    columns = []
    for column in table.columns:
        is_code = column.map(lambda cell: _plain(cell) in wanted)
        if column.name not in spared and is_code.any():
            column = column.with_cells(np.where(is_code, "", column.cells))
            n_cells += int(is_code.sum())
        columns.append(column)
    said = table.notes.remarks if n_cells else table.notes.doubts
    said.append(f"Took {listed(codes)} as missing, in {counted(n_cells, 'cell')}.")
    return replace(table, columns=columns)


def number_answers(
    table: Table, levels: Sequence[str], spared: Collection[str], *, is_asked: bool
) -> tuple[Table, list[str]]:
    """Number answers in words from 0 up, and return the names of their columns.

    Unless that ``is_asked`` for, a few such columns among measurements are left as text.
    """
    scales = [_places([[level] for level in levels])] if levels else []
    scales += [_places([level.split("|") for level in scale]) for scale in _SCALES]
    texts = [c for c in table.columns if c.kind is Kind.TEXT and c.name not in spared]
    found = {c.name: next((s for s in scales if _is_on(c, s)), None) for c in texts}
    _notice_other_words(table, [column for column in texts if found[column.name] is None])
    names = [name for name, scale in found.items() if scale]
    if levels and scales[0] not in found.values():
        raise ValueError(
            f"No column holds the answers {listed(levels)}. "
            + advice("Give {--levels} all the words of the scale, from the lowest up.")
        )
    n_measured = sum(c.kind is Kind.NUMBER and c.name not in spared for c in table.columns)
    if not (is_asked or levels or len(names) >= n_measured):
        if names:
            table.notes.remarks.append(advice("{--ordinal} reads {n} too.", n=listed(names)))
        return table, []
    for scale in scales:
        if columns := [column for column in texts if found[column.name] is scale]:
            table = _numbered(table, columns, scale)
    return table, names


def _plain(cell: str) -> str | float:
    try:
        return float(bare_number(cell).replace(",", "."))
    except ValueError:
        return fold(cell)


def _places(levels: list[list[str]]) -> dict[str, int]:
    return {fold(word): place for place, words in enumerate(levels) for word in words}


def _is_on(column: Column, scale: dict[str, int]) -> bool:
    on = [cell for cell in column.sample if cell in scale]
    # One word is not enough, for the F of a column of sexes is no False.
    least = _ON_THE_SCALE if len(set(on)) > 1 else 1
    return len(on) >= least * len(column.sample)


def _numbered(table: Table, columns: list[Column], scale: dict[str, int]) -> Table:
    used = {
        scale[fold(c)]: tidy(c)
        for column in columns
        for c in column.distinct[1]
        if fold(c) in scale
    }
    numbers = {
        word: str(sorted(used).index(place)) for word, place in scale.items() if place in used
    }
    for column in columns:
        numbered = column.map(lambda x: numbers.get(fold(x), "" if is_missing(x) else x), object)
        is_answer = column.map(lambda cell: fold(cell) in numbers)
        # What stands under the last answer may be a footnote, and is judged with the other rows.
        strays = (~is_answer & (numbered != ""))[: np.flatnonzero(is_answer)[-1]]
        for position in np.flatnonzero(strays)[:1]:
            cell = tidy(column.cells[position])
            raise ValueError(
                f"Row {table.place(position)}, column {column.name!r}: {cell!r} is not on the "
                "scale of the other answers. "
                + advice(
                    "Give {--missing:{cell!r}} if it is no answer, or the whole scale in order as "
                    "{--levels}.",
                    cell=cell,
                )
            )
        table = table.with_column(column.with_cells(numbered))
    table.notes.remarks.append(
        f"Read the answers in {counted(len(columns), 'column')} in the order "
        f"{listed(used[place] for place in sorted(used))}."
    )
    return table


def _notice_other_words(table: Table, columns: list[Column]) -> None:
    """Ask for the order of words that several columns share, for it cannot be guessed."""
    few = [column for column in columns if len(set(column.sample)) <= _MOST_WORDS]
    for column in few:
        alike = [other for other in few if len(set(other.sample) & set(column.sample)) > 1]
        if len(alike) >= _FEWEST_COLUMNS:
            words = sorted({cell for other in alike for cell in other.sample})
            question = f"{listed(other.name for other in alike)} hold the words {listed(words)}. "
            question += advice("If those are a scale, give them from the lowest up as {--levels}.")
            if len(alike) > sum(other.kind is Kind.NUMBER for other in table.columns):
                raise ValueError(question + advice(" If not, leave them out with {--drop}."))
            table.notes.doubts.append(question)
            return
