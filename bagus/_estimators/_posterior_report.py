"""Judging the chains, and the printed description of a posterior."""

from __future__ import annotations

from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd
from scipy import sparse

from bagus._model._sampler import Draws, effective_sample_size, rank_r_hat, split_r_hat
from bagus._utils._typing import FloatArray

if TYPE_CHECKING:
    from statsmodels.iolib.summary2 import Summary

_EDGES_SHOWN = 10
_LIKELY = 0.5
# Among many edges a few look bad by chance, so the one this far from the worst stands for them.
_WORST_SHARE = 0.05
_LARGEST_R_HAT = 1.1
_FEWEST_EFFECTIVE = 40
# With this standard error, two seeds' probabilities for a pair are seldom 0.15 apart.
_LARGEST_ERROR = 0.035
_SURE = 0.02
# Above this standard error, single chains' probabilities for a pair span about a half.
DISPUTED = 0.1


def is_enough(draws: Draws, most_for_precision: int) -> bool:
    """Say whether the checks pass, and the probabilities are precise or have had their time."""
    # The totals cost far less to check than the edges.
    if doubt_about(_diagnose_totals(draws), draws.n_draws):
        return False
    if draws.n_draws < most_for_precision and probability_errors(draws).max() > _LARGEST_ERROR:
        return False
    return not doubt_about(diagnose(draws), draws.n_draws)


def is_far_from_passing(draws: Draws) -> bool:
    """Say whether the chains are worth less than half of the independent draws that are wanted."""
    return bool(diagnose(draws)["ess"].min() < _FEWEST_EFFECTIVE / 2)


def probability_errors(draws: Draws) -> FloatArray:
    """Return the Monte Carlo standard error of each pair's probability, as a symmetric matrix.

    A doubtful pair's comes from its effective sample size. The others are too many for that, and
    theirs come from the means of the chains' halves (batch means).
    """
    p, n_kept = len(draws.means["edge_probability"]), int(np.prod(draws.shape))
    probability = np.triu(draws.means["edge_probability"]).ravel().clip(0, 1)
    spread, n_halves = probability * (1 - probability), 2 * draws.shape[0]
    rows = np.arange(n_kept)
    halves = sparse.csr_array(
        (np.full(n_kept, n_halves / n_kept), (rows * n_halves // n_kept, rows))
    )
    shares = halves @ (draws.partial_correlations != 0)
    variances = (shares.power(2).mean(axis=0) - shares.mean(axis=0) ** 2) / (n_halves - 1)
    pairs = np.flatnonzero((probability > _SURE) & (probability < 1 - _SURE))
    sizes = np.concatenate([effective_sample_size(block != 0) for block in draws.of_pairs(pairs)])
    variances[pairs] = spread[pairs] / sizes
    errors = np.sqrt(np.fmax(variances, spread / n_kept)).reshape(p, p)
    return errors + errors.T


def _measure(draws: FloatArray) -> pd.DataFrame:
    r_hat = np.fmax(rank_r_hat(draws), split_r_hat(draws))
    return pd.DataFrame({"r_hat": r_hat, "ess": effective_sample_size(draws)})


def _diagnose_totals(draws: Draws) -> pd.DataFrame:
    totals = np.dstack([draws.traces["n_edges"], draws.traces["strength"]])
    return _measure(totals).set_axis(["number of edges", "total strength"])


def diagnose(draws: Draws) -> pd.DataFrame:
    """Tabulate R-hat and the effective sample size. Both are NaN for what never changed."""
    table = _diagnose_totals(draws)
    likely = np.flatnonzero(np.triu(draws.means["edge_probability"]) >= _LIKELY)
    by_edge = pd.concat(map(_measure, draws.of_pairs(likely)))
    for name, share in [("median", 0.5), (f"worst {_WORST_SHARE:.0%}", _WORST_SHARE)]:
        table.loc[f"likely edges, {name}"] = (
            by_edge["r_hat"].clip(upper=np.finfo(float).max).quantile(1 - share),
            by_edge["ess"].quantile(share),
        )
    return table


def doubt_about(diagnostics: pd.DataFrame, n_draws: int) -> str:
    """Say in plain words what is wrong with the chains, if anything is."""
    r_hat, ess, faults = diagnostics["r_hat"], diagnostics["ess"], []
    if r_hat.max() > _LARGEST_R_HAT:
        faults.append(
            f"disagree with each other or are still drifting (R-hat is {r_hat.max():.3g} for "
            f"'{r_hat.idxmax()}', and should be at most {_LARGEST_R_HAT})"
        )
    # A run in which nothing changed has no estimate, but cannot be worth more than its length.
    if (fewest := ess.min() if ess.notna().any() else n_draws) < _FEWEST_EFFECTIVE:
        faults.append(
            f"are worth as few as {fewest:.0f} independent draws, where {_FEWEST_EFFECTIVE} are "
            "wanted"
        )
    if not faults:
        return ""
    return (
        f"The chains {', and '.join(faults)}. The probabilities and intervals may change with the "
        f"seed. Sample for longer, with n_draws={max(4 * n_draws, 500)} for instance."
    )


def make_summary(
    posterior: Any, edges: pd.DataFrame, fdr: float, level: float, notes: list[str]
) -> Summary:
    """Describe a posterior and its graph at that false-discovery rate, and number the notes."""
    from bagus._utils._text_summary import TextSummary  # statsmodels is slow to import.

    probability = edges["edge_probability"]
    summary = TextSummary()
    summary.add_title("Posterior of the graph")
    summary.add_dict(
        {
            "Rows:": f"{posterior.n_samples:,.0f}",
            "Variables:": f"{len(posterior.edge_probability):,}",
            "Chains:": f"{posterior.n_chains}",
            "Draws per chain:": f"{posterior.n_draws:,}",
            "Converged:": "yes" if posterior.converged else "no",
            "False-discovery rate:": f"{100 * fdr:g}%",
            "Edges at that rate:": f"{len(edges):,}",
            "Expected to be false:": f"{(1 - probability).sum():,.1f}",
        }
    )
    if len(edges):
        strongest = edges.sort_values("partial_correlation", key=np.abs, ascending=False)
        summary.add_df(_edge_table(strongest.head(_EDGES_SHOWN), level), index=False)
    summary.add_df(_diagnostics_table(posterior.diagnostics), index=False)

    if posterior.probability_error > _LARGEST_ERROR:
        notes = [
            *notes,
            "Some probabilities would change with the seed: the least precise has a standard error "
            f"of {posterior.probability_error:.2f}. Four times n_draws would about halve that.",
        ]
    if not len(edges):
        notes = [*notes, "The graph is empty: no pair is sure enough for this rate."]
    if unlikely := int((probability < _LIKELY).sum()):
        notes = [
            *notes,
            f"Edges that are less likely than not: {unlikely:,}. The surer ones leave room for "
            "them within the rate, so read each edge's own probability.",
        ]
    caveat = (
        "The probabilities hold if the rows follow the fitted model. Hidden factors, heavy tails "
        "or time order that it leaves out make false edges look sure."
    )
    for number, note in enumerate([*notes, caveat], start=1):
        summary.add_text(f"[{number}] {note}")
    return summary


def _edge_table(edges: pd.DataFrame, level: float) -> pd.DataFrame:
    return pd.DataFrame(
        [
            (f"{a} - {b}", f"{probability:.3f}", f"{mean:.3f}", f"{lower:.3f} to {upper:.3f}")
            for a, b, probability, mean, lower, upper, *_ in edges.itertuples(index=False)
        ],
        columns=[
            "Strongest edges",
            "Probability",
            "Partial correlation",
            f"{100 * level:g}% interval",
        ],
    )


def _diagnostics_table(diagnostics: pd.DataFrame) -> pd.DataFrame:
    return pd.DataFrame(
        [
            (name, "-", "-") if np.isnan(r_hat) else (name, f"{r_hat:.3f}", f"{ess:,.0f}")
            for name, r_hat, ess in diagnostics.itertuples()
        ],
        columns=["Mixing of", "R-hat", "Effective sample size"],
    )
