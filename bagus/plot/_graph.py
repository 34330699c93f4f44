"""The graph as a network and as a matrix."""

from typing import Any

import numpy as np
import pandas as pd
from matplotlib import colormaps
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.collections import LineCollection
from matplotlib.colors import to_rgba
from matplotlib.lines import Line2D
from matplotlib.patches import FancyArrowPatch
from numpy.typing import ArrayLike
from scipy import sparse
from sklearn.utils.validation import check_is_fitted

from bagus._estimators._base import GraphEstimator
from bagus._utils._arguments import check_choice
from bagus._utils._drawing import axes_or_new, plain_text
from bagus._utils._messages import list_names
from bagus._utils._typing import FloatArray, IndexArray
from bagus.plot._layout import node_positions

_POSITIVE, _NEGATIVE = "#b2182b", "#2166ac"
# More labels than this overlap.
_MOST_LABELS = 60
_OPAQUE = 0.75
# An arrow is bent, so that it hides no edge and no arrow back. It pulls as a weak edge does.
_ARROW: dict[str, Any] = {
    "arrowstyle": "-|>",
    "connectionstyle": "arc3,rad=0.2",
    "linestyle": "--",
    "linewidth": 0.8,
    "mutation_scale": 11,
    "shrinkB": 5,
    "alpha": _OPAQUE,
}
_PULL = 0.1
_SLAB_WEIGHT = "edge probability at the mode\n(not calibrated: see sample_posterior)"
# A picture is made from dense matrices, which a sparse model may have no room for.
_MOST_MADE_DENSE = 2000


def network(
    model: GraphEstimator,
    *,
    groups: ArrayLike | None = None,
    variables: ArrayLike | None = None,
    ax: Axes | None = None,
) -> Axes:
    """Draw the graph, with wider lines for stronger partial correlations.

    With lags, a dashed arrow runs from each column that leads to the one that follows it.

    Parameters
    ----------
    model : fitted estimator
        A BAGUS estimator or a baseline.
    groups : array-like of shape (n_features,), optional
        A group for each variable, shown by colour. A Series is matched by its labels. These are
        groups of columns, unlike the groups of rows in `bagus.BagusCV.fit` and `bagus.JointBagus`.
    variables : list of column labels, optional
        The variables to draw; by default all, which for `SparseBagus` may be up to 2,000.
    ax : matplotlib.axes.Axes, optional
        Where to draw.

    Returns
    -------
    matplotlib.axes.Axes
        The axes drawn on.
    """
    check_is_fitted(model, "adjacency_")
    shown = _shown_variables(model, variables)
    labels = model._labels[shown]
    group_of = _node_groups(groups, model._labels).iloc[shown]
    partial, adjacency = _block(model.partial_correlation_, shown), _block(model.adjacency_, shown)
    ax = axes_or_new(ax, (8.0, 6.5))
    leads = _leads(model, labels)
    positions = node_positions(
        np.maximum(np.abs(partial) * adjacency, _PULL * ((leads != 0) | (leads.T != 0)))
    )
    first, second = np.nonzero(np.triu(adjacency, 1))
    strengths = partial[first, second]
    # In a crowded graph the weak edges fade, so that the strong ones can be seen.
    faintest = min(_OPAQUE, len(labels) / (2 * len(strengths) + 1))
    opacity = np.clip(np.abs(strengths) / np.abs(strengths).max(initial=0), faintest, _OPAQUE)
    labelled = len(labels) <= _MOST_LABELS
    ax.add_collection(
        LineCollection(
            list(np.stack([positions[first], positions[second]], axis=1)),
            colors=[
                to_rgba(_POSITIVE if strength > 0 else _NEGATIVE, alpha)
                for strength, alpha in zip(strengths, opacity, strict=True)
            ],
            linewidths=(0.2 + 3 * np.abs(strengths)) * (1.5 if labelled else 0.7),
            zorder=1,
        )
    )
    keys: list[Artist] = [Line2D([], [], color=_POSITIVE), Line2D([], [], color=_NEGATIVE)]
    names = ["positive", "negative"]
    for source, target in np.argwhere(leads):
        by_sign = _POSITIVE if leads[source, target] > 0 else _NEGATIVE
        ax.add_patch(FancyArrowPatch(positions[source], positions[target], color=by_sign, **_ARROW))
    if leads.any():
        keys.append(Line2D([], [], color="0.35", linestyle="--", marker=">"))
        names.append("leads")
    palette = colormaps["tab10" if group_of.nunique() <= 10 else "tab20"]
    for k, (name, nodes) in enumerate(group_of.groupby(group_of).indices.items()):
        colour = "0.35" if groups is None else palette(k % palette.N)
        x, y = positions[nodes].T
        points = ax.scatter(x, y, s=45 if labelled else 16, color=colour, zorder=2)
        if groups is not None:
            keys.append(points)
            names.append(plain_text(name))
    if labelled:
        for label, position in zip(labels, positions, strict=True):
            ax.annotate(
                plain_text(label),
                position,
                xytext=(0, 6),
                textcoords="offset points",
                ha="center",
                fontsize=8,
            )
    ax.legend(keys, names, loc="upper left", bbox_to_anchor=(1, 1), frameon=False, fontsize=8)
    arrows = f"; arrows: {np.count_nonzero(leads):,}" if leads.any() else ""
    ax.set_title(f"Edges: {len(first):,}{arrows}; variables: {len(labels):,}")
    ax.margins(0.08)
    ax.set_axis_off()
    return ax


def _leads(model: Any, labels: pd.Index) -> FloatArray:
    """Return the coefficient of each source's surest effect on each target, or zero."""
    leads = np.zeros((len(labels), len(labels)))
    if getattr(model, "lags_", 0):
        effects = model.lagged_edges().drop_duplicates(["source", "target"])
        sources, targets = (labels.get_indexer(effects[end]) for end in ("source", "target"))
        shown = (sources >= 0) & (targets >= 0)
        leads[sources[shown], targets[shown]] = effects["coefficient"][shown]
    return leads


def _shown_variables(model: GraphEstimator, variables: Any) -> IndexArray:
    labels = model._labels
    shown = np.arange(len(labels))
    if variables is not None:
        listed = [variables] if isinstance(variables, str) else list(variables)
        wanted = pd.Index(listed, tupleize_cols=False).unique()
        if len(unknown := wanted[~wanted.isin(labels)]) or not listed:
            raise ValueError(
                f"variables must name some of the columns ({list_names(labels)}); it has "
                f"{list_names(unknown) or 'none'}."
            )
        shown = labels.get_indexer_for(wanted)
    if sparse.issparse(model.adjacency_) and len(shown) > _MOST_MADE_DENSE:
        raise ValueError(
            f"{len(shown):,} variables are too many to draw. Choose up to {_MOST_MADE_DENSE:,} "
            "with variables=, such as those at the top of edges(), or export with to_networkx()."
        )
    return shown


def _block(matrix: Any, variables: IndexArray) -> FloatArray:
    """Copy the rows and columns of some variables from a dense or sparse matrix."""
    block = matrix[np.ix_(variables, variables)]
    return np.asarray(block.toarray() if sparse.issparse(block) else block, dtype=float)


def _node_groups(groups: ArrayLike | None, labels: pd.Index) -> pd.Series:
    if isinstance(groups, pd.Series) and labels.isin(groups.index).all():
        groups = groups.loc[labels]
    names = np.full(len(labels), "") if groups is None else np.asarray(groups)
    if names.shape != (len(labels),):
        raise ValueError(f"groups needs one entry for each of the {len(labels)} variables.")
    return pd.Series([str(name) for name in names])


def matrix(
    model: GraphEstimator,
    *,
    values: str = "partial_correlation",
    variables: ArrayLike | None = None,
    ax: Axes | None = None,
) -> Axes:
    """Draw a fitted matrix as a heat map, with the diagonal greyed out.

    Parameters
    ----------
    model : fitted estimator
        A BAGUS estimator or a baseline.
    values : {"partial_correlation", "precision", "edge_probability", "adjacency"}
        Which fitted matrix to show.
    variables : list of column labels, optional
        The variables to draw; by default all, which for `SparseBagus` may be up to 2,000.
    ax : matplotlib.axes.Axes, optional
        Where to draw.

    Returns
    -------
    matplotlib.axes.Axes
        The axes drawn on.
    """
    check_is_fitted(model, "adjacency_")
    signed, unsigned = ("partial_correlation", "precision"), ("edge_probability", "adjacency")
    check_choice("values", values, [v for v in signed + unsigned if hasattr(model, f"{v}_")])
    chosen = _shown_variables(model, variables)
    ax = axes_or_new(ax, (6.5, 5.5))
    shown = _block(getattr(model, f"{values}_"), chosen)
    np.fill_diagonal(shown, 0)
    top = (np.abs(shown).max() or 1) if values in signed else 1
    np.fill_diagonal(shown, np.nan)
    colours = colormaps["RdBu_r" if values in signed else "Blues"].with_extremes(bad="0.75")
    image = ax.imshow(shown, cmap=colours, vmin=-top if values in signed else 0, vmax=top)
    name = _SLAB_WEIGHT if values == "edge_probability" else values.replace("_", " ")
    ax.figure.colorbar(image, ax=ax, label=name, shrink=0.8)
    ticks = range(0, len(shown), 1 + len(shown) // (_MOST_LABELS // 2))
    names = [plain_text(model._labels[chosen[tick]]) for tick in ticks]
    ax.set_xticks(ticks, names, rotation=90, fontsize=8)
    ax.set_yticks(ticks, names, fontsize=8)
    return ax
