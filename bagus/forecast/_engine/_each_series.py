"""Working series by series, so that one which fails does not lose the others."""

from __future__ import annotations

from collections.abc import Callable, Hashable, Mapping, Sequence
from typing import Any, NamedTuple, TypeVar

from bagus._utils._messages import collecting_warnings, list_names, warn
from bagus._utils._notes import Note, as_note
from bagus._utils._parallel import one_blas_thread, run_tasks

Result = TypeVar("Result")
Tasks = Mapping[Hashable, tuple[Any, ...]]


class Workers(NamedTuple):
    description: str
    n_jobs: int | None
    progress: bool | None


def run_each(
    work: Callable[..., Result], tasks: Tasks, workers: Workers
) -> tuple[dict[Hashable, Result], dict[Hashable, str]]:
    """Give the results and the errors by series, and warn of the latter. If none stands, raise."""
    results, errors = attempt_each(work, tasks, workers)
    report_failures(errors, len(tasks), is_fatal=not results)
    return results, errors


def attempt_each(
    work: Callable[..., Result], tasks: Tasks, workers: Workers | None = None
) -> tuple[dict[Hashable, Result], dict[Hashable, str]]:
    """Give the results and the errors by series. The error of a lone series is raised."""
    if list(tasks) == [None]:
        with one_blas_thread():
            return {None: work(*tasks[None])}, {}
    attempts = [(work, *arguments) for arguments in tasks.values()]
    if workers is None:
        outcomes: Any = (_attempt(*each) for each in attempts)
    else:
        outcomes = run_tasks(_attempt, attempts, **workers._asdict())
    results, errors, warnings = {}, {}, {}
    for name, (result, error, warnings[name]) in zip(tasks, outcomes, strict=True):
        if error is None:
            results[name] = result
        else:
            errors[name] = error
    for note in _by_note(warnings, len(tasks)):
        warn(note, note.kind)
    return results, errors


def report_failures(errors: Mapping[Hashable, str], n_series: int, *, is_fatal: bool) -> None:
    if not errors:
        return
    first = _by_note({name: [error] for name, error in errors.items()}, 0)[0]
    if is_fatal:
        raise ValueError(f"Every series failed. {first}")
    warn(f"{len(errors):,} of {n_series:,} series failed. {first}", "failed_series")


def _attempt(work: Callable[..., Any], *arguments: Any) -> tuple[Any, str | None, list[Note]]:
    warnings: list[Note] = []
    with collecting_warnings(warnings):
        try:
            result, error = work(*arguments), None
        except (ValueError, ArithmeticError, MemoryError) as failure:
            result, error = None, str(failure)
    return result, error, warnings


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
