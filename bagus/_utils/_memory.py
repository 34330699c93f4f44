"""Refusing work that this machine cannot hold."""

import ctypes
import os
from contextlib import suppress
from functools import cache
from pathlib import Path

# The p x p arrays that one fit holds at its peak.
ARRAYS_PER_FIT = 7


def fits_in_memory(p: int, arrays: int = ARRAYS_PER_FIT) -> bool:
    """Say whether this machine can hold that many p x p arrays, by default those of one fit."""
    return 8 * arrays * p * p <= memory_limit()


def check_memory(p: int, arrays: int = ARRAYS_PER_FIT) -> None:
    """Refuse work whose p x p arrays cannot fit in this machine's memory."""
    if not fits_in_memory(p, arrays):
        raise MemoryError(
            f"{p:,} variables need about {8 * arrays * p * p / 2**30:,.1f} GiB of memory, and this "
            f"machine has {memory_limit() / 2**30:,.1f} GiB. Use SparseBagus, which stores nothing "
            "p x p, or fewer columns; are the data transposed?"
        )


def memory_limit() -> float:
    """Return the bytes that this process may have."""
    # Where the system does not say, only the absurd is refused.
    limit = _installed_memory() or 2.0**40
    with suppress(ImportError):
        import resource

        if (allowed := resource.getrlimit(resource.RLIMIT_AS)[0]) != resource.RLIM_INFINITY:
            limit = min(limit, allowed)
    return min(limit, _container_limit())


def _installed_memory() -> float:
    if windows := getattr(ctypes, "windll", None):
        kibibytes = ctypes.c_ulonglong(0)
        windows.kernel32.GetPhysicallyInstalledSystemMemory(ctypes.pointer(kibibytes))
        return 1024 * kibibytes.value
    with suppress(AttributeError, ValueError, OSError):
        return os.sysconf("SC_PAGE_SIZE") * os.sysconf("SC_PHYS_PAGES")
    return 0


@cache
def _container_limit() -> float:
    with suppress(ValueError, OSError):
        return int(Path("/sys/fs/cgroup/memory.max").read_text())
    return float("inf")
