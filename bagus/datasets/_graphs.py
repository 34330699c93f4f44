"""The paper's four simulation models."""

from numbers import Integral

import numpy as np
from numpy.typing import ArrayLike
from scipy import linalg, sparse
from scipy.sparse.linalg import eigsh

from bagus._utils._typing import FloatArray, IndexArray, Seed

_MODELS = ("star", "ar2", "circle", "random")
# The chance that a whole draw is definite falls exponentially with p.
_LARGEST_REDRAWN_WHOLE = 500


def make_precision(model: str, p: int, random_state: Seed = None) -> FloatArray:
    """Build the precision matrix of one of the paper's simulation models.

    Parameters
    ----------
    model : {"star", "ar2", "circle", "random"}
        The graph.
    p : int
        The number of variables, at least 3.
    random_state : int, Generator or None
        Seeds the random graph; the other three are fixed. An indefinite draw is repeated. Above
        500 variables, where nearly all are, only the offending entries are drawn again.

    Returns
    -------
    ndarray of shape (p, p)
        A symmetric positive definite matrix.

    References
    ----------
    Gan, Narisetty and Liang (2019), Bayesian regularization for graphical models with unequal
    shrinkage.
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
    """Follow the paper's recipe, which does not ensure a definite matrix, until it gives one."""
    n_entries = int(1.5 * p)
    while True:
        places = rng.choice(p * (p - 1), n_entries, replace=False)
        values = rng.uniform(0.4, 1, n_entries) * rng.choice([-1, 1], n_entries)
        if p > _LARGEST_REDRAWN_WHOLE:
            _move_offending_entries(p, places, values, rng)
        precision = 3 * _assemble(p, places, values).toarray()
        if linalg.lapack.dpotrf(precision)[1] == 0:
            return precision


def _positions(p: int, places: IndexArray) -> tuple[IndexArray, IndexArray]:
    rows, others = np.divmod(places, p - 1)
    return rows, others + (others >= rows)


def _assemble(p: int, places: IndexArray, values: FloatArray) -> sparse.csr_array:
    rows, columns = _positions(p, places)
    sums = np.bincount(columns, np.abs(values), p)
    entries = sparse.csr_array((values / (1.1 * sums[columns]), (rows, columns)), shape=(p, p))
    return sparse.eye_array(p) + (entries + entries.T) / 2


def _move_offending_entries(
    p: int, places: IndexArray, values: FloatArray, rng: np.random.Generator
) -> None:
    """Redraw the place of the entry that weighs most in a negative direction, until none is."""
    while True:
        (lowest,), vectors = eigsh(_assemble(p, places, values), 1, which="SA", v0=np.ones(p))
        if lowest > 0:
            return
        rows, columns = _positions(p, places)
        place = rng.integers(p * (p - 1))
        if place not in places:
            places[np.argmax(np.abs(vectors[rows, 0] * vectors[columns, 0]))] = place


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
