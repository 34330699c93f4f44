"""Rows drawn from graphs that are too large for a dense precision matrix."""

import numpy as np
from _harness import SEED
from scipy import linalg

CORRELATION = 0.5
LATTICE_ENTRY = -0.24


def simulate_large(model: str, p: int, n: int) -> tuple[set[tuple[int, int]], np.ndarray]:
    """Return the edges and the rows, with the variables in shuffled order."""
    rng = np.random.default_rng(SEED)
    noise = rng.standard_normal((p, n))
    if model in ("tree", "hubs"):
        pairs, variables = grow_tree(noise, rng, preferential=model == "hubs")
    else:
        pairs, variables = draw_band(noise, model)
    order = rng.permutation(p)
    edges = np.sort(np.argsort(order)[pairs], axis=1)
    return set(map(tuple, edges.tolist())), np.ascontiguousarray(variables[order].T)


def grow_tree(
    noise: np.ndarray, rng: np.random.Generator, *, preferential: bool
) -> tuple[np.ndarray, np.ndarray]:
    """Join each variable to an earlier one: any alike, or in proportion to its edges."""
    ends = []
    for child in range(1, len(noise)):
        parent = ends[rng.integers(len(ends))] if preferential and ends else rng.integers(child)
        noise[child] = CORRELATION * noise[parent] + np.sqrt(1 - CORRELATION**2) * noise[child]
        ends += [parent, child]
    return np.reshape(ends, (-1, 2)), noise


def draw_band(noise: np.ndarray, model: str) -> tuple[np.ndarray, np.ndarray]:
    """Draw from the paper's AR(2), or from a square lattice. Both have a unit diagonal."""
    p = len(noise)
    width = 2 if model == "ar2" else round(np.sqrt(p))
    band = np.zeros((width + 1, p))
    band[width] = 1
    if model == "ar2":
        band[1, 1:], band[0, 2:] = 0.5, 0.25
    else:
        band[width - 1, np.arange(p) % width > 0] = band[0, width:] = LATTICE_ENTRY
    rows, columns = np.nonzero(band[:width])
    pairs = np.column_stack([columns - (width - rows), columns])
    return pairs, linalg.solve_banded((0, width), linalg.cholesky_banded(band), noise)
