"""Simulated graphs, and call counts both real and simulated."""

from bagus.datasets._calls import fetch_call_center, load_bank_calls, make_call_center
from bagus.datasets._graphs import make_precision, make_samples

__all__ = [
    "fetch_call_center",
    "load_bank_calls",
    "make_call_center",
    "make_precision",
    "make_samples",
]
