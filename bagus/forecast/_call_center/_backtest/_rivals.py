"""The methods that a backtest compares, which differ in how they update one baseline."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Any, Self

import numpy as np
from scipy import linalg
from sklearn.covariance import LedoitWolf

from bagus._utils._linalg import inverse
from bagus._utils._typing import FloatArray
from bagus.baselines import GLasso
from bagus.forecast._data._transform import Transform
from bagus.forecast._errors._prediction import Rule

_N_FACTORS = 3
_LEAST_OWN_VARIANCE = 0.005  # keeps the factor model definite when the factors explain everything


@dataclass(frozen=True)
class Method:
    """An estimator of the errors' precision (None: independent), and any rule in its place."""

    estimator: Any
    rule: Rule | None = None


class FewFactors:
    """The leading singular vectors of the errors, plus independent noise in each interval."""

    def fit(self, X: FloatArray) -> Self:
        centred = (X - X.mean(axis=0)) / np.sqrt(len(X))
        _, sizes, directions = linalg.svd(centred, full_matrices=False)
        n_factors = min(_N_FACTORS, len(sizes) - 1)
        loadings = directions[:n_factors].T * sizes[:n_factors]
        own = np.sum(centred**2, axis=0) - np.sum(loadings**2, axis=1)
        noise = np.diag(np.maximum(own, _LEAST_OWN_VARIANCE))
        self.precision_ = inverse(loadings @ loadings.T + noise)
        return self


def ratio_rule(transform: Transform, centres: FloatArray, scaled: FloatArray) -> FloatArray:
    """Multiply the baseline by the actual sum so far over the expected one."""
    expected = transform.inverse(centres)
    due = np.sum(expected * ~np.isnan(scaled), axis=1, keepdims=True)
    came = np.nansum(transform.inverse(scaled), axis=1, keepdims=True)
    ratio = np.divide(came, due, out=np.ones_like(due), where=(due > 0) & (came >= 0))
    return np.where(np.isnan(scaled), transform.forward(ratio * expected), scaled)


def all_methods(estimator: Any) -> dict[str, Method]:
    """Name the forecaster's own method, which comes first, and its rivals."""
    own = type(estimator).__name__
    return {
        "BAGUS" if own.startswith("Bagus") else own: Method(estimator),
        "no update": Method(None),
        "ratio rule": Method(None, ratio_rule),
        "factors": Method(FewFactors()),
        "Ledoit-Wolf": Method(LedoitWolf()),
        "graphical lasso": Method(GLasso(cv=5)),
    }
