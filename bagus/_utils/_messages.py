"""Warnings, and lists of names short enough to put in one."""

import sys
import threading
import warnings
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from contextvars import ContextVar
from pathlib import Path
from typing import Any, Literal

import pandas as pd

from bagus._utils._notes import Kind, Note, as_note

_NAMES_SHOWN = 5
_CATEGORIES: dict[Kind, str] = {
    "constant_columns": "DataWarning",
    "duplicate_columns": "DataWarning",
    "covariance_as_rows": "DataWarning",
    "dependent_columns": "DataWarning",
    "missing_code": "DataWarning",
    "few_parts": "DataWarning",
    "weights": "DataWarning",
    "blocks": "DataWarning",
    "trend": "DataWarning",
    "convergence": "ConvergenceWarning",
    "indefinite": "EstimateWarning",
    "reading": "ReadingWarning",
    "failed_series": "ForecastWarning",
    "unused_input": "ForecastWarning",
    "new_intervals": "ForecastWarning",
    "missing_regressor": "ForecastWarning",
}
_COLLECTED: ContextVar[list[Note] | None] = ContextVar("collected warnings", default=None)
_FILTERS = threading.RLock()


def warn(message: str, kind: Kind) -> None:
    """Warn at the first line outside this package, with the public class of that kind."""
    if (collected := _COLLECTED.get()) is not None:
        if message not in collected:
            collected.append(as_note(message).of_kind(kind))
        return
    import bagus.exceptions as exceptions  # It needs scikit-learn, which reading a file does not.

    package = str(Path(__file__).parents[1])
    frame, level = sys._getframe(), 1
    while frame.f_back and frame.f_code.co_filename.startswith(package):
        frame, level = frame.f_back, level + 1
    category = getattr(exceptions, _CATEGORIES.get(kind, "BagusWarning"))
    warnings.warn(category(as_note(message).of_kind(kind)), stacklevel=level)


def list_names(names: Sequence[Any] | pd.Index) -> str:
    return list_texts(
        names, _NAMES_SHOWN, lambda name: repr(name) if isinstance(name, str) else str(name)
    )


def list_texts(
    texts: Sequence[Any] | pd.Index, most: int = 6, write: Callable[[Any], str] = str
) -> str:
    shown, hidden = ", ".join(map(write, texts[:most])), len(texts) - most
    return f"{shown} and {hidden} more" if hidden > 0 else shown


@contextmanager
def collecting_warnings(messages: list[Note]) -> Iterator[None]:
    """Keep this package's warnings, which a worker would print with no word of their subject."""
    token = _COLLECTED.set(messages)
    try:
        yield
    finally:
        _COLLECTED.reset(token)


@contextmanager
def filtering_warnings(
    action: Literal["ignore", "error"], module: str, category: type[Warning] = Warning
) -> Iterator[None]:
    """Filter the warnings of another library's modules.

    All threads share one list of filters. Unless they take turns, the last to leave restores what
    another had set, and that stays for good.
    """
    with _FILTERS, warnings.catch_warnings():
        warnings.filterwarnings(action, category=category, module=module)
        yield
