"""The check for hidden factors.

Large eigenvalues are not enough, for a hub or a nearly singular chain has them too. What sets a
sparse graph apart is that a few neighbours tell all there is to know of a column. So the check
asks whether the leading components still help to predict a column once those have been used.
"""

from __future__ import annotations

from dataclasses import dataclass
from functools import cache

import numpy as np
from scipy.sparse.csgraph import connected_components
from scipy.special import betaincc, ndtri

from bagus._model._diagnostics._finding import LEVEL, Finding, count_of, finding
from bagus._model._diagnostics._harm import Harm
from bagus._model._diagnostics._sample import Sample
from bagus._model._statistics import MOST_SAMPLED
from bagus._utils._notes import Option
from bagus._utils._typing import FloatArray, IndexArray

_COMPONENTS = 6
_POWER_STEPS = 3
_FEWEST_COLUMNS = 12
# A component counts if it is this far above the largest of noise, and has this share of the first.
_ABOVE_NOISE = 1.3
_SHARE_OF_FIRST = 0.1
_LEAST_VARIANCE_SHARE = 0.08
# Of unrelated pairs, a third have a correlation above its standard error. Separate blocks of
# columns leave most pairs unrelated; a common factor does not.
_LEAST_RELATED_SHARE = 0.6
# Among more columns than this, the probes tell blocks well enough, and far more cheaply.
_MOST_LINKED = 500
_PROBES = 12
# More rows would show up a missed neighbour, and can bear more of them.
_FEWEST_NEIGHBOURS, _MOST_NEIGHBOURS, _ROWS_PER_NEIGHBOUR = 5, 12, 40
# What the components must add for the median probe: a p-value, and a share of the variance left.
_PROBE_LEVEL = 0.008
_LEAST_GAIN = 0.015
# They are suspected if the mean probe's chi-square is this many times the root of its df too large.
_SUSPECT = 9.0
# Selection misses true neighbours, which flatters the components, on fewer rows than about this
# and where columns are nearly determined by each other. The level is stricter there.
_SELECTION_ROWS = 120
_NEARLY_DETERMINED = 0.1
_LARGEST_CELL = 4.0
_JITTER = 1e-9


@dataclass(frozen=True)
class Spectrum:
    """The leading ``eigenvalues`` of the correlation matrix, and the ``sum_of_squares`` of all.

    ``values`` has columns of length one, with long rows and far cells pulled in so that none is
    a component by itself. ``loadings`` holds their correlations with the components.
    """

    values: FloatArray
    eigenvalues: FloatArray
    loadings: FloatArray
    sum_of_squares: float

    @classmethod
    def of(cls, sample: Sample) -> Spectrum:
        n, p = sample.values.shape
        values = np.clip(sample.values, -_LARGEST_CELL, _LARGEST_CELL)
        lengths = np.einsum("ij,ij->i", values, values)
        longest = max(2 * np.partition(lengths, n // 2)[n // 2], p)
        values *= np.sqrt(longest / np.maximum(lengths, longest))[:, None]
        values -= values.mean(axis=0)
        values /= np.sqrt(np.einsum("ij,ij->j", values, values))
        gram = values @ values.T if n <= p else values.T @ values
        # Chance adds 1 / n to each squared correlation.
        sum_of_squares = max(float(np.vdot(gram, gram)) - p * (p - 1) / (n - 1), p)
        # Starting on the side of the rows keeps the result free of the columns' order.
        basis = _fixed_directions()[:n, : min(_COMPONENTS, p)]
        for _ in range(_POWER_STEPS):
            basis = values @ (values.T @ basis)
        loadings = values.T @ np.linalg.qr(basis)[0]
        eigenvalues, rotation = np.linalg.eigh(loadings.T @ loadings)
        return cls(values, eigenvalues[::-1], loadings @ rotation[:, ::-1], sum_of_squares)


@cache
def _fixed_directions() -> FloatArray:
    return np.random.default_rng(0).standard_normal((MOST_SAMPLED, _COMPONENTS))


def find_factors(spectrum: Spectrum, *, on_suspicion: bool) -> Finding | None:
    """Less evidence is asked ``on_suspicion``, where held-out rows will have the last word."""
    values, eigenvalues = spectrum.values, spectrum.eigenvalues
    n, p = values.shape
    least = max(_ABOVE_NOISE * (1 + np.sqrt(p / n)) ** 2, _SHARE_OF_FIRST * eigenvalues[0])
    k = int(np.sum(eigenvalues > least))
    share = eigenvalues[:k].sum() / p
    if p < _FEWEST_COLUMNS or share < _LEAST_VARIANCE_SHARE:
        return None
    loadings = spectrum.loadings[:, :k]
    by_communality = np.argsort(-np.einsum("ij,ij->i", loadings, loadings), kind="stable")
    hubs = by_communality[:k]
    probes = by_communality[np.linspace(k, k + (p - k) * 2 // 3, min(_PROBES, p // 4)).astype(int)]
    correlations = values[:, probes].T @ values
    if np.mean(n * correlations**2 > 1) < _LEAST_RELATED_SHARE:
        return None

    weights = loadings / eigenvalues[:k]
    weights[probes] = 0  # A column must not help to predict itself.
    scores = values @ weights
    # A hub is so like its component that selection would pass it over.
    nearest_hubs = hubs[np.argmax(np.abs(correlations[:, hubs]), axis=1)]
    neighbours = np.column_stack([nearest_hubs, _select_neighbours(values, probes, scores)])
    gains, unexplained = _gains_of_scores(values, probes, neighbours, scores)
    is_suspect = on_suspicion and np.median(unexplained) > _NEARLY_DETERMINED
    df = n - neighbours.shape[1]
    is_suspect &= gains.mean() - k / df > max(_SUSPECT * np.sqrt(k) / df, _LEAST_GAIN)
    is_found = is_suspect or _scores_help(gains, unexplained, n, neighbours.shape[1], k)
    if not is_found or _falls_into_blocks(values):
        return None
    note = finding(
        "factors",
        f"Hidden factors: {share:.0%} of the variance lies in {count_of(k, 'direction')} common "
        "to most columns, which neither a hub nor a few neighbours of each column account for. A "
        "factor that was not measured joins every pair that it moves, which fills the graph with "
        "false edges.",
        "Set {option}, or a number.",
        Option("n_factors", "auto"),
    )
    if is_suspect:
        return Finding(note, Harm(0.0, np.inf))
    # Clusters of columns also have large eigenvalues, but a graph does as well as their factors.
    # So the harm is what the scores add to the neighbours that a graph would choose without them.
    unaided = _select_neighbours(values, probes, scores[:, :0])
    gains = _gains_of_scores(values, probes, unaided, scores)[0]
    return Finding(note, Harm.of_factors(gains - k / n, k, n))


def _select_neighbours(values: FloatArray, probes: IndexArray, scores: FloatArray) -> IndexArray:
    """Choose each probe's predictors by forward selection, with the scores already in the model.

    Without them it would choose the best proxies for a factor, and so hide it.
    """
    each = np.arange(len(probes))
    common = np.linalg.qr(scores)[0].T @ values
    covariances = values[:, probes].T @ values - common[:, probes].T @ common
    variances = np.tile(1 - np.sum(common**2, axis=0), (len(probes), 1))
    variances[each, probes] = -np.inf
    chosen = []
    cholesky_rows: list[FloatArray] = []
    n, p = values.shape
    wanted = min(max(n // _ROWS_PER_NEIGHBOUR, _FEWEST_NEIGHBOURS), _MOST_NEIGHBOURS)
    for _ in range(min(wanted, p // 3)):
        merit = covariances**2 / np.maximum(variances, _JITTER)
        best = np.argmax(np.where(variances > _JITTER, merit, -1), axis=1)
        row = values[:, best].T @ values - common[:, best].T @ common
        for earlier in cholesky_rows:
            row -= earlier[each, best, None] * earlier
        root = np.sqrt(np.maximum(variances[each, best, None], _JITTER))
        row /= root
        covariances -= covariances[each, best, None] / root * row
        variances -= row**2
        chosen.append(best)
        cholesky_rows.append(row)
    return np.column_stack(chosen)


def _gains_of_scores(
    values: FloatArray, probes: IndexArray, neighbours: IndexArray, scores: FloatArray
) -> tuple[FloatArray, FloatArray]:
    """Return the share that the scores explain of what each probe's neighbours leave, and that."""
    shared = np.broadcast_to(scores.T, (len(probes), *scores.T.shape))
    design = np.concatenate([values.T[neighbours], shared, values.T[probes, None]], axis=1)
    gram = design @ design.transpose(0, 2, 1) + _JITTER * np.eye(design.shape[1])
    parts = np.linalg.cholesky(gram)[:, -1, neighbours.shape[1] :] ** 2
    unexplained = parts.sum(axis=1)
    return 1 - parts[:, -1] / unexplained, unexplained


def _falls_into_blocks(values: FloatArray) -> bool:
    """Say whether no set of columns that are linked by clear correlations holds most of them."""
    n, p = values.shape
    if p > _MOST_LINKED:
        return False
    links = np.abs(values.T @ values) * np.sqrt(n) > -ndtri(LEVEL / p)
    return bool(np.bincount(connected_components(links)[1]).max() < _LEAST_RELATED_SHARE * p)


def _scores_help(
    gains: FloatArray, unexplained: FloatArray, n: int, n_neighbours: int, k: int
) -> bool:
    """Do an F test of the k scores, given the neighbours, for the median probe."""
    gain, df = np.median(gains), n - 1 - n_neighbours - k
    level = _PROBE_LEVEL * np.exp(-_SELECTION_ROWS / n)
    if np.median(unexplained) < _NEARLY_DETERMINED:
        level **= 2
    return bool(gain - k / (df + k) > _LEAST_GAIN and betaincc(k / 2, df / 2, gain) < level)
