"""What is known of a table of days besides its cells."""

from __future__ import annotations

from dataclasses import dataclass, fields
from typing import Any


@dataclass(frozen=True)
class Facts:
    """The reader leaves these in a table's ``attrs``, as plain values that a file can hold."""

    minutes: dict[Any, int] | None = None  # each interval's length
    last_interval: str | None = None  # "running" if it was set aside, "complete" if it was kept
    cutoff: str | None = None  # the time up to which the last day was taken
    day_starts: str | None = None
    handle_time: dict[Any, float] | None = None  # each interval's mean to come, in seconds
    # The past means by day and interval, as CSV, because pandas copies attrs at every step.
    handle_times: str | None = None
    patience: float | None = None  # in seconds

    @classmethod
    def of(cls, table: Any) -> Facts:
        attrs = getattr(table, "attrs", {})
        return cls(*(attrs.get(each.name) for each in fields(cls)))

    def as_attrs(self) -> dict[str, Any]:
        return {name: value for name, value in vars(self).items() if value is not None}

    @property
    def last_day_is_over(self) -> bool:
        return self.cutoff == "24:00"
