"""The graphs of several groups, side by side."""

import math
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.collections import LineCollection
from matplotlib.lines import Line2D
from sklearn.utils.validation import check_is_fitted

from bagus._estimators._joint import JointBagus
from bagus._utils._drawing import axes_or_new, plain_text
from bagus._utils._typing import BoolArray, FloatArray
from bagus.plot._graph import _MOST_LABELS, _NEGATIVE, _POSITIVE
from bagus.plot._layout import node_positions

_PANEL_INCHES = 4.6
_STYLES: dict[str, dict[str, Any]] = {
    "no difference found": {"color": "0.75"},
    "differs, positive here": {"color": _POSITIVE},
    "differs, negative here": {"color": _NEGATIVE},
    "differs, absent here": {"color": "0.2", "linestyle": ":"},
}


def groups(model: JointBagus, *, fdr: float | None = 0.1, ax: Axes | None = None) -> Axes:
    """Draw each group's graph on one layout, with the edges that differ in colour.

    Parameters
    ----------
    model : JointBagus
        A fitted estimator.
    fdr : float or None
        Which differences to mark, as in `JointBagus.differences`.
    ax : matplotlib.axes.Axes, optional
        Where to draw. It is divided into a panel for each group.

    Returns
    -------
    matplotlib.axes.Axes
        The axes drawn on, whose ``child_axes`` are the panels.
    """
    if not isinstance(model, JointBagus):
        raise TypeError("groups draws a JointBagus. For a single graph use network.")
    check_is_fitted(model, "adjacency_")
    labels, listed = model._labels, model.differences(fdr)
    differs = np.zeros(model.adjacency_.shape[1:], dtype=bool)
    differs[labels.get_indexer(listed["source"]), labels.get_indexer(listed["target"])] = True
    values = model.partial_correlation_ * model.adjacency_
    positions = node_positions(np.abs(values).max(axis=0))

    n_columns = math.ceil(math.sqrt(len(values)))
    n_rows = math.ceil(len(values) / n_columns)
    ax = axes_or_new(ax, (_PANEL_INCHES * n_columns, _PANEL_INCHES * n_rows))
    for k, name in enumerate(model.estimators_):
        row, column = divmod(k, n_columns)
        corner = column / n_columns, 1 - (row + 1) / n_rows
        panel = ax.inset_axes((*corner, 0.96 / n_columns, 0.92 / n_rows))
        _draw_edges(panel, positions, values[k], differs)
        panel.scatter(positions[:, 0], positions[:, 1], s=14, color="0.35", zorder=3)
        if len(labels) <= _MOST_LABELS:
            for label, position in zip(labels, positions, strict=True):
                offset: dict[str, Any] = {"xytext": (0, 4), "textcoords": "offset points"}
                panel.annotate(plain_text(label), position, ha="center", fontsize=7, **offset)
        panel.set_title(plain_text(f"{name} ({model.adjacency_[k].sum() // 2:,} edges)"))
        panel.margins(0.08)
        panel.set_axis_off()
    keys = [Line2D([], [], **style) for style in _STYLES.values()]
    place: dict[str, Any] = {"loc": "upper center", "bbox_to_anchor": (0.5, 0), "ncols": len(keys)}
    rate = "not controlled" if fdr is None else f"{100 * fdr:g}%"
    title = f"False-discovery rate of the differences: {rate}"
    ax.legend(keys, list(_STYLES), title=title, frameon=False, fontsize=8, **place)
    ax.set_axis_off()
    return ax


def _draw_edges(panel: Axes, positions: FloatArray, values: FloatArray, differs: BoolArray) -> None:
    kinds = [(values != 0) & ~differs, *(differs & (np.sign(values) == s) for s in (1, -1, 0))]
    for marked, style in zip(kinds, _STYLES.values(), strict=True):
        pairs = np.argwhere(np.triu(marked, 1))
        widths = 0.8 + 3 * np.abs(values[tuple(pairs.T)])
        lines = list(positions[pairs])
        panel.add_collection(LineCollection(lines, linewidths=widths if lines else 1, **style))
