"""Simulated graphs, and call counts both real and simulated."""

from bagus.datasets._graphs import make_precision, make_samples

__all__ = ["make_precision", "make_samples"]
