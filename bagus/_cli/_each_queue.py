"""Working queue by queue, so that one bad queue does not lose the others."""

from collections.abc import Callable, Mapping
from typing import Any, TypeVar

import pandas as pd

from bagus._cli._console import USER_ERRORS, report, say
from bagus._io.arrivals import Queue
from bagus._utils._drawing import plain_text
from bagus._utils._messages import collecting_warnings
from bagus._utils._notes import Note, as_note
from bagus._utils._parallel import run_tasks

Result = TypeVar("Result")


def run_queues(
    work: Callable[[Queue, pd.DataFrame], Result], queues: list[Queue], n_jobs: int | None
) -> tuple[dict[str, Result], dict[str, str]]:
    """Give the results and the errors by queue. If there is no result, raise."""
    outcomes = run_tasks(
        _attempt,
        [(work, queue) for queue in queues],
        n_jobs=1 if len(queues) == 1 else n_jobs or -1,
        description="Queues",
        progress=False if len(queues) == 1 else None,
    )
    results, errors = {}, {}
    for queue, (result, error, doubts) in zip(queues, list(outcomes), strict=True):
        if error is None:
            results[queue.name] = result
            warned_of = {doubt.kind for doubt in doubts} - {"remark"}
            for note in result.notes:
                if as_note(note).kind not in warned_of:
                    report([note], (), queue.name)
            report((), doubts, queue.name)
        elif len(queues) == 1:
            raise ValueError(error)
        else:
            errors[queue.name] = error
            say(f"bagus: error: queue {queue.name!r} is left out: {error}")
    if not results:
        raise ValueError("Every queue failed.")
    return results, errors


def _attempt(work: Callable[..., Any], queue: Queue) -> tuple[Any, str | None, list[Note]]:
    doubts: list[Note] = []
    if queue.error is not None:
        return None, queue.error, doubts
    try:
        with collecting_warnings(doubts):
            result = work(queue, queue.table)
    except USER_ERRORS as error:
        return None, as_note(error), doubts
    return result, None, doubts


def stack(tables: Mapping[str, pd.DataFrame]) -> pd.DataFrame:
    """Put the queues' tables one below another, with a column for their names if they have any."""
    stacked = pd.concat(tables, names=["queue"]).reset_index(level="queue")
    return stacked if any(tables) else stacked.drop(columns="queue")


def name_panel(ax: Any, queue: str) -> None:
    """Put the queue's name above a panel's own title."""
    if queue:
        ax.set_title(f"{plain_text(queue)}\n{ax.get_title('left')}", loc="left")
