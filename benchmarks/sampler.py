"""Effective draws a second of the posterior's chains, beside an earlier release. Simulated data.

Give the folder of that release's checkout, with its kernels built. The two take turns on one
thread, each with four chains of a fixed length, warm-up included. A run is worth the least
effective sample size in its diagnostics.
"""

import argparse
import os
import subprocess
import sys
import time
import warnings
from pathlib import Path

from _harness import report, simulate
from threadpoolctl import threadpool_limits

from bagus import BagusCV

N_ROWS = 100
# The graph, its variables, and the draws from each chain.
SETTINGS = [("ar2", 50, 2000), ("ar2", 200, 1000), ("circle", 50, 500), ("random", 50, 500)]


def sample(graph: str, p: int, n_draws: int) -> tuple[float, float]:
    X = simulate(graph, p, N_ROWS)
    warnings.simplefilter("ignore")
    with threadpool_limits(1):
        model, start = BagusCV().fit(X), time.perf_counter()
        posterior = model.sample_posterior(X, n_draws=n_draws)
        return time.perf_counter() - start, posterior.diagnostics["ess"].min()


def sample_in(checkout: Path, setting: int) -> list[float]:
    printed = subprocess.check_output(
        [sys.executable, __file__, "--setting", str(setting)],
        env=os.environ | {"PYTHONPATH": str(checkout.resolve())},
    )
    return [float(word) for word in printed.split()]


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("earlier", nargs="?", type=Path, help="the earlier release's checkout")
    parser.add_argument("--setting", type=int, help=argparse.SUPPRESS)
    options = parser.parse_args()
    if options.setting is not None:
        return print(*sample(*SETTINGS[options.setting]))
    if not (options.earlier and list(options.earlier.glob("bagus/_kernels/*.so"))):
        parser.error("Give a checkout in which `python setup.py build_ext --inplace` has been run.")
    rows = []
    for setting, (graph, p, n_draws) in enumerate(SETTINGS):
        row = {"graph": graph, "p": p, "draws": n_draws}
        for name, checkout in ("earlier", options.earlier), ("now", Path(__file__).parent.parent):
            row[f"{name}_seconds"], row[f"{name}_ess"] = sample_in(checkout, setting)
        rows.append(row)
    return report(rows, "sampler")


if __name__ == "__main__":
    main()
