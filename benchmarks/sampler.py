"""The posterior's chains: their worth beside an earlier release, or a large run. Simulated data.

Give the folder of that release's checkout, with its kernels built. The two take turns on one
thread, each with four chains of a fixed length, warm-up included. A run is worth the least
effective sample size in its diagnostics. Without a folder, this times the default run on sparse
graphs of 1,000 variables, with two threads.
"""

import argparse
import os
import subprocess
import sys
import tempfile
import time
import warnings
from pathlib import Path

import numpy as np
from _graphs import simulate_large
from _harness import peak_mb, report
from threadpoolctl import threadpool_limits

from bagus import BagusCV

ROOT = Path(__file__).parent.parent
sys.path.append(str(ROOT / "case_studies"))
from _posterior_trials import FDR, GRAPHS, simulate  # noqa: E402

# The graph, its variables, the draws from each chain, and the data sets. A slow chain needs a long
# run before its effective size can be told: in a short one, it may never meet its rare states.
SETTINGS = [
    ("ar2", 50, 8000, 5),
    ("ar2", 200, 3000, 3),
    ("cliques", 50, 6000, 5),
    ("star", 50, 20_000, 5),
    *[(graph, 50, 2000, 5) for graph in GRAPHS if graph not in ("ar2", "cliques", "star")],
    *[(graph, 200, 1000, 3) for graph in GRAPHS if graph != "ar2"],
]
LARGE_GRAPHS, LARGE_P, LARGE_ROWS = ("tree", "lattice"), 1000, 500


def sample(X: np.ndarray, n_draws: int) -> tuple[float, float]:
    with threadpool_limits(1):
        model, start = BagusCV().fit(X), time.perf_counter()
        posterior = model.sample_posterior(X, n_draws=n_draws)
        return time.perf_counter() - start, posterior.diagnostics["ess"].min()


def sample_in(checkout: Path, X: np.ndarray, n_draws: int) -> list[float]:
    with tempfile.TemporaryDirectory() as folder:
        np.save(path := Path(folder, "rows.npy"), X)
        printed = subprocess.check_output(
            [sys.executable, __file__, "--rows", path, "--draws", str(n_draws)],
            env=os.environ | {"PYTHONPATH": str(checkout.resolve())},
        )
    return [float(word) for word in printed.split()]


def compare(earlier: Path) -> None:
    rows = []
    for graph, p, n_draws, n_sets in SETTINGS:
        for seed in range(n_sets):
            X = simulate(graph, p, seed)[1]
            row = {"graph": graph, "p": p, "seed": seed, "draws": n_draws}
            for name, checkout in ("earlier", earlier), ("now", ROOT):
                row[f"{name}_seconds"], row[f"{name}_ess"] = sample_in(checkout, X, n_draws)
            rows.append(row)
    report(rows, "sampler")


def run_large(graph: str) -> dict[str, object]:
    edges, X = simulate_large(graph, LARGE_P, LARGE_ROWS)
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
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("earlier", nargs="?", type=Path, help="the earlier release's checkout")
    parser.add_argument("--rows", type=Path, help=argparse.SUPPRESS)
    parser.add_argument("--draws", type=int, help=argparse.SUPPRESS)
    options = parser.parse_args()
    warnings.simplefilter("ignore")
    if options.rows:
        print(*sample(np.load(options.rows), options.draws))
    elif options.earlier is None:
        report([run_large(graph) for graph in LARGE_GRAPHS], "sampler_large")
    elif list(options.earlier.glob("bagus/_kernels/*.so")):
        compare(options.earlier)
    else:
        parser.error("Give a checkout in which `python setup.py build_ext --inplace` has been run.")


if __name__ == "__main__":
    main()
