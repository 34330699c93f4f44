"""Checks on arguments that are numbers or choices."""

from collections.abc import Collection
from numbers import Integral, Real
from typing import Any

import numpy as np


def check_number(
    name: str, value: Any, low: float = 0, high: float = np.inf, *, allow_low: bool = False
) -> float:
    """Return a number that lies strictly between the limits, or at the lower if allowed."""
    if isinstance(value, Real) and not isinstance(value, bool):
        number = float(value)
        if low < number < high or (allow_low and number == low):
            return number
    wanted = f"{'at least' if allow_low else 'above'} {low:g}"
    if high < np.inf:
        wanted += f" and below {high:g}"
    raise ValueError(f"{name} must be a number {wanted}; got {value!r}.")


def check_count(name: str, value: Any, least: int) -> int:
    if not isinstance(value, Integral) or isinstance(value, bool) or int(value) < least:
        raise ValueError(f"{name} must be a whole number of at least {least}; got {value!r}.")
    return int(value)


def check_choice(name: str, value: Any, choices: Collection[Any]) -> None:
    if not np.isscalar(value) or value not in choices:
        raise ValueError(f"{name} must be one of {', '.join(map(repr, choices))}; got {value!r}.")
