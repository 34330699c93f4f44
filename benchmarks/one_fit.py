"""One fit of BAGUS beside one convex fit of each peer, on the same correlation matrix.

The peers get the penalty sqrt(log(p) / n). BAGUS gets a spike 1.3 times that, and v1 = 10 v0.
"""

import os
from collections.abc import Iterator
from functools import partial
from pathlib import Path
from typing import Any

import _peers
import numpy as np
import pandas as pd
from _harness import MODELS, inversion_seconds, measure, report, simulate

from bagus import Bagus

SECONDS_ALLOWED, SECONDS_ALLOWED_WHEN_LARGE = 20, 40
LARGE = 5000


def problems() -> Iterator[tuple[str, np.ndarray]]:
    for model in MODELS:
        yield model, simulate(model, 200, 100)
    prices = Path(os.environ.get("BAGUS_DATA", ""), "sp500_prices.csv")
    if prices.is_file():
        yield "S&P 500", np.diff(np.log(pd.read_csv(prices).to_numpy()), axis=0)
    else:
        print("Leaving out the S&P 500: sp500_prices.csv is not in the folder BAGUS_DATA.")
    for p in (1000, LARGE):
        for model in ("ar2", "random"):
            yield model, simulate(model, p, 500)


def describe_lasso(
    S: np.ndarray, penalty: float, ridge: float, precision: np.ndarray
) -> dict[str, Any]:
    """Count the edges, and find the KKT residual of the true inverse as BAGUS defines it."""
    precision = (precision + precision.T) / 2
    inverse = np.linalg.inv(precision)
    gap = inverse - S
    violation = np.abs(gap - penalty * np.sign(precision)) - penalty * (precision == 0)
    np.fill_diagonal(violation, np.abs(gap.diagonal() - ridge))
    roots = np.sqrt(np.abs(inverse.diagonal()))
    return {
        "edges": np.count_nonzero(np.triu(precision, 1)),
        "kkt_residual": np.max(violation / roots / roots[:, None]),
    }


def describe_bagus(model: Bagus) -> dict[str, Any]:
    return {"edges": len(model.edges()), "kkt_residual": model.kkt_residual_}


def compare(X: np.ndarray) -> Iterator[tuple[str, dict[str, Any]]]:
    n, p = X.shape
    S = np.corrcoef(X, rowvar=False)
    S = (S + S.T) / 2
    penalty = float(np.sqrt(np.log(p) / n))
    v0 = 1 / (1.3 * n * penalty)
    limit = SECONDS_ALLOWED_WHEN_LARGE if p >= LARGE else SECONDS_ALLOWED
    model = Bagus(v0, 10 * v0, standardize=False)
    yield "BAGUS", measure(partial(model.fit_covariance, S, n), describe_bagus)
    for name, peer in _peers.PYTHON_PEERS.items():
        describe = partial(describe_lasso, S, penalty, 0)
        yield name, measure(partial(peer, S, penalty), describe, limit)
    for package in _peers.R_PACKAGES:
        # huge always penalises the diagonal too.
        describe = partial(describe_lasso, S, penalty, penalty if package == "huge" else 0)
        yield f"R {package}", _peers.measure_in_r(package, S, penalty, describe, limit)
    if p == 200:
        work = partial(_peers.skglm_adaptive, S, penalty)
        yield "skglm adaptive", measure(work, time_limit=limit)


def main() -> None:
    _peers.warm_up()
    rows = []
    for data, X in problems():
        p = X.shape[1]
        inversion = inversion_seconds(p)
        for solver, row in compare(X):
            in_units = {
                "inversions": row["seconds"] / inversion,
                "arrays": row.get("peak_mb", np.nan) * 2**20 / (8 * p * p),
            }
            rows.append({"data": data, "p": p, "solver": solver} | row | in_units)
            print(f"{data}, p = {p}, {solver}: {row['status']}, {row['seconds']:.3g} s", flush=True)
    report(rows, "one_fit")


if __name__ == "__main__":
    main()
