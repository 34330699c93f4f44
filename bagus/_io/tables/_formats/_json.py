"""From a table in JSON, or from a record on each line, to typed columns, by pandas."""

import json
from collections.abc import Iterator
from dataclasses import replace
from typing import IO, Any

import pandas as pd

from bagus._io.tables._formats._encoding import BLOCK_BYTES, read_whole
from bagus._io.tables._formats._memory import split_frame
from bagus._io.tables._limits import check_cells, check_columns
from bagus._io.tables._source import reporting_damage
from bagus._io.tables._table import Notes, Table, listed, unknown_layout


def split_json(text: IO[str], start: str, notes: Notes) -> Iterator[Table]:
    """Yield the one table in a document, or a table for each block of JSON Lines."""
    line, _, rest = start.strip().partition("\n")
    with reporting_damage(json.JSONDecodeError, TypeError, KeyError):
        if not (line.startswith("{") and line.rstrip().endswith("}") and rest):
            yield split_frame(_find_table(json.loads(read_whole(text)), notes), notes)
            return
        n_rows, names = 0, pd.Index([])
        while lines := text.readlines(BLOCK_BYTES):
            frame = _from_records([json.loads(line) for line in lines if line.strip()], notes)
            names = names.union(frame.columns, sort=False)
            table = split_frame(frame.reindex(columns=names), notes)
            yield replace(table, rows=table.rows + n_rows)
            n_rows += len(frame)


def _find_table(document: Any, notes: Notes) -> pd.DataFrame:
    if isinstance(document, dict) and {"columns", "data"} <= document.keys():
        labels = pd.Index(document["index"], object) if "index" in document else None
        return pd.DataFrame(document["data"], labels, document["columns"])
    if lists := dict(_lists_of_records(document, "")):
        # A short list beside a long one is a schema or a list of links.
        found = [path for path in lists if 5 * len(lists[path]) > max(map(len, lists.values()))]
        if found[1:]:
            raise unknown_layout(f"The JSON holds several tables: {listed(found)}. Export one.")
        return _from_records(lists[found[0]], notes)
    parts = list(document.values() if isinstance(document, dict) else document)
    if parts and all(isinstance(part, dict) for part in parts):
        _check(parts, notes.most_columns * len(parts))
        frame = pd.DataFrame(document, dtype=object).infer_objects()
        # The inner keys are the columns, if they are words or times of day and the outer are not.
        are_rows = [all(str(key)[:4].isdigit() for key in keys) for keys in frame.axes]
        return frame.T.infer_objects() if are_rows == [False, True] else frame
    if parts and all(isinstance(part, list) for part in parts):
        check_cells(len(parts), max(map(len, parts)), sum(map(len, parts)))
        return pd.DataFrame(document)
    if parts and isinstance(document, dict):
        return pd.Series(document).to_frame("value")
    raise unknown_layout("The JSON holds no table. Export a list of records, or CSV.")


def _lists_of_records(item: Any, path: str) -> Iterator[tuple[str, list]]:
    if isinstance(item, list) and item and all(isinstance(each, dict) for each in item):
        yield path, item
    elif isinstance(item, list | dict):
        for key, inner in item.items() if isinstance(item, dict) else enumerate(item):
            yield from _lists_of_records(inner, f"{path}/{key}") if key != "schema" else ()


def _from_records(records: list[dict], notes: Notes) -> pd.DataFrame:
    """Give each record a row; but a day or a queue with a list of intervals gives a row each."""
    nested = [key for key, value in records[0].items() if isinstance(value, list) and value]
    labels = {key: value for key, value in records[0].items() if key not in nested}
    # A call, which has a time or figures of its own, must not be multiplied by its legs.
    if len(nested) == 1 and all(isinstance(x, str) and ":" not in x for x in labels.values()):
        records = [{**each, nested[0]: [], **x} for each in records for x in each[nested[0]]]
    _check(records, notes.most_columns)
    frame = pd.json_normalize(records)
    return frame.loc[:, [not any(isinstance(x, list) for x in frame[name]) for name in frame]]


def _check(records: list[dict], most_keys: int) -> None:
    def keys(record: dict, path: str) -> Iterator[str]:
        for key, value in record.items():
            yield from keys(value, f"{path}{key}.") if isinstance(value, dict) else [path + key]

    names = [name for record in records for name in keys(record, "")]
    check_columns(len(set(names)), most_keys)
    check_cells(len(records), len(set(names)), len(names))
