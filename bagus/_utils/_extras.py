"""Importing optional dependencies."""

from importlib import import_module
from types import ModuleType


def import_extra(module: str, purpose: str) -> ModuleType:
    """Import an optional package, or say how to get it."""
    try:
        return import_module(module)
    except ImportError as error:
        raise ImportError(
            f"{purpose} needs the package {module}. Install it with: pip install {module}"
        ) from error
