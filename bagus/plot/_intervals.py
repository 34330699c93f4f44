"""Edges with their credible intervals."""

import numpy as np
from matplotlib.axes import Axes

from bagus._estimators._posterior import Posterior
from bagus._utils._arguments import check_count
from bagus._utils._drawing import axes_or_new, plain_text
from bagus.plot._graph import _NEGATIVE, _POSITIVE

_INCHES_PER_EDGE = 0.19


def intervals(
    posterior: Posterior,
    *,
    fdr: float = 0.1,
    level: float = 0.9,
    max_edges: int = 40,
    ax: Axes | None = None,
) -> Axes:
    """Draw each edge's partial correlation with its credible interval and its probability.

    Parameters
    ----------
    posterior : Posterior
        What ``sample_posterior`` returned.
    fdr, level : float
        The graph's false-discovery rate, and the probability of each interval.
    max_edges : int
        Of a larger graph, only this many of the strongest edges are drawn.
    ax : matplotlib.axes.Axes, optional
        Where to draw.

    Returns
    -------
    matplotlib.axes.Axes
        The axes drawn on.
    """
    if not isinstance(posterior, Posterior):
        raise ValueError(
            f"{type(posterior).__name__} has no intervals. Pass model.sample_posterior(X)."
        )
    check_count("max_edges", max_edges, 1)
    edges = posterior.edges(fdr, level)
    shown = edges.sort_values("partial_correlation", key=np.abs, ascending=False).head(max_edges)
    ax = axes_or_new(ax, (7.0, 1.8 + _INCHES_PER_EDGE * len(shown)))
    places = np.arange(len(shown))
    colours = [_POSITIVE if mean > 0 else _NEGATIVE for mean in shown["partial_correlation"]]
    ax.axvline(0, color="0.6", linewidth=0.8)
    ax.hlines(places, shown["lower"], shown["upper"], colors=colours)
    ax.scatter(shown["partial_correlation"], places, s=16, color=colours, zorder=3)
    ends = zip(shown["source"], shown["target"], strict=True)
    ax.set_yticks(places, [f"{plain_text(a)} - {plain_text(b)}" for a, b in ends], fontsize=8)
    ax.set_ylim(max(len(shown), 1) - 0.3, -0.7)
    right = ax.secondary_yaxis("right")
    right.set_yticks(places, [f"{value:.2f}" for value in shown["edge_probability"]], fontsize=8)
    right.set_ylabel("probability of the edge")
    ax.set_xlabel(f"partial correlation: mean and {100 * level:g}% credible interval")
    part = f"; the {len(shown)} strongest" if len(shown) < len(edges) else ""
    ax.set_title(f"Edges at a false-discovery rate of {100 * fdr:g}%: {len(edges):,}{part}")
    return ax
