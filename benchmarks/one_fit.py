"""One fit of BAGUS beside one convex fit of each peer, on the same correlation matrix.

The spike's weight is 1.3 sqrt(log(p) / n), and v1 = 10 v0. Each peer runs twice: with that weight
as its penalty, and with the penalty at which the lasso has as many non-zero pairs as BAGUS.

R's glassoFast, the nearest rival, has a table of its own, for which it takes turns with BAGUS. Set
GLASSOFAST to the path of its shared library, such as .../glassoFast/libs/glassoFast.so.
"""

import argparse
import os
import time
from collections.abc import Callable, Iterator
from functools import partial
from pathlib import Path
from typing import Any

import _peers
import numpy as np
import pandas as pd
from _graphs import simulate_large
from _harness import MODELS, measure, report, simulate
from threadpoolctl import threadpool_limits

from bagus import Bagus
from bagus._solver import weighted_glasso

SECONDS_ALLOWED = 5
BISECTIONS = 10
FEWEST_TURNS = 3
CLOSE_RACES = [
    *((model, 200) for model in ("ar2", "random", "tree")),
    *((model, p) for p in (1000, 2500) for model in ("ar2", "random", "tree", "lattice")),
]


def problems() -> Iterator[tuple[str, np.ndarray]]:
    for model in MODELS:
        yield model, simulate(model, 200, 100)
    prices = Path(os.environ.get("BAGUS_DATA", ""), "sp500_prices.csv")
    if prices.is_file():
        yield "S&P 500", np.diff(np.log(pd.read_csv(prices).to_numpy()), axis=0)
    else:
        print("Leaving out the S&P 500: sp500_prices.csv is not in the folder BAGUS_DATA.")
    for model in ("ar2", "random"):
        yield model, simulate(model, 1000, 500)
    for model in ("tree", "lattice"):
        yield model, simulate_large(model, 1000, 500)[1]


def describe_lasso(
    S: np.ndarray, penalty: float, ridge: float, precision: np.ndarray
) -> dict[str, Any]:
    """Count the pairs, and find the KKT residual of the true inverse as BAGUS defines it."""
    precision = (precision + precision.T) / 2
    inverse = np.linalg.inv(precision)
    gap = inverse - S
    violation = np.abs(gap - penalty * np.sign(precision)) - penalty * (precision == 0)
    np.fill_diagonal(violation, np.abs(gap.diagonal() - ridge))
    roots = np.sqrt(np.abs(inverse.diagonal()))
    return {
        "pairs": count_pairs(precision),
        "kkt_residual": np.max(violation / roots / roots[:, None]),
    }


def count_pairs(precision: np.ndarray) -> int:
    return np.count_nonzero(np.triu(precision, 1))


def describe_bagus(model: Bagus) -> dict[str, Any]:
    return {"pairs": count_pairs(model.precision_), "kkt_residual": model.kkt_residual_}


def penalty_for(S: np.ndarray, pairs: int, low: float) -> float:
    """Find by bisection the penalty at which the lasso has this many non-zero pairs."""
    high = 1.0
    for _ in range(BISECTIONS):
        middle = float(np.sqrt(low * high))
        too_many = count_pairs(weighted_glasso(S, middle, tol=1e-3).precision) > pairs
        low, high = (middle, high) if too_many else (low, middle)
    return high


def run_peers(S: np.ndarray, penalty: float) -> Iterator[dict[str, Any]]:
    for name, peer in _peers.PYTHON_PEERS.items():
        describe = partial(describe_lasso, S, penalty, 0)
        yield {"solver": name} | measure(partial(peer, S, penalty), describe, SECONDS_ALLOWED)
    for package in _peers.R_PACKAGES:
        # huge always penalises the diagonal too.
        describe = partial(describe_lasso, S, penalty, penalty if package == "huge" else 0)
        row = _peers.measure_in_r(package, S, penalty, describe, SECONDS_ALLOWED)
        yield {"solver": f"R {package}"} | row


def pose(X: np.ndarray) -> tuple[np.ndarray, float, Bagus]:
    """Return the correlations, the spike's weight, and the estimator."""
    n, p = X.shape
    S = np.corrcoef(X, rowvar=False)
    weight = 1.3 * float(np.sqrt(np.log(p) / n))
    return (S + S.T) / 2, weight, Bagus(1 / (n * weight), 10 / (n * weight), standardize=False)


def compare(X: np.ndarray) -> Iterator[dict[str, Any]]:
    n, (S, weight, model) = len(X), pose(X)
    ours = measure(partial(model.fit_covariance, S, n), describe_bagus)
    penalties = {"penalty": weight, "sparsity": penalty_for(S, ours["pairs"], weight / 2)}
    for equal, penalty in penalties.items():
        yield {"equal": equal, "penalty": weight, "solver": "BAGUS"} | ours
        for row in run_peers(S, penalty):
            yield {"equal": equal, "penalty": penalty} | row


def race(graph: str, p: int, peer: Callable[[np.ndarray, float], np.ndarray]) -> dict[str, Any]:
    """Take turns at the same sparsity, so that a machine whose speed varies slows both alike."""
    n = 100 if p <= 200 else 500
    X = simulate(graph, p, n) if graph in MODELS else simulate_large(graph, p, n)[1]
    S, weight, model = pose(X)
    pairs = count_pairs(model.fit_covariance(S, n).precision_)
    penalty, turns = penalty_for(S, pairs, weight / 2), []
    while len(turns) < FEWEST_TURNS or np.sum(turns) < SECONDS_ALLOWED:
        start = time.perf_counter()
        model.fit_covariance(S, n)
        middle, precision = time.perf_counter(), peer(S, penalty)
        turns.append([middle - start, time.perf_counter() - middle])
    ours, theirs = np.transpose(turns)
    row = {"data": graph, "p": p, "bagus": np.median(ours), "glassofast": np.median(theirs)}
    row |= {"lead": np.median(theirs / ours)} | describe_bagus(model)
    return row | {f"their_{k}": x for k, x in describe_lasso(S, penalty, 0, precision).items()}


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--glassofast", action="store_true", help="run only that table")
    only_glassofast = parser.parse_args().glassofast
    if peer := _peers.glassofast():
        with threadpool_limits(1):
            report([race(graph, p, peer) for graph, p in CLOSE_RACES], "glassofast")
    elif only_glassofast:
        parser.error("Set GLASSOFAST to the path of its shared library.")
    if only_glassofast:
        return
    _peers.warm_up()
    rows = []
    for data, X in problems():
        print(f"{data}, p = {X.shape[1]}", flush=True)
        rows += [{"data": data, "p": X.shape[1]} | row for row in compare(X)]
    report(rows, "one_fit")


if __name__ == "__main__":
    main()
