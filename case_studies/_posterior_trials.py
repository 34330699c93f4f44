"""Simulated data for the posterior's case studies, their measures, and a cache of the results."""

import argparse
import warnings
from collections.abc import Callable
from pathlib import Path
from typing import Any

import joblib
import numpy as np
from _report import ROOT, make_parser
from sklearn.metrics import roc_auc_score

from bagus import Posterior, datasets
from bagus._utils._linalg import partial_correlation
from bagus._utils._parallel import one_blas_thread

PAPER_GRAPHS = ("star", "ar2", "circle", "random")
GRAPHS = (*PAPER_GRAPHS, "lattice", "scale-free", "cliques")
N_SAMPLES = 100
FDR, LEVEL = 0.1, 0.9


def make_truth(graph: str, p: int, seed: int) -> np.ndarray:
    if graph in PAPER_GRAPHS:
        return datasets.make_precision(graph, p, seed)
    nodes = np.arange(p)
    if graph == "lattice":
        side = round(np.sqrt(p))
        upper = 0.24 * (np.eye(p, k=1) * (nodes % side > 0) + np.eye(p, k=side))
    elif graph == "cliques":
        upper = -0.22 * np.triu(nodes[:, None] // 5 == nodes // 5, 1)
    else:
        rng, upper, degrees = np.random.default_rng(seed), np.zeros((p, p)), np.ones(p)
        for node in nodes[1:]:
            older = rng.choice(node, p=degrees[:node] / degrees[:node].sum())
            upper[older, node] = rng.uniform(0.4, 1) * rng.choice([-1, 1])
            degrees[older] += 1
        upper /= -1.1 * np.linalg.eigvalsh(upper + upper.T)[0]
    return np.eye(p) + upper + upper.T


def simulate(graph: str, p: int, seed: int, n: int = N_SAMPLES) -> tuple[np.ndarray, np.ndarray]:
    """Return a precision matrix and rows from it."""
    truth = make_truth(graph, p, seed)
    return truth, datasets.make_samples(truth, n, np.random.default_rng([seed, 1]))


def by_pair(matrix: Any) -> np.ndarray:
    return np.asarray(matrix)[np.triu_indices(len(matrix), 1)]


def score_probabilities(
    truth: np.ndarray, probabilities: Any, listed: Any = None
) -> dict[str, float]:
    """Score any method's edge probabilities, and its graph: by default the largest in the rate."""
    is_edge, probability = by_pair(truth) != 0, by_pair(probabilities)
    order = np.argsort(-probability, kind="stable")
    expected = np.cumsum(1 - probability[order]) / np.arange(1, len(order) + 1)
    chosen = order[expected <= FDR] if listed is None else np.flatnonzero(by_pair(listed))
    return {
        "false_share": np.sum(~is_edge[chosen]) / max(len(chosen), 1),
        "found": is_edge[chosen].sum() / is_edge.sum(),
        "brier_x1000": 1000 * np.mean((probability - is_edge) ** 2),
        "auc": roc_auc_score(is_edge, probability),
    }


def score_intervals(truth: np.ndarray, posterior: Posterior) -> dict[str, float]:
    """Give the coverage on the true edges that are listed, on all, and on all given the edge."""
    value = by_pair(partial_correlation(truth))
    is_edge, listed = value != 0, by_pair(posterior.adjacency(FDR))

    def covered(given_edge: bool) -> np.ndarray:
        lower, upper = map(by_pair, posterior.intervals(LEVEL, given_edge=given_edge))
        return (lower <= value) & (value <= upper)

    plain = covered(False)
    return {
        "cover_listed": plain[is_edge & listed].mean() if (is_edge & listed).any() else np.nan,
        "cover_all": plain[is_edge].mean(),
        "cover_given_edge": covered(True)[is_edge].mean(),
    }


def trial_parser(description: str | None) -> argparse.ArgumentParser:
    parser = make_parser(description)
    parser.add_argument(
        "--cache",
        type=Path,
        default=ROOT / "output" / "posterior-cache",
        metavar="FOLDER",
        help="where finished trials are kept; empty it after a change to the package",
    )
    return parser


def cached(options: argparse.Namespace, trial: Callable[..., Any], *arguments: Any) -> Any:
    """Run a trial on one thread and with no warnings, unless its result is already kept."""
    with warnings.catch_warnings(), one_blas_thread():
        warnings.simplefilter("ignore")
        return joblib.Memory(options.cache, verbose=0).cache(trial)(*arguments)
