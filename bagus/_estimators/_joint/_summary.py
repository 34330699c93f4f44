"""The printed description of a joint fit."""

from typing import Any

import pandas as pd

from bagus._utils._text_summary import TextSummary

_DIFFERENCES_SHOWN = 10


def make_summary(model: Any, fdr: float | None, notes: list[str]) -> TextSummary:
    """Describe a fitted `JointBagus` from its public attributes, and number the notes."""
    differences, adjacency = model.differences(fdr), model.adjacency_
    summary = TextSummary()
    summary.add_title(
        f"{type(model).__name__}: sparse precision matrices of {len(adjacency)} groups"
    )
    summary.add_dict(
        {
            "Rows:": f"{model.n_samples_.sum():,.0f}",
            "Variables:": f"{model.n_features_in_:,}",
            "Edges in any group:": f"{adjacency.any(axis=0).sum() // 2:,}",
            "Edges in every group:": f"{adjacency.all(axis=0).sum() // 2:,}",
            "Edges that differ:": f"{len(differences):,}",
            "False-discovery rate:": "not controlled" if fdr is None else f"{100 * fdr:g}%",
            "Converged:": "yes" if model.converged_ else "no",
            "KKT residual:": f"{model.kkt_residual_:.1e}",
        }
    )
    groups = {
        "Group": [str(name) for name in model.estimators_],
        "Rows": [f"{n:,.0f}" for n in model.n_samples_],
        "Edges": [f"{n // 2:,}" for n in adjacency.sum(axis=(1, 2))],
        "Common edges kept": [f"{share:.0%}" if share else "alone" for share in model.sharing_],
    }
    summary.add_df(pd.DataFrame(groups), index=False)
    if len(differences):
        shown = differences.head(_DIFFERENCES_SHOWN)
        table = {
            "Clearest differences": [f"{row.source} - {row.target}" for row in shown.itertuples()],
            "How": [_how(row.kind, row.absent_from) for row in shown.itertuples()],
            "q": shown["q_value"].map("{:.2g}".format),
        }
        summary.add_df(pd.DataFrame(table), index=False)
    notes = notes + _notes_on_groups(model)
    if model.nonparanormal:
        notes.append("The results describe the normal scores of the ranks within each group.")
    for number, note in enumerate(notes, start=1):
        summary.add_text(f"[{number}] {note}")
    return summary


def _how(kind: str, absent_from: tuple[Any, ...]) -> str:
    if kind == "strength":
        return "in strength"
    if len(absent_from) > 3:
        return f"absent from {len(absent_from)} groups"
    return f"absent from {', '.join(map(str, absent_from))}" if absent_from else "opposite signs"


def _notes_on_groups(model: Any) -> list[str]:
    if model.sharing_.all():
        return []
    return [
        "A group marked 'alone' predicted its held-out rows no better with the help of the "
        "others, so it was fitted without them."
    ]
