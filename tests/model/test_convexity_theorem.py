"""The paper's Theorem 1 says that B < sqrt(2 n v0) makes the problem convex. It does not."""

import numpy as np
import pytest

from bagus import Bagus
from bagus._model._em import Fit, WorkingData
from bagus._model._observations import observe_covariance
from bagus._model._prior import Prior
from bagus._solver import Solution

N, V0, V1, THETA = 100, 0.02, 0.2, 0.051
PRIOR = Prior(V0, V1, tau=V0)


def objective(precision):
    log_determinant = np.linalg.slogdet(precision)[1]
    solution = Solution(precision, np.linalg.inv(precision), log_determinant, 0, True, 0.0)
    return Fit(WorkingData(observe_covariance(np.eye(2), N)), PRIOR, solution).objective()


def curvature(theta, diagonal=1.0, step=1e-5):
    """The second difference of the package's objective along the off-diagonal entry."""
    below, at, above = (
        objective(np.array([[diagonal, t], [t, diagonal]])) for t in theta + step * np.r_[-1, 0, 1]
    )
    return (below - 2 * at + above) / step**2


def test_the_objective_is_concave_at_a_point_inside_the_bound():
    assert np.linalg.norm([[1, THETA], [THETA, 1]], 2) < np.sqrt(2 * N * V0)
    rate = 1 / V0 - 1 / V1
    slab_weight = 1 / (1 + V1 / V0 * np.exp(-rate * THETA))
    of_likelihood = N * (1 + THETA**2) / (1 - THETA**2) ** 2
    closed_form = of_likelihood - rate**2 * slab_weight * (1 - slab_weight)
    assert closed_form == pytest.approx(-405, abs=0.5)
    assert curvature(THETA) == pytest.approx(closed_form, rel=1e-4)


def test_the_corrected_bound_gives_positive_curvature():
    bound = 2 * np.sqrt(N) / (1 / V0 - 1 / V1)
    for theta in np.linspace(0.001, 0.2, 60):
        assert curvature(theta, diagonal=bound - theta) > 0


def test_the_objective_above_is_the_one_that_a_fit_reports():
    model = Bagus(V0, V1, standardize=False).fit_covariance(np.eye(2), N)
    assert model.objective_ == pytest.approx(objective(model.precision_))
