"""What every figure needs, whichever layer offers it."""

from __future__ import annotations

from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_AXIS_LABEL_INCHES = 0.45


def axes_or_new(ax: Axes | None, size: tuple[float, float] = (7.0, 4.2)) -> Axes:
    """Return the caller's axes, or those of a new figure."""
    if ax is not None:
        return ax
    import matplotlib.pyplot as plt

    return plt.subplots(figsize=size, layout="constrained")[1]


def legend_below(ax: Axes) -> None:
    """Put the legend under the axis and its label, where it can cover no line."""
    from matplotlib.transforms import ScaledTranslation

    below = ax.transAxes + ScaledTranslation(0, -_AXIS_LABEL_INCHES, ax.figure.dpi_scale_trans)
    ax.legend(
        loc="upper center",
        bbox_to_anchor=(0.5, 0),
        bbox_transform=below,
        ncols=3,
        frameon=False,
        fontsize="small",
    )


def plain_text(label: object, longest: int = 48) -> str:
    """Keep a user's label from being read as mathematics, left out, or drawn over others."""
    text = str(label)
    if len(text) > longest:  # Names that start alike tend to differ at the end.
        text = f"{text[: longest * 2 // 3]}\u2026{text[1 - longest // 3 :]}"
    text = text.replace("$", r"\$")
    # Before matplotlib 3.10, a legend drops any label that starts with an underscore.
    return f" {text}" if text.startswith("_") else text
