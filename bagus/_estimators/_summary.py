"""The printed description of a fit."""

from typing import Any

import numpy as np
import pandas as pd

from bagus._estimators._row_notes import notes_on_rows
from bagus._utils._text_summary import TextSummary

_EDGES_SHOWN = 10
# Above these the graph is too dense to read, or too large for the rows to support.
_DENSE_SHARE = 0.5
_FEW_ROWS = 30


def make_summary(model: Any, notes: list[str]) -> TextSummary:
    """Describe a fitted BAGUS estimator from its public attributes, and number the notes."""
    edges = model.edges()
    n_nonzero = ((model.sparse_precision_ != 0).sum() - model.n_features_in_) // 2
    summary = TextSummary()
    summary.add_title(f"{type(model).__name__}: sparse precision matrix")
    summary.add_dict(
        {
            "Rows:": f"{model.n_samples_:,.0f}",
            "Variables:": f"{model.n_features_in_:,}",
            "Edges:": f"{len(edges):,}",
            "Too weak for an edge:": f"{n_nonzero - len(edges):,}",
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
                "Edge probability (mode)": strongest["edge_probability"].map("{:.3f}".format),
            }
        )
        summary.add_df(table, index=False)
    if getattr(model, "lags_", 0) and len(leads := model.lagged_edges().head(_EDGES_SHOWN)):
        table = pd.DataFrame(
            {
                "Surest lagged effects": [f"{x.source} -> {x.target}" for x in leads.itertuples()],
                "Lag": leads["lag"].map(str),
                "Coefficient": leads["coefficient"].map("{:.3g}".format),
            }
        )
        summary.add_df(table, index=False)
    for number, note in enumerate(
        notes + _notes_on_graph(model, len(edges)) + notes_on_rows(model), start=1
    ):
        summary.add_text(f"[{number}] {note}")
    if len(edges):
        summary.add_text(_about_edge_probability(model))
    return summary


def _notes_on_graph(model: Any, n_edges: int) -> list[str]:
    p = model.n_features_in_
    notes = []
    if n_edges == 0:
        notes.append("The graph is empty: no pair shows enough dependence to be an edge.")
    elif n_edges > max(_DENSE_SHARE * p * (p - 1) / 2, p):
        notes.append(
            "Most pairs are edges. A factor common to all the variables, or very many rows, can "
            "do that; read the partial correlations for the ones that matter."
        )
    if model.n_samples_ < _FEW_ROWS:
        notes.append(
            f"With only {model.n_samples_:.0f} rows, edges may be chance and true ones missed."
        )
    return notes


def _about_edge_probability(model: Any) -> str:
    note = (
        "An edge probability here is the slab's weight at the fitted value, not a calibrated "
        "probability: it can be 1.000 for an edge that entered by chance."
    )
    if not hasattr(model, "sample_posterior"):
        return f"{note} For calibrated ones, use sample_posterior() of BagusCV on fewer columns."
    return (
        f"{note} For calibrated ones, use sample_posterior() or bagus graph --fdr 0.1. "
        "stability() shows how often an edge survives resampling."
    )
