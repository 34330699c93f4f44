"""Rolling origins: updating a model as a job in service would, and recording its forecasts."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Iterator, Sequence
from typing import NamedTuple, TypeVar

import numpy as np

from bagus._utils._typing import FloatArray
from bagus.forecast._errors._distribution import Distribution

Model = TypeVar("Model")


def roll(
    model: Model, n_fitted: int, origins: Iterable[int], update: Callable[[Model, int, int], Model]
) -> Iterator[Model]:
    """Yield the model at each origin. ``update`` adds the rows from one origin up to the next."""
    for origin in origins:
        if origin > n_fitted:
            model, n_fitted = update(model, n_fitted, origin), origin
        yield model


class Record(NamedTuple):
    """One method's forecasts and what then happened, by origin and horizon."""

    actual: FloatArray  # NaN where there is nothing to score
    mean: FloatArray
    median: FloatArray
    lower: FloatArray  # first by level
    upper: FloatArray

    @classmethod
    def of(
        cls, forecasts: Iterable[Distribution], actual: FloatArray, levels: Sequence[float]
    ) -> Record:
        shares = [0.5, *((1 + sign * level) / 2 for sign in (-1, 1) for level in levels)]
        figures = [[each.mean(), *map(each.quantile, shares)] for each in forecasts]
        mean, median, *bounds = np.swapaxes(figures, 0, 1)
        return cls(actual, mean, median, *np.split(np.array(bounds), 2))
