"""The compiled path of priors, and the small solves inside it."""

import signal
import threading

import numpy as np
import pytest
from scipy import stats
from truth import simulate

from bagus._kernels.dense import RoughSolver, solve_lasso
from bagus._model._em import SolverOptions, WorkingData, run_em
from bagus._model._observations import ObservationOptions, observe
from bagus._model._prior import Prior, spike_width
from bagus._model._prior_path import PriorPath
from bagus._model._scale import scale_by_pilot_fit
from bagus._solver import make_solver

ROUGH = SolverOptions(tol=1e-2, max_iter=10, inexact=True)


def data_and_priors(p, n=150, **options):
    X = simulate("ar2", max(p, 3), n + 40, seed=p)[1][:, :p]
    X /= X.std(axis=0)
    widths = [spike_width(strength, n, p) for strength in (40, 2.5, 2, 1.6, 0.8)]
    priors = [Prior(v0, 8 * v0, 1.8) for v0 in widths]
    return WorkingData(observe(X[:n], ObservationOptions(**options))), priors, X[n:]


@pytest.mark.parametrize("p", [1, 2, 9, 24, 32, 33, 70, 131])
def test_a_walk_gives_the_normal_density_and_counts_of_separate_fits(p):
    data, priors, held_out = data_and_priors(p)
    warm, centred = [False, False, True, True, False], held_out - data.statistics.location
    walked = PriorPath(data, ROUGH).walk(priors, warm, centred.T @ centred / len(centred), 0.5)
    last = None
    for prior, is_warm, (score, *counts, _) in zip(priors, warm, walked, strict=True):
        last = run_em(data, prior, ROUGH, last if is_warm else None).solution
        density = stats.multivariate_normal(np.zeros(p), last.covariance).logpdf(centred)
        pairs = prior.nonzero_pairs(last.graph)
        assert score == pytest.approx(density.mean(), abs=1e-3 if p > 64 else 1e-9)
        assert counts == pytest.approx([len(pairs.edges(0.5)), len(pairs)], abs=2 * (p > 64))


@pytest.mark.parametrize("p", [3, 8, 17, 32, 33, 47, 100, 203])
def test_the_precision_matrix_is_the_inverse_of_the_working_covariance(p):
    data, priors, _ = data_and_priors(p)
    problem = priors[-1].problem(data.statistics.covariance, 150)
    solver = make_solver(RoughSolver, problem.emp_cov, None, True)
    precision = solver.fit(problem.emp_cov, problem.ridge, problem.penalty, False, 1e-2, 10)
    np.testing.assert_array_equal(precision, precision.T)
    np.testing.assert_allclose(precision @ solver.working_covariance(), np.eye(p), atol=1e-10)
    assert solver.log_determinant == pytest.approx(np.linalg.slogdet(precision)[1])


def test_a_path_that_the_dual_cannot_fit_is_left_to_the_other_solvers():
    data, priors, _ = data_and_priors(6)
    data.statistics.covariance[:3, :3] = [[1, 2, 2], [2, 1, -2], [2, -2, 1]]
    assert len(PriorPath(data, ROUGH).walk(priors, [False] * 5, np.eye(6), 0.5)) == 1


def test_weights_rest_on_a_path_once_settled_but_not_after_the_pilot_fit():
    data, priors, _ = data_and_priors(12, df=50.0)
    rested = PriorPath(data, ROUGH).fit(priors[0], warm=False).data.observations
    assert not rested.has_latent_variables
    assert scale_by_pilot_fit(data.observations, None).observations.has_latent_variables


@pytest.mark.parametrize("size", range(1, 41))
def test_a_lasso_of_any_size_meets_its_optimality_conditions(size):
    rng = np.random.default_rng(size)
    rows = rng.normal(size=(2 * size + 2, size)) + rng.normal(size=(2 * size + 2, 1))
    gram = rows.T @ rows / len(rows)
    for limit in (0.0, 0.05, 0.5):
        target, limits = rng.normal(size=size), limit * rng.random(size)
        start = rng.normal(size=size) * (rng.random(size) < 0.7)
        solution = solve_lasso(gram, target, limits, start)
        pull = target - gram @ solution
        assert (np.abs(pull) <= limits + 1e-9).all()
        np.testing.assert_allclose(pull * np.sign(solution), limits * (solution != 0), atol=1e-9)


def test_ctrl_c_stops_a_walk():
    data, priors, _ = data_and_priors(200)
    path, endless = PriorPath(data, ROUGH), priors[-1:] * 2000
    timer = threading.Timer(0.2, signal.raise_signal, [signal.SIGINT])
    previous = signal.signal(signal.SIGINT, signal.default_int_handler)
    try:
        timer.start()
        with pytest.raises(KeyboardInterrupt) as caught:
            path.walk(endless, [False] * len(endless), np.eye(200), 0.5)
    finally:
        timer.cancel()
        signal.signal(signal.SIGINT, previous)
    assert any(".pxi" in str(entry.path) for entry in caught.traceback)
