"""What every figure needs, whichever layer offers it."""

from __future__ import annotations

from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from matplotlib.axes import Axes


def axes_or_new(ax: Axes | None, size: tuple[float, float] = (7.0, 4.2)) -> Axes:
    """Return the caller's axes, or those of a new figure."""
    if ax is not None:
        return ax
    import matplotlib.pyplot as plt

    return plt.subplots(figsize=size, layout="constrained")[1]


def plain_text(label: object) -> str:
    """Keep matplotlib from reading a user's label as mathematics, or leaving it out."""
    text = str(label).replace("$", r"\$")
    # Before matplotlib 3.10, a legend drops any label that starts with an underscore.
    return f" {text}" if text.startswith("_") else text
