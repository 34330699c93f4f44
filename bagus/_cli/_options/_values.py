"""Turning the text of an option into its value."""

import argparse
import datetime
from contextlib import suppress
from pathlib import Path
from typing import Any

_LONGEST_DATE_RANGE = 3660


class ExtendFlat(argparse.Action):
    def __call__(self, parser: Any, namespace: Any, values: Any, option: Any = None) -> None:
        given = getattr(namespace, self.dest) or []
        setattr(namespace, self.dest, given + [item for items in values for item in items])


def to_path(text: str) -> Path:
    return Path(text).expanduser()


def to_number(text: str) -> float:
    try:
        return float(text)
    except ValueError:
        raise argparse.ArgumentTypeError(f"{text!r} is not a number") from None


def to_share(text: str) -> float:
    number = to_number(text.removesuffix("%"))
    # 90 can only be a percentage, whereas 1.5 is more likely a slip.
    share = number / 100 if text.endswith("%") or number >= 50 else number
    if not 0 < share < 1:
        raise argparse.ArgumentTypeError(f"give a share such as 0.9 or 90%, not {text!r}")
    return share


def to_portion(text: str) -> float:
    """Read a share that may be small, none or all, so that 30 is a percentage too."""
    number = to_number(text.removesuffix("%"))
    share = number / 100 if text.endswith("%") or number >= 5 else number
    if not 0 <= share <= 1:
        raise argparse.ArgumentTypeError(f"give a share such as 0.3 or 30%, not {text!r}")
    return share


def to_days(text: str, unit: str = "days") -> int:
    if not text.isdecimal() or int(text) == 0:
        raise argparse.ArgumentTypeError(f"give a whole number of {unit}, not {text!r}")
    return int(text)


def to_steps(text: str) -> int:
    return to_days(text, "steps")


def to_seconds(text: str) -> float:
    if not 0 <= to_number(text) < float("inf"):
        raise argparse.ArgumentTypeError(f"give a number of seconds, not {text!r}")
    return float(text)


def to_patience(text: str) -> float | str:
    return text if text == "auto" else to_seconds(text)


def to_jobs(text: str) -> int:
    if not text.removeprefix("-").isdecimal() or int(text) == 0:
        raise argparse.ArgumentTypeError(f"give a number of workers, or -1, not {text!r}")
    return int(text)


def to_date(text: str) -> datetime.date:
    with suppress(ValueError):
        return datetime.date.fromisoformat(text.strip())
    from bagus._time._dates import as_date, is_date  # only now, because it is slow to import

    if not is_date(text):
        raise argparse.ArgumentTypeError(f"give a date such as 2024-12-25, not {text!r}")
    return datetime.date.fromisoformat(str(as_date(text, "")))


def _bounds(text: str) -> tuple[datetime.date, datetime.date]:
    """Give the first and the last day of a date, a month, a quarter or a year."""
    with suppress(argparse.ArgumentTypeError):
        return (date := to_date(text)), date
    from bagus._time._periods import as_period  # only now, because it is slow to import

    if (period := as_period(text)) is None:
        raise argparse.ArgumentTypeError(f"give a date such as 2024-12-25, not {text!r}")
    return period.start_time.date(), period.end_time.date()


def to_dates(text: str) -> list[datetime.date]:
    dates = []
    for part in filter(None, text.split(",")):
        first, _, last = part.partition("..")
        start = _bounds(first)[0]
        n_days = (_bounds(last or first)[1] - start).days + 1
        if not 0 < n_days <= _LONGEST_DATE_RANGE:
            raise argparse.ArgumentTypeError(f"{part!r} must run forwards, for ten years at most")
        dates += [start + datetime.timedelta(days) for days in range(n_days)]
    return dates
