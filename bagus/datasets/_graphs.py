"""The paper's four simulation models."""

from numbers import Integral

import numpy as np
from numpy.typing import ArrayLike
from scipy import linalg

from bagus._typing import FloatArray, Seed

_MODELS = ("star", "ar2", "circle", "random")
_MAX_DRAWS = 1000


def make_precision(model: str, p: int, random_state: Seed = None) -> FloatArray:
    """Build the precision matrix of one of the paper's simulation models.

    Parameters
    ----------
    model : {"star", "ar2", "circle", "random"}
        The graph.
    p : int
        The number of variables, at least 3.
    random_state : int, Generator or None
        Seeds the random graph; the other three are fixed.

    Returns
    -------
    ndarray of shape (p, p)
        A symmetric positive definite matrix.
    """
    if model not in _MODELS:
        raise ValueError(f"model must be one of {', '.join(_MODELS)}; got {model!r}.")
    if not isinstance(p, Integral) or p < 3:
        raise ValueError(f"p must be a whole number of at least 3; got {p!r}.")
    if model == "random":
        return _random_graph(p, np.random.default_rng(random_state))
    upper = np.zeros((p, p))
    if model == "star":
        upper[0, 1:] = 1 / np.sqrt(p)
    elif model == "ar2":
        upper = 0.5 * np.eye(p, k=1) + 0.25 * np.eye(p, k=2)
    else:
        upper = np.eye(p, k=1)
        upper[0, -1] = 0.9
    return upper + upper.T + (2.0 if model == "circle" else 1.0) * np.eye(p)


def _random_graph(p: int, rng: np.random.Generator) -> FloatArray:
    n_entries = int(1.5 * p)
    for _ in range(_MAX_DRAWS):
        rows, others = np.divmod(rng.choice(p * (p - 1), n_entries, replace=False), p - 1)
        entries = np.zeros((p, p))
        entries[rows, others + (others >= rows)] = rng.uniform(0.4, 1, n_entries) * rng.choice(
            [-1, 1], n_entries
        )
        sums = np.abs(entries).sum(axis=0)
        entries /= 1.1 * np.where(sums > 0, sums, 1)
        precision = 3 * (np.eye(p) + (entries + entries.T) / 2)
        # The paper's recipe does not ensure a definite matrix, so such draws are repeated.
        if linalg.lapack.dpotrf(precision)[1] == 0:
            return precision
    raise RuntimeError(f"No positive definite graph in {_MAX_DRAWS} draws; try a smaller p.")


def make_samples(precision: ArrayLike, n_samples: int, random_state: Seed = None) -> FloatArray:
    """Draw rows from the normal distribution with mean zero and this precision matrix.

    Parameters
    ----------
    precision : array-like of shape (p, p)
        A symmetric positive definite matrix.
    n_samples : int
        The number of rows.
    random_state : int, Generator or None
        Seeds the draw.

    Returns
    -------
    ndarray of shape (n_samples, p)
        The simulated rows.
    """
    try:
        factor = linalg.cholesky(np.asarray(precision, dtype=np.float64))
    except linalg.LinAlgError:
        raise ValueError("precision is not positive definite; raise its diagonal.") from None
    noise = np.random.default_rng(random_state).standard_normal((n_samples, len(factor)))
    return np.ascontiguousarray(linalg.solve_triangular(factor, noise.T).T)
