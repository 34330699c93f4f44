"""Working series by series, so that one which fails does not lose the others."""

from __future__ import annotations

from collections.abc import Callable, Hashable, Iterable, Mapping, Sequence
from dataclasses import dataclass
from typing import Any, TypeVar

import pandas as pd

from bagus._utils._messages import collecting_warnings, list_names, warn
from bagus._utils._notes import Note, as_note
from bagus._utils._parallel import one_blas_thread, run_tasks

Result = TypeVar("Result")


@dataclass(frozen=True)
class Labels:
    """How results are indexed: as the user's table was."""

    series: Any = "series"
    time: Any = "time"
    period: str | None = None  # the frequency, if its times were periods

    def of_series(self, names: Iterable[Hashable]) -> pd.Index:
        return pd.Index(list(names), name=self.series, tupleize_cols=False)

    def of_steps(self, times: Mapping[Hashable, pd.Index]) -> pd.Index:
        first, *others = times.values()
        every = first.append(others)
        every = (every.to_period(self.period) if self.period else every).rename(self.time)
        if list(times) == [None]:
            return every
        names = self.of_series(times).repeat([len(each) for each in times.values()])
        return pd.MultiIndex.from_arrays([names, every])


def run_each(
    work: Callable[..., Result],
    tasks: Mapping[Hashable, tuple[Any, ...]],
    description: str,
    n_jobs: int | None,
    progress: bool | None,
) -> tuple[dict[Hashable, Result], dict[Hashable, str]]:
    """Give the results and the errors by series, and warn of the latter. If none stands, raise."""
    if list(tasks) == [None]:
        return {None: _alone(work, *tasks[None])}, {}
    attempts = [(work, *arguments) for arguments in tasks.values()]
    outcomes = run_tasks(
        _attempt, attempts, n_jobs=n_jobs, description=description, progress=progress
    )
    results, errors, doubts = {}, {}, {}
    for name, (result, error, doubts[name]) in zip(tasks, outcomes, strict=True):
        if error is None:
            results[name] = result
        else:
            errors[name] = error
    for note in _by_note(doubts, len(tasks)):
        warn(note, note.kind)
    failures = _by_note({name: [error] for name, error in errors.items()}, 0)
    if not results:
        raise ValueError(f"Every series failed. {failures[0]}")
    if errors:
        warn(f"{len(errors):,} of {len(tasks):,} series failed. {failures[0]}", "failed_series")
    return results, errors


def _alone(work: Callable[..., Result], *arguments: Any) -> Result:
    with one_blas_thread():
        return work(*arguments)


def _attempt(work: Callable[..., Any], *arguments: Any) -> tuple[Any, str | None, list[Note]]:
    doubts: list[Note] = []
    with collecting_warnings(doubts):
        try:
            result, error = work(*arguments), None
        except (ValueError, ArithmeticError, MemoryError) as failure:
            result, error = None, str(failure)
    return result, error, doubts


def about_each(
    notes: Mapping[Hashable, Sequence[str]], errors: Mapping[Hashable, str]
) -> tuple[str, ...]:
    """Give each note once, after the series that it concerns unless that is all of them."""
    failures = _by_note({name: [f"Left out. {error}"] for name, error in errors.items()}, 0)
    return tuple(map(str, [*_by_note(notes, len(notes)), *failures]))


def _by_note(notes: Mapping[Hashable, Sequence[str]], n_series: int) -> list[Note]:
    concerned: dict[str, list[Hashable]] = {}
    for name, own in notes.items():
        for note in own:
            concerned.setdefault(note, []).append(name)
    return [
        ("" if len(names) == n_series else f"For {list_names(names)}: ") + as_note(note)
        for note, names in concerned.items()
    ]
