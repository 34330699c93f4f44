"""The page's charts, as shapes in a box of 100 by 100.

The box stretches to the screen, and the labels are ordinary text around it. A picture drawn by
matplotlib would shrink its labels with it, to a size that cannot be read on a phone.
"""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Literal

import numpy as np
from numpy.typing import ArrayLike

from bagus._utils._typing import FloatArray

MOST_TICKS = 7  # as many as fit across a phone
_HALF_A_BAR = 0.25  # the width given to a value that has no neighbour


@dataclass(frozen=True)
class Layer:
    """A line through values at x = 0, 1, ..., or a band if it has a floor. NaN breaks it."""

    label: str
    style: str  # a class of the style sheet
    values: ArrayLike
    floor: ArrayLike | None = None
    shape: Literal["line", "steps"] = "line"


@dataclass(frozen=True)
class Chart:
    """What the template draws. Positions are per cent from the left and from the top."""

    description: str
    paths: list[tuple[str, str, str]]  # label, style and outline
    x_ticks: list[tuple[float, str]]
    y_ticks: list[tuple[float, str]]


def chart(description: str, layers: Sequence[Layer], x_ticks: Mapping[float, str]) -> Chart:
    """Scale the layers that hold anything to an axis that includes zero."""
    from matplotlib.ticker import MaxNLocator

    width = len(np.asarray(layers[0].values))
    layers = [layer for layer in layers if not np.isnan(layer.values).all()]
    every = np.array([y for x in layers for y in (x.values, x.floor) if y is not None], float)
    low, high = np.nanmin(every, initial=0), np.nanmax(every, initial=0)
    locator = MaxNLocator(5, steps=[1, 2, 2.5, 5, 10], integer=high >= 2)
    ticks = np.asarray(locator.tick_values(low, high if high > low else 1))

    def across(x: ArrayLike) -> FloatArray:
        return 100 * (np.asarray(x) + 0.5) / width

    def down(y: ArrayLike) -> FloatArray:
        return 100 * (ticks[-1] - np.asarray(y)) / np.ptp(ticks)

    paths = []
    for layer in layers:
        outlines = (
            "M" + " ".join(f"{a:.2f},{b:.1f}" for a, b in zip(across(x), down(y), strict=True))
            for x, y in _outlines(layer)
        )
        paths.append((layer.label, layer.style, " ".join(outlines)))
    return Chart(
        description,
        paths,
        [(round(float(across(x)), 2), name) for x, name in x_ticks.items()],
        [(round(float(down(y)), 2), f"{y + 0:,.10g}") for y in ticks],
    )


def _outlines(layer: Layer) -> list[tuple[FloatArray, FloatArray]]:
    """Trace each unbroken run of a layer."""
    values = np.asarray(layer.values, dtype=np.float64)
    known = np.flatnonzero(~np.isnan(values))
    outlines = []
    for run in np.split(known, np.flatnonzero(np.diff(known) > 1) + 1):
        x = run.astype(np.float64)
        if layer.shape == "steps" or len(run) == 1:
            half = 0.5 if layer.shape == "steps" else _HALF_A_BAR
            x, run = np.add.outer(x, [-half, half]).ravel(), run.repeat(2)
        y = values[run]
        if layer.floor is not None:
            x, y = np.r_[x, x[::-1]], np.r_[y, np.asarray(layer.floor)[run[::-1]]]
        outlines.append((x, y))
    return outlines
