"""Writing tables and pictures: whole or not at all, and never over the user's own work."""

import json
import math
import os
from argparse import Namespace
from collections.abc import Iterator, Mapping, Sequence
from contextlib import closing, contextmanager
from pathlib import Path
from typing import Any

import pandas as pd

from bagus._cli._console import say
from bagus._io.tables import Notes, list_files
from bagus._utils._drawing import plain_text
from bagus._utils._extras import import_extra
from bagus._utils._files import atomic_path
from bagus._utils._messages import filtering_warnings, list_names
from bagus._utils._notes import advice

TABLE_FORMATS = (".csv", ".json", ".xlsx")
_PICTURE_FORMATS = (".png", ".svg", ".pdf", ".jpg", ".jpeg")
_EXTRAS = {".xlsx": "openpyxl", ".graphml": "networkx"}
_FORMULA_STARTS = ("=", "+", "-", "@")
_DOTS_PER_INCH = 130
_LONGEST_TITLE = 90
# Matplotlib cannot draw a picture with a longer side.
_MOST_DOTS = 30_000
# The sheets that each command writes, and a heading that tells each from a user's of that name.
_OWN_SHEETS = {
    "forecast": dict.fromkeys(["forecast", "total", "period", "sum", "levels"], "median")
    | {"pool": "separately", "contributions": "given"},
    "backtest": {"methods": "aafe"},
    "graph": {
        "edges": "source",
        "differences": "fdr",
        "lagged_edges": "lag",
        "loadings": "variable",
        "centrality": "strength",
    },
}
OVERWRITE = advice("Choose another name, or give {--overwrite} to replace it.")


def check_outputs(
    arguments: Namespace,
    formats: Sequence[str] = TABLE_FORMATS,
    others: Sequence[Path] = (),
    inputs: Sequence[Path] = (),
) -> None:
    """Refuse, before any work is done, the outputs that could not or must not be written."""
    wanted = [("--out", path, formats) for path in arguments.out]
    wanted += [("--plot", arguments.plot, _PICTURE_FORMATS)] if arguments.plot else []
    for option, path, allowed in wanted:
        if path.suffix.lower() not in allowed:
            raise ValueError(f"{option} needs a name that ends in {', '.join(allowed)}: {path}")
        if extra := _EXTRAS.get(path.suffix.lower()):
            import_extra(extra, f"Writing {path.name}")
    paths = [path for _, path, _ in wanted]
    model = getattr(arguments, "model", None)
    names = [name for name in arguments.file if name != "-"]
    read = (list_files(names, Notes()) if names else []) + [Path(p).expanduser() for p in inputs]
    for position, path in enumerate([*paths, *others]):
        if any(is_same_file(path, other) for other in read):
            raise ValueError(f"{path} is the input file, and would be lost. Choose another name.")
        taken = paths[:position] + ([model] if model and position < len(paths) else [])
        if any(is_same_file(path, other) for other in taken):
            raise ValueError(f"{path} is named twice. Give each file its own name.")
        if path.is_dir() or not path.parent.is_dir() or not os.access(path.parent, os.W_OK):
            raise OSError(f"Cannot write {path}. Name a file in a folder that you can write to.")
    for path in arguments.out:
        if path.suffix.lower() == ".xlsx" and holds_anything(path) and not arguments.overwrite:
            _refuse_other_sheets(path, _OWN_SHEETS[arguments.command])


def holds_anything(path: Path) -> bool:
    return path.is_file() and path.stat().st_size > 0


def _refuse_other_sheets(path: Path, own: Mapping[str, str]) -> None:
    openpyxl = import_extra("openpyxl", f"Writing {path.name}")
    try:
        with (
            filtering_warnings("ignore", "openpyxl"),
            closing(openpyxl.load_workbook(path, read_only=True)) as book,
        ):
            others = [
                name
                for name in book.sheetnames
                if name not in own or own[name] not in next(book[name].values, ())
            ]
    except Exception:  # A workbook that is damaged or has a password can fail in any way.
        raise ValueError(
            f"{path} cannot be read as a workbook, and would be lost. " + OVERWRITE
        ) from None
    if others:
        raise ValueError(
            f"{path} has other sheets, which would be lost: {list_names(others)}. " + OVERWRITE
        )


def is_same_file(one: Path, other: Path) -> bool:
    if one.exists() and other.exists():
        return one.samefile(other)
    return one.resolve() == other.resolve()


@contextmanager
def writing(path: Path) -> Iterator[Path]:
    """Yield a scratch path that becomes ``path``, and say so."""
    with atomic_path(path) as scratch:
        yield scratch
    say(f"Wrote {path}")


def write_tables(path: Path, sheets: Mapping[str, pd.DataFrame], about: Mapping[str, Any]) -> None:
    """Write the first table as CSV, or all of them as a workbook or as JSON with ``about``."""
    with writing(path) as scratch:
        if path.suffix.lower() == ".csv":
            table = next(iter(sheets.values())).map(_defuse)
            # Excel reads other alphabets rightly only after a byte-order mark.
            text = table.to_csv(index=False, lineterminator="\n")
            scratch.write_text(text, encoding="utf-8" if text.isascii() else "utf-8-sig")
        elif path.suffix.lower() == ".json":
            rows = {name: _json_rows(table) for name, table in sheets.items()}
            text = json.dumps({**about, **rows}, indent=2, ensure_ascii=False)
            scratch.write_text(text + "\n", encoding="utf-8")
        else:
            _write_workbook(scratch, sheets)


def _json_rows(table: pd.DataFrame) -> list[dict[str, Any]]:
    """Give the rows with every digit of each number, which pandas would cut at ten decimals."""
    rows = json.loads(table.to_json(orient="records", date_format="iso"))
    for name, column in table.items():
        for row, value in zip(rows, column.tolist(), strict=True):
            if isinstance(value, float) and math.isfinite(value):
                row[str(name)] = value
    return rows


def _defuse(cell: object) -> object:
    """Keep a spreadsheet from running a label in a CSV file as a formula."""
    return f"'{cell}" if isinstance(cell, str) and cell.startswith(_FORMULA_STARTS) else cell


def _write_workbook(path: Path, sheets: Mapping[str, pd.DataFrame]) -> None:
    with path.open("wb") as file, pd.ExcelWriter(file, engine="openpyxl") as book:
        for name, table in sheets.items():
            table.to_excel(book, sheet_name=name, index=False, freeze_panes=(1, 0))
            for column in book.sheets[name].iter_cols():
                book.sheets[name].column_dimensions[column[0].column_letter].width = 14
                for cell in column:
                    if isinstance(cell.value, str):
                        cell.data_type = "s"  # openpyxl takes '=...' for a formula.


@contextmanager
def picture(
    path: Path, shape: tuple[int, int], panel: tuple[float, float], title: str
) -> Iterator[Any]:
    """Yield a grid of axes, each ``panel`` inches in size, and save them. No window opens."""
    from matplotlib.figure import Figure

    size = (panel[0] * shape[1], panel[1] * shape[0])
    figure = Figure(figsize=size, layout="constrained")
    yield figure.subplots(*shape, squeeze=False)
    if title:
        figure.suptitle(plain_text(title, _LONGEST_TITLE), fontsize="medium")
    with writing(path) as scratch:
        dpi = min(_DOTS_PER_INCH, _MOST_DOTS / max(size))
        figure.savefig(scratch, format=path.suffix[1:].lower(), dpi=dpi)
