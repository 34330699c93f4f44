"""Notes on standard error, apart from the results."""

import sys
import warnings
from collections.abc import Iterable, Iterator
from contextlib import contextmanager

from bagus._utils._notes import Note, as_note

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


@contextmanager
def collecting_warnings(messages: list[Note]) -> Iterator[None]:
    """Keep warnings, which a worker process would otherwise print with no queue's name."""
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always", UserWarning)
        yield
    messages.extend(dict.fromkeys(as_note(warning.message) for warning in caught))
