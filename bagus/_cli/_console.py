"""Notes on standard error, apart from the results."""

import sys
from collections.abc import Iterable

# What bad input, a missing extra or a full disk raises. Anything else is a fault of ours.
USER_ERRORS = (ValueError, OSError, ImportError, MemoryError)


def say(message: str) -> None:
    """Write a note."""
    print(message, file=sys.stderr)


def report(remarks: Iterable[str], doubts: Iterable[str] = (), queue: str = "") -> None:
    """Write what was done as one paragraph, and each doubt on a line of its own."""
    prefix = f"{queue}: " if queue else ""
    if paragraph := " ".join(remarks):
        say(prefix + paragraph)
    for doubt in doubts:
        say(f"Warning: {prefix}{doubt}")
