"""Simulated rows with the faults of real tables: hidden factors, heavy tails and time order."""

import numpy as np
from scipy import signal

from bagus import datasets

FAULTS = {
    "clean": {},
    "factors": {"n_factors": 3},
    "t rows": {"df": 3.0},
    "serial": {"persistence": 0.8},
    "all three": {"n_factors": 3, "df": 3.0, "persistence": 0.8},
}
LOADING_SPREAD = 0.6
BURN_IN = 50


def make_graph(name: str, p: int, seed: int) -> np.ndarray:
    """Return one of the paper's precision matrices, a lattice, or hubs of six spokes each."""
    if name == "lattice":
        side = round(p**0.5)
        chain = np.eye(side, k=1) + np.eye(side, k=-1)
        return np.eye(side**2) - 0.23 * (
            np.kron(chain, np.eye(side)) + np.kron(np.eye(side), chain)
        )
    if name == "hubs":
        upper = np.zeros((p, p))
        spokes = np.flatnonzero(np.arange(p) % 7)
        upper[spokes // 7 * 7, spokes] = 0.33
        return np.eye(p) + upper + upper.T
    return datasets.make_precision(name, p, seed)


def make_rows(
    precision: np.ndarray,
    n: int,
    seed: int,
    n_factors: int = 0,
    df: float = np.inf,
    persistence: float = 0.0,
) -> np.ndarray:
    """Draw rows from the graph, add factors, thicken the tails, and pass them through an AR(1)."""
    rng = np.random.default_rng(seed)
    rows = datasets.make_samples(precision, n + BURN_IN, rng)
    loadings = LOADING_SPREAD * rng.standard_normal((n_factors, len(precision)))
    rows += rng.standard_normal((len(rows), n_factors)) @ loadings
    if df < np.inf:
        rows /= np.sqrt(rng.chisquare(df, (len(rows), 1)) / df)
    return signal.lfilter([1], [1, -persistence], rows, axis=0)[BURN_IN:]
