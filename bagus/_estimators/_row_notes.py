"""What a summary says about the model of the rows."""

from typing import Any

import numpy as np

from bagus._estimators._row_arguments import fitted_arguments, is_auto

_LIGHT_WEIGHT = 0.1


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
    if "sample_weight" in model._given:
        notes.append("Each row counts as many times as its weight.")
    if "subjects" in model._given:
        notes.append("The graph is within subjects. Each one's mean takes one from the rows.")
    chosen = fitted_arguments(model)
    automatic = [
        f"{name}={value}" for name, value in chosen.items() if is_auto(getattr(model, name))
    ]
    notes += [f"Chosen by held-out likelihood: {', '.join(automatic)}."] if automatic else []
    removed = {
        "earlier value": model.lags_,
        "covariate": model.covariate_coefficients_.shape[1],
        "hidden factor": model.n_factors_,
    }
    if parts := [f"{count} {name}{'s' * (count > 1)}" for name, count in removed.items() if count]:
        notes.append(f"The graph is of what is left of each column after {' and '.join(parts)}.")
    if chosen["heavy_tails"]:
        light = int(np.sum(np.asarray(model.row_weights_) < _LIGHT_WEIGHT))
        notes.append(
            f"The rows are taken as Student's t with {model.df_:.3g} degrees of freedom. Rows with "
            f"a weight below {_LIGHT_WEIGHT:g}: {light:,}."
        )
    return notes
