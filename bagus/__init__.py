"""Sparse precision matrices by BAGUS, and forecasts of the rest of a day from its start."""

from importlib import import_module as _import_module
from typing import TYPE_CHECKING

from bagus._kernels import require_built as _require_built

__version__ = "0.3.0"
__all__ = [
    "Bagus",
    "BagusCV",
    "BagusIC",
    "JointBagus",
    "Posterior",
    "SparseBagus",
    "baselines",
    "datasets",
    "exceptions",
    "forecast",
    "metrics",
    "plot",
]

_require_built()

if TYPE_CHECKING:
    from bagus import baselines, datasets, exceptions, forecast, metrics, plot
    from bagus._estimators import Bagus, BagusCV, BagusIC, JointBagus, Posterior, SparseBagus


def __getattr__(name: str) -> object:
    # Imported on first use, so that `bagus --help` does not wait for the scientific stack.
    if name not in __all__:
        raise AttributeError(f"module 'bagus' has no attribute {name!r}")
    if name.islower():
        return _import_module(f"bagus.{name}")
    return getattr(_import_module("bagus._estimators"), name)


def __dir__() -> list[str]:
    return [*__all__, "__version__"]
