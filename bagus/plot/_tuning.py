"""How the score and the graph change with the prior."""

import numpy as np
from matplotlib.axes import Axes
from matplotlib.ticker import LogLocator, NullFormatter
from sklearn.utils.validation import check_is_fitted

from bagus._estimators._tuning._tuner import Tuner
from bagus._utils._drawing import axes_or_new, plain_text

_SCORE_NAMES = {
    "mean_test_score": "held-out log-likelihood per row (higher is better)",
    "bic": "BIC (lower is better)",
    "ebic": "EBIC (lower is better)",
}
_PATHS_NAMED = 8


def tuning(model: Tuner, *, ax: Axes | None = None) -> Axes:
    """Draw the tuning surface: the score against ``v0``, a line for each ``v1 / v0``.

    Parameters
    ----------
    model : BagusCV or BagusIC
        A fitted tuner.
    ax : matplotlib.axes.Axes, optional
        Where to draw.

    Returns
    -------
    matplotlib.axes.Axes
        The axes drawn on.
    """
    _check_tuned(model)
    ax = axes_or_new(ax)
    results = model.results_.replace([np.inf, -np.inf], np.nan)
    score = next(name for name in _SCORE_NAMES if name in results)
    for ratio, branch in results.sort_values("v0").groupby("ratio"):
        ax.plot(branch["v0"], branch[score], marker=".", label=f"v1 / v0 = {ratio:.3g}")
    chosen = results[results["chosen"]]
    ax.plot(chosen["v0"], chosen[score], "ko", markersize=11, fillstyle="none", label="chosen")
    _label_axes(ax, _SCORE_NAMES[score])
    ax.legend(loc="upper left", bbox_to_anchor=(1, 1), frameon=False, fontsize=8)
    return ax


def path(model: Tuner, *, ax: Axes | None = None) -> Axes:
    """Draw each edge's partial correlation against ``v0``, at the chosen ``v1 / v0``.

    Parameters
    ----------
    model : BagusCV or BagusIC
        A fitted tuner. The lines are its ``path()``, which refits along the path.
    ax : matplotlib.axes.Axes, optional
        Where to draw.

    Returns
    -------
    matplotlib.axes.Axes
        The axes drawn on.
    """
    _check_tuned(model)
    ax = axes_or_new(ax)
    table = model.path()
    widths, values = table.index.to_numpy(), table.to_numpy()
    strongest = np.argsort(-np.abs(values[np.argmin(np.abs(widths - model.v0_))]))
    ax.plot(widths, np.zeros(len(widths)), widths, values, color="0.75", linewidth=0.6)
    keys = [ax.axvline(model.v0_, color="k", linestyle="--", linewidth=1)]
    names = ["chosen"]
    for k in strongest[:_PATHS_NAMED]:
        keys += ax.plot(widths, values[:, k])
        names.append(" - ".join(map(plain_text, table.columns[k])))
    _label_axes(ax, "partial correlation")
    ax.legend(keys, names, loc="upper left", bbox_to_anchor=(1, 1), frameon=False, fontsize=8)
    return ax


def _label_axes(ax: Axes, ylabel: str) -> None:
    ax.set(xscale="log", xlabel="width of the spike, v0 (sparser to the left)", ylabel=ylabel)
    low, high = ax.get_xlim()
    # Matplotlib's own labels overlap when a log axis spans about a decade.
    ax.xaxis.set_major_locator(LogLocator(subs=(1, 2, 5) if high < 100 * low else (1,)))
    ax.xaxis.set_major_formatter("{x:g}")
    ax.xaxis.set_minor_formatter(NullFormatter())


def _check_tuned(model: Tuner) -> None:
    if not isinstance(model, Tuner):
        raise ValueError(f"{type(model).__name__} has no path of priors. Use BagusCV or BagusIC.")
    check_is_fitted(model, "results_")
