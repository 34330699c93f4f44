"""Simulated questionnaires, panels and compositions, and the graphical lasso as qgraph runs it."""

import numpy as np
from _real_rows import make_graph
from scipy import signal
from statsmodels.stats.moment_helpers import cov2corr

from bagus import baselines, datasets
from bagus._model._observations import ObservationOptions, observe

GRAPHS = {"lattice": 25, "ar2": 20, "tree": 20}
N_ROWS, ROWS_PER_PERSON = 500, 10


def truth_of(graph: str, rng: np.random.Generator) -> np.ndarray:
    p = GRAPHS[graph]
    if graph != "tree":
        return make_graph(graph, p, 0)
    links, nodes = np.zeros((p, p)), np.arange(1, p)
    links[rng.integers(nodes), nodes] = rng.choice([-1, 1], p - 1)
    links += links.T
    return np.eye(p) - 0.9 * links / np.linalg.eigvalsh(links)[-1]


def standard_rows(truth: np.ndarray, rng: np.random.Generator, n: int = N_ROWS) -> np.ndarray:
    return datasets.make_samples(truth, n, rng) / np.sqrt(np.linalg.inv(truth).diagonal())


def as_answers(rows: np.ndarray, n_levels: int, rng: np.random.Generator) -> np.ndarray:
    """Cut each column at its own thresholds, so that the low answers are the common ones."""
    cuts = np.array([0.0] if n_levels == 2 else [-0.9, -0.2, 0.4, 1.0])
    cuts = cuts[:, None] + rng.uniform(0, 1, rows.shape[1])
    return np.sum(rows[:, None] > cuts, axis=1).astype(float)


def as_panel(
    rows: np.ndarray, rng: np.random.Generator, persistence: float = 0.0
) -> tuple[np.ndarray, np.ndarray]:
    """Give each person a level in each column. People who are high in one are so in the others."""
    people = np.arange(len(rows)) // ROWS_PER_PERSON
    levels = rng.normal(size=(people[-1] + 1, rows.shape[1] + 1))
    rows = signal.lfilter([1], [1, -persistence], rows, axis=0)
    return rows + (levels[:, 1:] + 0.6 * levels[:, :1])[people], people


def as_shares(rows: np.ndarray, rng: np.random.Generator) -> np.ndarray:
    amounts = np.exp(rows + rng.normal(0, 1.5, rows.shape[1]))
    return amounts / amounts.sum(axis=1, keepdims=True)


def as_counts(shares: np.ndarray, depth: int, rng: np.random.Generator) -> np.ndarray:
    """Count about ``depth`` things in each row."""
    depths = np.ceil(depth * rng.lognormal(0, 0.5, len(shares))).astype(int)
    return rng.multinomial(depths, shares).astype(float)


def polychoric_correlations(answers: np.ndarray) -> np.ndarray:
    """Return the matrix, with its eigenvalues raised above zero as qgraph's forcePD does."""
    model = observe(answers, ObservationOptions(ordinal=np.ones(answers.shape[1], dtype=bool)))
    scores = np.ma.masked_invalid(model.preparation.measured(answers))
    sizes, axes = np.linalg.eigh(np.ma.cov(scores.T, bias=True).data - model.noise.covariance)
    return cov2corr(axes * np.maximum(sizes, 1e-3) @ axes.T)


def ebic_lasso_path(correlation: np.ndarray) -> list[np.ndarray]:
    """Return the precision matrices at EBICglasso's default penalties, from the strongest."""
    p = len(correlation)
    root = np.linalg.cholesky(correlation).T
    rows = np.sqrt(p) * np.vstack([root, -root])  # They have exactly that covariance.
    largest = np.abs(correlation - np.eye(p)).max()
    penalties = np.geomspace(largest, largest / 100, 100)
    return [baselines.GLasso(penalty).fit(rows).precision_ for penalty in penalties]


def ebic_lasso(correlation: np.ndarray, n: int, path: list[np.ndarray] | None = None) -> np.ndarray:
    """Choose from the path by the extended BIC with gamma 0.5, as EBICglasso does by default."""
    p = len(correlation)

    def criterion(precision: np.ndarray) -> float:
        misfit = n * (np.vdot(correlation, precision) - np.linalg.slogdet(precision)[1])
        return misfit + (np.count_nonzero(precision) - p) / 2 * (np.log(n) + 2 * np.log(p))

    return min(path or ebic_lasso_path(correlation), key=criterion)
