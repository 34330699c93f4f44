"""The printed description of a fit."""

from typing import Any

import numpy as np
import pandas as pd

from bagus._estimators._row_model import is_auto
from bagus._utils._text_summary import TextSummary

_EDGES_SHOWN = 10
# Above these the graph is too dense to read, or too large for the rows to support.
_DENSE_SHARE = 0.5
_FEW_ROWS = 30
_LIGHT_WEIGHT = 0.1


def make_summary(model: Any, notes: list[str]) -> TextSummary:
    """Describe a fitted BAGUS estimator from its public attributes, and number the notes."""
    edges = model.edges()
    summary = TextSummary()
    summary.add_title(f"{type(model).__name__}: sparse precision matrix")
    summary.add_dict(
        {
            "Rows:": f"{model.n_samples_:,}",
            "Variables:": f"{model.n_features_in_:,}",
            "Edges:": f"{len(edges):,}",
            "Isolated variables:": f"{np.sum(model.adjacency_.sum(axis=0) == 0):,}",
            "Converged:": "yes" if model.converged_ else "no",
            "KKT residual:": f"{model.kkt_residual_:.1e}",
            "Spike v0:": f"{model.v0_:.4g}",
            "Slab v1:": f"{model.v1_:.4g}",
            "Diagonal tau:": f"{model.tau_:.4g}",
            "Prior's scale:": "unit-free" if model.standardize else "raw",
            "Objective:": f"{model.objective_:.1f}",
            "Iterations:": f"{model.n_iter_}",
        }
    )
    if len(edges):
        strongest = edges.head(_EDGES_SHOWN)
        table = pd.DataFrame(
            {
                "Strongest edges": [
                    f"{a} - {b}"
                    for a, b in zip(strongest["source"], strongest["target"], strict=True)
                ],
                "Partial correlation": strongest["partial_correlation"].map("{:.3f}".format),
                "Edge probability": strongest["edge_probability"].map("{:.3f}".format),
            }
        )
        summary.add_df(table, index=False)
    for number, note in enumerate(
        _notes_on_rows(model) + notes + _notes_on_graph(model, len(edges)), start=1
    ):
        summary.add_text(f"[{number}] {note}")
    return summary


def _notes_on_rows(model: Any) -> list[str]:
    """Say what was taken out of the rows, and what of that was chosen by the data."""
    if not hasattr(model, "lags_"):
        return []
    chosen = {
        "lags": model.lags_,
        "heavy_tails": bool(np.isfinite(model.df_)),
        "n_factors": model.n_factors_,
    }
    automatic = [
        f"{name}={value}" for name, value in chosen.items() if is_auto(getattr(model, name))
    ]
    notes = [f"Chosen by held-out likelihood: {', '.join(automatic)}."] if automatic else []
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


def _notes_on_graph(model: Any, n_edges: int) -> list[str]:
    p = model.n_features_in_
    notes = []
    small = ((model.sparse_precision_ != 0).sum() - p) // 2 - n_edges
    if n_edges == 0:
        notes.append("The graph is empty: no pair shows enough dependence to be an edge.")
    elif n_edges > max(_DENSE_SHARE * p * (p - 1) / 2, p):
        notes.append(
            "Most pairs are edges. A factor common to all the variables, or very many rows, can "
            "do that; read the partial correlations for the ones that matter."
        )
    if small:
        notes.append(
            f"Non-zero entries of the precision matrix that are too small to be edges: {small:,}."
        )
    if model.n_samples_ < _FEW_ROWS:
        notes.append(
            f"With only {model.n_samples_} rows, edges may be chance and true ones missed."
        )
    if model.nonparanormal:
        notes.append("The results describe the normal scores of the ranks, not the raw values.")
    if n_edges:
        notes.append(
            "An edge probability is the slab's weight at the fitted value, not a calibrated "
            "probability."
            + " stability() shows how often an edge survives resampling."
            * hasattr(model, "stability")
        )
    return notes
