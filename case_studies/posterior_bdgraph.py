"""The sampler beside R's BDgraph, in accuracy and processor time on one thread. Simulated data.

BDgraph is told the true share of pairs that are edges, and gets centred rows in the simulation's
own units, which suit its prior. Our time includes the fit that starts the chains.
"""

import os
import shutil
import subprocess
import sys
import tempfile
import time
from pathlib import Path

import numpy as np
import pandas as pd
from _posterior_trials import (
    PAPER_GRAPHS,
    by_pair,
    cached,
    score_probabilities,
    simulate,
    trial_parser,
)
from _report import Report

from bagus import Bagus, BagusCV

P, REPLICATES, STEPS = 50, 10, 10_000
SETTINGS = {
    "defaults": (BagusCV, {}),
    "one chain": (Bagus, {"n_chains": 1}),
}


def bdgraph(graph: str, seed: int) -> dict[str, float]:
    truth, X = simulate(graph, P, seed)
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder, "matrix")
        (X - X.mean(axis=0)).tofile(path)
        arguments = [path, P, np.mean(by_pair(truth) != 0), STEPS, seed]
        seconds = subprocess.check_output(
            ["Rscript", Path(__file__).with_name("bdgraph.R"), *map(str, arguments)],
            env=os.environ | {"OMP_NUM_THREADS": "1", "OPENBLAS_NUM_THREADS": "1"},
        )
        probabilities = np.fromfile(path).reshape(P, P)
    return {"seconds": float(seconds)} | score_probabilities(truth, probabilities)


def ours(graph: str, seed: int, setting: str) -> dict[str, float]:
    truth, X = simulate(graph, P, seed)
    estimator, arguments = SETTINGS[setting]
    began = time.process_time()
    probabilities = estimator().fit(X).sample_posterior(X, **arguments).edge_probability
    return {"seconds": time.process_time() - began} | score_probabilities(truth, probabilities)


def main() -> None:
    options = trial_parser(__doc__).parse_args()
    if shutil.which("Rscript") is None:
        sys.exit("This needs R with the package BDgraph, which is r-cran-bdgraph on Debian.")
    rows = {}
    for graph in PAPER_GRAPHS:
        for seed in range(REPLICATES):
            rows[graph, "BDgraph", seed] = cached(options, bdgraph, graph, seed)
            for setting in SETTINGS:
                rows[graph, setting, seed] = cached(options, ours, graph, seed, setting)
    trials = pd.DataFrame(rows).T.rename_axis(["graph", "method", "seed"])
    table = trials.groupby(["graph", "method"], sort=False).mean()
    theirs = table["seconds"].xs("BDgraph", level="method")
    table["times_faster"] = table["seconds"].rdiv(theirs, level="graph")
    print(table.round(3).to_string())
    Report.from_options(options).save_table(table, "posterior_bdgraph")


if __name__ == "__main__":
    main()
