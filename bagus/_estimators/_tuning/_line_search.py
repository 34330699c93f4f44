"""Choosing the prior of a wide table, where each fit is dear: a walk from the default."""

from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from bagus._model._prior import Prior
from bagus._model._wide_table import WideFit, WideTable
from bagus._solver import FillError

# Chance entries multiply several times with each step towards a weaker prior.
_STEP = 0.9
_MOST_STEPS = 25


def walk_from(
    first: Prior,
    table: WideTable,
    *,
    tau: float | None,
    pair_cost: float,
    threshold: float,
    tol: float,
    max_iter: int,
) -> tuple[WideFit, pd.DataFrame]:
    """Scale both widths up, or else down, for as long as the criterion falls.

    Return the best fit, and a row for each prior with its ``criterion`` on the working scale.
    """
    rows: dict[int, dict[str, Any]] = {}
    best: WideFit | None = None
    lowest, chosen, too_full = np.inf, 0, MemoryError()

    def improves(step: int) -> bool:
        nonlocal best, lowest, chosen, too_full
        v0, v1 = first.v0 * _STEP**step, first.v1 * _STEP**step
        prior = replace(first, v0=v0, v1=v1, tau=v0 if tau is None else tau)
        rows[step] = {"v0": v0, "v1": v1, "tau": prior.tau, "converged": False, "failed": True}
        try:
            fit = table.fit(prior, tol, max_iter)
        except FillError as error:
            too_full = error.with_traceback(None)
            return False
        nonzero = prior.nonzero_pairs(fit.precision)
        criterion = 2 * fit.misfit + pair_cost * len(nonzero)
        rows[step] |= {
            "n_edges": len(nonzero.edges(threshold)),
            "n_nonzero": len(nonzero),
            "converged": fit.kkt_residual <= tol,
            "failed": False,
            "criterion": criterion,
        }
        if better := criterion < lowest:
            best, lowest, chosen = fit, criterion, step
        return better

    if improves(0):
        for step in range(-1, -_MOST_STEPS, -1):
            # An empty graph says nothing of the priors beyond it.
            if not improves(step) and rows[step].get("n_nonzero") != 0:
                break
    if chosen == 0:
        for step in range(1, _MOST_STEPS):
            if not improves(step) and best is not None:
                break
    if best is None:
        raise too_full
    results = pd.DataFrame.from_dict(rows, orient="index").sort_index(ascending=False)
    return best, results.assign(chosen=results.index == chosen).reset_index(drop=True)
