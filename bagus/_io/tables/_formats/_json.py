"""From a table in JSON, or from a record on each line, to a grid of cells."""

import json
import re
from collections.abc import Iterator
from dataclasses import replace
from itertools import chain
from typing import Any

from bagus._io.tables._formats._workbook import spell
from bagus._io.tables._limits import check_cells, check_columns
from bagus._io.tables._source import join_blocks
from bagus._io.tables._table import Notes, Table, listed, to_grid, unknown_layout

_DATE_KEY = re.compile(r"\d{4}-\d\d-\d\d|\d{10,}$")


def split_json(blocks: Iterator[bytes], notes: Notes) -> Iterator[Table]:
    """Yield the one table in a document, or a grid for each block of JSON Lines."""
    first = next(blocks)
    line, _, rest = first.strip().partition(b"\n")
    blocks = chain([first], blocks)
    if not (line.startswith(b"{") and line.rstrip().endswith(b"}") and rest.lstrip()[:1] == b"{"):
        yield _find_table(_parse(join_blocks(blocks)), notes)
        return
    n_rows, names = 0, None
    for block in blocks:
        grid = _from_records(
            [_parse(line) for line in block.splitlines() if line.strip()], notes, names
        )
        names = [column.name for column in grid.columns]
        yield replace(grid, rows=grid.rows + n_rows)
        n_rows += len(grid.rows)


def _parse(text: bytes) -> Any:
    try:
        return json.loads(text)
    except (json.JSONDecodeError, RecursionError) as error:
        raise unknown_layout(
            f"The JSON is damaged or cut short ({error}). Export it again."
        ) from error


def _find_table(document: Any, notes: Notes) -> Table:
    if isinstance(document, list):
        if document and all(isinstance(row, dict) for row in document):
            return _from_records(document, notes)
        if all(isinstance(row, list) for row in document):
            return to_grid([[spell(value) for value in row] for row in document], notes)
    elif _is_split(document):
        labels = document.get("index")
        names, rows = [spell(name) for name in document["columns"]], document["data"]
        if labels is not None:
            names, rows = ["", *names], [[a, *row] for a, row in zip(labels, rows, strict=True)]
        return _named(names, rows, notes)
    elif (table := _from_columns(document, notes)) is not None:
        return table
    elif tables := dict(_lists_of_rows(document, "")):
        longest = max(map(len, tables.values()))
        # A short list beside a long one is a schema or a list of links.
        found = [path for path, rows in tables.items() if len(rows) * 5 > longest]
        if len(found) == 1:
            return _find_table(tables[found[0]], notes)
        raise unknown_layout(f"The JSON holds several tables: {listed(found)}. Export one.")
    raise unknown_layout("The JSON holds no table. Export a list of records, or CSV.")


def _is_split(document: dict) -> bool:
    names, rows = document.get("columns"), document.get("data")
    if not isinstance(names, list) or not isinstance(rows, list):
        return False
    return all(isinstance(row, list) and len(row) == len(names) for row in rows)


def _from_columns(document: dict, notes: Notes) -> Table | None:
    """Read a list of values for each name, or a mapping of labels to values."""
    columns = list(document.values())
    if all(isinstance(column, list) and _is_flat(column) for column in columns):
        if len(set(map(len, columns))) == 1:
            return _named(list(document), list(zip(*columns, strict=True)), notes)
    elif _is_flat(columns):
        return _named(["", "value"], list(document.items()), notes)
    elif all(
        isinstance(column, dict) and column and _is_flat(column.values()) for column in columns
    ):
        labels = list(dict.fromkeys(chain.from_iterable(columns)))
        check_cells(len(labels), len(columns), sum(map(len, columns)))
        is_by_date = _DATE_KEY.match(next(iter(document))) and not _DATE_KEY.match(labels[0])
        if is_by_date or (len(labels) < len(columns) and not labels[0][:1].isdigit()):
            rows = [[key, *map(record.get, labels)] for key, record in document.items()]
            return _named(["", *labels], rows, notes)
        rows = [[label, *(column.get(label) for column in columns)] for label in labels]
        return _named(["", *document], rows, notes)
    return None


def _is_flat(values: Any) -> bool:
    return not any(isinstance(value, list | dict) for value in values)


def _lists_of_rows(document: dict, path: str) -> Iterator[tuple[str, list]]:
    for key, value in document.items():
        if isinstance(value, dict) and key != "schema":
            yield from _lists_of_rows(value, f"{path}{key}.")
        elif isinstance(value, list) and not _is_flat(value):
            yield path + key, value


def _from_records(records: list[Any], notes: Notes, known: list[str] | None = None) -> Table:
    if not all(isinstance(record, dict) for record in records):
        raise ValueError("Some lines of the JSON are not records. Export it again.")
    flat = [row for record in records for row in _to_rows(record)]
    names = list(dict.fromkeys(chain(known or [], chain.from_iterable(flat))))
    check_columns(len(names), notes.most_columns)
    check_cells(len(flat), len(names), sum(map(len, flat)))
    return _named(names, [[row.get(name) for name in names] for row in flat], notes)


def _to_rows(record: dict) -> list[dict[str, Any]]:
    """Give a record as a row; but a day or a queue with a list of intervals gives a row each."""
    row = _flatten(record, "")
    nested = [v for v in record.values() if isinstance(v, list) and v and isinstance(v[0], dict)]
    # A call, which has a time or figures of its own, must not be multiplied by its legs.
    is_label = all(isinstance(value, str) and ":" not in value for value in row.values())
    if len(nested) != 1 or not is_label:
        return [row]
    rows = [inner for item in nested[0] if isinstance(item, dict) for inner in _to_rows(item)]
    check_cells(len(rows), len(row), len(row) + len(rows))
    return [row | inner for inner in rows]


def _flatten(record: dict, prefix: str) -> dict[str, Any]:
    row: dict[str, Any] = {}
    for key, value in record.items():
        if isinstance(value, dict):
            row |= _flatten(value, f"{prefix}{key}.")
        elif not isinstance(value, list):
            row[prefix + key] = value
    return row


def _named(names: list[str], rows: list[Any], notes: Notes) -> Table:
    grid = to_grid([[spell(value) for value in row] for row in rows], notes)
    columns = [column.renamed(name) for column, name in zip(grid.columns, names, strict=False)]
    return replace(grid, columns=columns, has_header=True)
