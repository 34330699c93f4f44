"""Ridge regressions that drop whatever could be chance."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from bagus._utils._typing import FloatArray

# Penalties as multiples of a feature's mean size; the first leaves a group out.
_PENALTIES = (1e9, 3.0, 1.0, 0.3, 0.1, 0.02, 0.003)
FOLDS = 8


class Group(NamedTuple):
    """Consecutive features that share a penalty."""

    size: int
    penalty: float | None = None  # None leaves it to cross-validation
    least_t: float = 1.0  # the standard errors by which the group must then gain


def penalty_by_t(squared_t: FloatArray, chance: float) -> FloatArray:
    """Give the penalty that shrinks by 1 - chance / t**2, as the James-Stein estimator does."""
    return np.minimum(chance / np.maximum(squared_t - chance, 1e-9), _PENALTIES[0])


def ridge_by_groups(
    features: FloatArray, target: FloatArray, weights: FloatArray, groups: list[Group]
) -> FloatArray:
    """Choose the penalties group by group, by cross-validation on blocks of rows."""
    root = np.sqrt(weights)[:, None]
    by_row, y = (features * root).transpose(1, 0, 2), target * root
    grams, moments = by_row @ by_row.transpose(0, 2, 1), np.einsum("dkp,dp->dk", by_row, y)
    folds = np.arange(len(y)) * FOLDS // len(y)
    gram, moment = grams.sum(axis=0), moments.sum(axis=0)
    of_fold = np.eye(FOLDS)[folds].T
    other_grams, other_moments = gram - np.tensordot(of_fold, grams, 1), moment - of_fold @ moments
    counts, settled, least_t = zip(*groups, strict=True)
    sizes = np.array([part.mean() for part in np.split(np.diag(gram), np.cumsum(counts)[:-1])])
    sizes = np.maximum(sizes, 1e-12 * max(sizes) or 1.0)
    squares = np.sum(y**2, axis=1)

    def losses(penalties: list[float]) -> FloatArray:
        ridge = np.diag(np.repeat(sizes * penalties, counts))
        fits = np.linalg.solve(other_grams + ridge, other_moments[..., None])[folds]
        change = np.sum(fits * (grams @ fits - 2 * moments[..., None]), axis=(1, 2))
        return np.sqrt(np.maximum(squares + change, 0))

    penalties = [_PENALTIES[0] if penalty is None else penalty for penalty in settled]
    free = [group for group, penalty in enumerate(settled) if penalty is None]
    for group in free * 2:
        tried = [losses([*penalties[:group], x, *penalties[group + 1 :]]) for x in _PENALTIES]
        best = int(np.argmin(np.sum(tried, axis=1)))
        gains = tried[0] - tried[best]
        is_clear = gains.sum() > least_t[group] * np.sqrt(len(gains)) * gains.std()
        penalties[group] = _PENALTIES[best if is_clear else 0]
    kept = np.repeat(np.array(penalties) < _PENALTIES[0], counts)
    solution = np.zeros(len(kept))
    ridge = np.diag(np.repeat(sizes * penalties, counts))
    solution[kept] = np.linalg.solve((gram + ridge)[np.ix_(kept, kept)], moment[kept])
    return solution
