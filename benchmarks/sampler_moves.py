"""Leave out each of the sampler's five special moves in turn, to see what it earns. Simulated data.

The measure is the processor time for an effective draw of whatever the checks find slowest to mix.
It is given as a multiple of the time with all the moves, by geometric mean over the data sets.
"""

import contextlib
import sys
import time
import warnings
from pathlib import Path
from unittest import mock

import numpy as np
import pandas as pd
from _harness import report

from bagus import BagusCV
from bagus._model._sampler import _chain

sys.path.append(str(Path(__file__).parents[1] / "case_studies"))
from _posterior_trials import GRAPHS, simulate

# For each number of variables: the data sets of each graph, and the draws of each chain.
SIZES = {50: (6, 2000), 200: (3, 1000)}
FIRST_SEED = 10_000
MOVES = {
    "scales": (_chain, "ScaleMoves"),
    "pairs": (_chain.Chain, "draw_pairs"),
    "links": (_chain, "LinkMoves"),
    "leaves": (_chain, "LeafMoves"),
    "sizes": (_chain, "SizeMoves"),
}


class NoMove:
    def __init__(self, *arguments: object) -> None:
        pass

    draw = __init__


def cost(model: BagusCV, X: np.ndarray, n_draws: int, without: str | None) -> float:
    with mock.patch.object(*MOVES[without], NoMove) if without else contextlib.nullcontext():
        start = time.process_time()
        posterior = model.sample_posterior(X, n_draws=n_draws)
        return (time.process_time() - start) / posterior.diagnostics["ess"].min()


def run(graph: str, p: int) -> dict[str, object]:
    n_sets, n_draws = SIZES[p]
    ratios = []
    for seed in range(FIRST_SEED, FIRST_SEED + n_sets):
        X = simulate(graph, p, seed)[1]
        model = BagusCV().fit(X)
        with_all = cost(model, X, n_draws, None)
        ratios.append({move: cost(model, X, n_draws, move) / with_all for move in MOVES})
    return {"graph": graph, "p": p} | np.exp(np.log(pd.DataFrame(ratios)).mean()).to_dict()


def main() -> None:
    warnings.simplefilter("ignore")
    report([run(graph, p) for p in SIZES for graph in GRAPHS], "sampler_moves")


if __name__ == "__main__":
    main()
