"""Time the posterior's default run on sparse graphs of 1,000 variables. Simulated data."""

import sys
import time
import warnings
from pathlib import Path

import numpy as np
from _graphs import simulate_large
from _harness import peak_mb, report

from bagus import BagusCV

sys.path.append(str(Path(__file__).parents[1] / "case_studies"))
from _posterior_trials import FDR

GRAPHS, P, ROWS = ("tree", "lattice"), 1000, 500


def run(graph: str) -> dict[str, object]:
    edges, X = simulate_large(graph, P, ROWS)
    model, start = BagusCV(n_jobs=2).fit(X), time.perf_counter()
    posterior = model.sample_posterior(X, n_jobs=2)
    seconds = time.perf_counter() - start
    listed = set(map(tuple, np.argwhere(np.triu(posterior.adjacency(FDR))).tolist()))
    return {
        "graph": graph,
        "seconds": seconds,
        "draws": posterior.n_draws,
        "converged": posterior.converged,
        "false_share": len(listed - edges) / len(listed),
        "found": len(listed & edges) / len(edges),
        "peak_mb": peak_mb(),
    }


def main() -> None:
    warnings.simplefilter("ignore")
    report([run(graph) for graph in GRAPHS], "sampler")


if __name__ == "__main__":
    main()
