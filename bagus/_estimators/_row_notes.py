"""What a summary says about the model of the rows."""

from typing import Any

import numpy as np

from bagus._estimators._row_arguments import fitted_arguments, is_auto
from bagus._utils._messages import list_names

_LIGHT_WEIGHT = 0.1
_UNASKED = {"trend": "a trend", "nonparanormal": "normal scores"}


def notes_on_rows(model: Any) -> list[str]:
    """Say what was taken out of the rows, and what of that was chosen by the data."""
    notes = []
    if model.nonparanormal:
        notes.append("The results describe the normal scores of the ranks, not the raw values.")
    if not hasattr(model, "lags_"):
        return notes
    if n_ordinal := len(model.thresholds_):
        notes.append(
            f"Columns taken as ordinal: {n_ordinal:,}. The results describe the normal variables "
            "behind their answers."
        )
    if model.compositional:
        notes.append("The results describe the logarithms of the amounts behind the shares.")
    if "compositional" in model._chosen:
        notes.append(
            "Every row sums to the same total, so the graph is of what lies behind them: for "
            "shares, the logarithms of the amounts."
        )
    if "nonparanormal" in model._chosen:
        skewed = model._labels[list(model._fitted.preparation.measure.smooth_knots)]
        notes.append(f"The graph is of normal scores in place of {list_names(skewed)}.")
    if "sample_weight" in model._given and model._weight_scale == 1:
        notes.append("Each row counts as many times as its weight.")
    if model._is_within:
        notes.append("The graph is within subjects. Each one's mean takes one from the rows.")
    chosen = fitted_arguments(model)
    automatic = [
        f"{name}={value}"
        for name, value in chosen.items()
        if is_auto(getattr(model, name)) or name in model._chosen
    ]
    automatic += [words for name, words in _UNASKED.items() if name in model._chosen]
    notes += [f"Chosen by held-out likelihood: {', '.join(automatic)}."] if automatic else []
    removed = {
        "earlier value": model.lags_,
        "straight trend": int("trend" in model._chosen),
        "covariate": model.covariate_coefficients_.shape[1],
        "hidden factor": model.n_factors_,
    }
    if parts := [f"{count} {name}{'s' * (count > 1)}" for name, count in removed.items() if count]:
        notes.append(f"The graph is of what is left of each column after {' and '.join(parts)}.")
    if n_leads := len(model.lagged_edges()):
        notes.append(f"Effects of one column's past on another: {n_leads:,}. See lagged_edges().")
    if chosen["heavy_tails"]:
        light = int(np.sum(np.asarray(model.row_weights_) < _LIGHT_WEIGHT))
        notes.append(
            f"The rows are taken as Student's t with {model.df_:.3g} degrees of freedom. Rows with "
            f"a weight below {_LIGHT_WEIGHT:g}: {light:,}."
        )
    return notes
