"""How the variables move with the hidden factors."""

import numpy as np
from matplotlib.axes import Axes
from sklearn.utils.validation import check_is_fitted

from bagus._estimators._row_model import RowModelEstimator
from bagus._utils._drawing import axes_or_new, plain_text

_MOST_LABELS = 50


def loadings(model: RowModelEstimator, *, ax: Axes | None = None) -> Axes:
    """Draw each variable's correlation with each hidden factor, as a heat map.

    Correlations are the loadings freed of the variables' units. The variables are sorted by the
    factor that they follow most.

    Parameters
    ----------
    model : Bagus, BagusCV or BagusIC
        An estimator that was fitted with ``n_factors``.
    ax : matplotlib.axes.Axes, optional
        Where to draw.

    Returns
    -------
    matplotlib.axes.Axes
        The axes drawn on.
    """
    check_is_fitted(model, "adjacency_")
    if not getattr(model, "n_factors_", 0):
        raise ValueError("The model has no factors to draw. Fit BagusCV with n_factors=1 or more.")
    correlations = (
        np.asarray(model.loadings_) / np.sqrt(model._fitted.covariance.diagonal())[:, None]
    )
    p, n_factors = correlations.shape
    main = np.abs(correlations).argmax(axis=1)
    order = np.lexsort((-correlations[np.arange(p), main], main))
    ax = axes_or_new(ax, (9.0, 2.2 + 0.25 * n_factors))
    image = ax.imshow(
        correlations[order].T,
        cmap="RdBu_r",
        vmin=-1,
        vmax=1,
        aspect="auto",
        interpolation="nearest",
    )
    ax.figure.colorbar(image, ax=ax, label="correlation")
    ticks = range(0, p, 1 + (p - 1) // _MOST_LABELS)
    names = [plain_text(model._labels[order[tick]]) for tick in ticks]
    ax.set_xticks(ticks, names, rotation=90, fontsize=8)
    ax.set_yticks(range(n_factors), [f"factor {k}" for k in range(1, n_factors + 1)])
    return ax
