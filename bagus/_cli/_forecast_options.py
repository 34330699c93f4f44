"""What the options of ``bagus forecast`` ask for, and which of them would change nothing."""

from argparse import Namespace
from pathlib import Path
from typing import Any

PAGE_FORMATS = (".html", ".htm")
_STAFFING = ("service_level", "answer_time", "patience", "shrinkage", "max_occupancy")


def refuse_idle_options(arguments: Namespace) -> None:
    """An option that would change nothing is a mistake."""
    timed = [
        arguments.handle_time is not None,
        arguments.handle_time_column is not None,
    ]
    if all(timed):
        raise ValueError("Give --handle-time or --handle-time-column, not both.")
    if not any(timed) and arguments.model is None and staffing_choices(arguments):
        raise ValueError(
            "Staffing needs --handle-time, the mean seconds that a call takes, or "
            "--handle-time-column."
        )
    if arguments.correct and arguments.model is None:
        raise ValueError(
            "--correct changes the days that a saved model holds, so it needs --model."
        )
    if arguments.season_length:
        raise ValueError("--season-length needs --steps. A forecast by days knows its seasons.")
    if arguments.no_cross_learning:
        raise ValueError("--no-cross-learning needs --steps. By days, each queue is fitted alone.")
    for name in ("given", "hierarchy", "sum"):
        if getattr(arguments, name):
            raise ValueError(f"--{name} needs --steps, which forecasts the series as one panel.")
    if arguments.title is not None and not any(map(is_page, arguments.out)):
        raise ValueError("--title heads the page, so it needs --out with a name ending in .html.")


def staffing_choices(arguments: Namespace) -> dict[str, Any]:
    given = {name: getattr(arguments, name) for name in _STAFFING}
    if given["patience"] is None and (arguments.abandoned_column or arguments.wait_column):
        given["patience"] = "auto"
    return {name: value for name, value in given.items() if value is not None}


def is_page(path: Path) -> bool:
    return path.suffix.lower() in PAGE_FORMATS
