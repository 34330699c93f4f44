"""Refusing work that this machine cannot hold."""

import os
from contextlib import suppress
from pathlib import Path

# The p x p arrays that one fit holds at its peak.
ARRAYS_PER_FIT = 7


def check_memory(p: int, arrays: int = ARRAYS_PER_FIT) -> None:
    """Refuse work whose p x p arrays cannot fit in this machine's memory."""
    needed, available = 8 * arrays * p * p, _memory_limit()
    if needed > available:
        raise MemoryError(
            f"{p:,} variables need about {needed / 2**30:,.1f} GiB of memory, and this machine has "
            f"{available / 2**30:,.1f} GiB. Use fewer columns; are the data transposed?"
        )


def _memory_limit() -> float:
    # Where the system does not say, as on Windows, only the absurd is refused.
    limit = 2.0**40
    with suppress(AttributeError, ValueError, OSError):
        limit = os.sysconf("SC_PAGE_SIZE") * os.sysconf("SC_PHYS_PAGES")
    with suppress(ValueError, OSError):
        limit = min(limit, int(Path("/sys/fs/cgroup/memory.max").read_text()))
    return limit
