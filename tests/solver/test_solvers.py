"""Both solvers against the KKT conditions, closed forms and R's glasso."""

import itertools
import signal
import threading
from dataclasses import replace

import numpy as np
import pytest
from sklearn.datasets import load_iris
from sklearn.exceptions import ConvergenceWarning
from truth import MODELS, assert_valid, kkt_residual, objective, simulate

from bagus import Bagus
from bagus._kernels.dense import DualSolver, PrimalSweep, best_over_relaxation
from bagus._model._prior import Prior
from bagus._solver import Problem, Weights, _blocks, _dual, solve, weighted_glasso
from bagus._solver._newton import finish_by_newton
from bagus._solver._primal import sweep_columns

SOLVERS = ["primal", "dual"]


def correlation_problem(model, p, n, seed=0, ceiling=None):
    sample = np.corrcoef(simulate(model, p, n, seed)[1], rowvar=False)
    v0 = 1 / (1.3 * np.sqrt(n * np.log(p)))
    prior = Prior(v0, 10 * v0, v0)
    return prior, replace(prior.problem((sample + sample.T) / 2, n), ceiling=ceiling)


@pytest.mark.parametrize("solver", SOLVERS)
@pytest.mark.parametrize("standardize", [True, False])
@pytest.mark.parametrize(("p", "n"), [(30, 100), (60, 40)])
@pytest.mark.parametrize("model", MODELS)
def test_kkt_conditions_hold(model, p, n, standardize, solver):
    X = simulate(model, p, n)[1]
    fit = Bagus(solver=solver, standardize=standardize).fit(X)
    assert_valid(fit)
    assert fit.converged_
    assert kkt_residual(fit, X) <= fit.tol
    assert fit.kkt_residual_ == pytest.approx(kkt_residual(fit, X), abs=1e-7)
    assert fit.objective_ == pytest.approx(objective(fit, X))


@pytest.mark.parametrize("seed", range(30))
def test_kkt_conditions_hold_for_random_priors_and_data(seed):
    rng = np.random.default_rng(seed)
    n, p = rng.integers(5, 80), rng.integers(2, 25)
    X = rng.standard_normal((n, p)) @ (
        np.eye(p) + rng.standard_normal((p, p)) * rng.uniform(0, 0.6)
    )
    v0 = 10 ** rng.uniform(-2.3, -0.5)
    fit = Bagus(
        v0, v0 * 10 ** rng.uniform(0.1, 2), eta=rng.uniform(0.05, 0.9), solver=SOLVERS[seed % 2]
    ).fit(X)
    assert_valid(fit)
    assert kkt_residual(fit, X) <= fit.tol


@pytest.mark.parametrize("solver", SOLVERS)
def test_a_tight_tolerance_is_met(solver):
    X = simulate("circle", 40, 100)[1]
    assert kkt_residual(Bagus(solver=solver, tol=1e-9).fit(X), X) <= 1e-9


@pytest.mark.parametrize("bound", [None, 1.5])
@pytest.mark.parametrize("model", MODELS)
def test_no_primal_sweep_raises_the_objective(model, bound):
    p, n = 30, 25
    ceiling = None if bound is None else np.full(p, bound)
    prior, problem = correlation_problem(model, p, n, ceiling=ceiling)
    precision, covariance = np.eye(p), np.eye(p)
    values = []
    for _ in range(12):
        misfit = np.vdot(problem.emp_cov, precision) - np.linalg.slogdet(precision)[1]
        values.append(n / 2 * misfit + prior.penalty(precision))
        sweep_columns(problem, precision, covariance)
        eigenvalues = np.linalg.eigvalsh(precision)
        assert eigenvalues[0] > 0
        assert eigenvalues[-1] <= (bound or np.inf) * (1 + 1e-12)
        np.testing.assert_allclose(precision @ covariance, np.eye(p), atol=1e-8)
    assert np.diff(values).max() <= 1e-8
    assert values[-1] < values[0] - 1


def test_blocking_the_rank_two_updates_changes_nothing():
    _, problem = correlation_problem("ar2", 70, 100)
    results = []
    for block_size in (1, 24):
        precision, covariance = np.eye(70), np.eye(70)
        sweep_columns(problem, precision, covariance, block_size=block_size)
        results.append(np.stack([precision, covariance]))
    np.testing.assert_allclose(*results, atol=1e-10)


@pytest.mark.parametrize("solver", SOLVERS)
def test_one_m_step_matches_r_glasso(reference, solver):
    sample = np.cov(reference("ar2_data"), rowvar=False, bias=True)
    problem = Problem(sample, Weights(reference("glasso_penalty")))
    solution = solve(problem, solver=solver, tol=1e-9, max_iter=1000)
    np.testing.assert_allclose(solution.precision, reference("glasso_precision"), atol=1e-6)


@pytest.mark.parametrize(("penalty", "covariance"), [(0.0, 0.6), (0.2, 0.4), (0.7, 0.0)])
def test_two_variables_have_the_closed_form(penalty, covariance):
    solution = weighted_glasso(np.array([[1.0, 0.6], [0.6, 2.0]]), penalty, tol=1e-10)
    expected = np.linalg.inv([[1, covariance], [covariance, 2]])
    np.testing.assert_allclose(solution.precision, expected, atol=1e-9)


def test_the_precision_catches_up_after_w_has_stopped_moving():
    """On this tree W is exact after a few sweeps, while the blended precision still lags."""
    sample = np.cov(load_iris().data.T, bias=True)
    penalty = np.full((4, 4), 0.3983)
    penalty[0, 2] = penalty[2, 0] = 0.2486
    penalty[2, 3] = penalty[3, 2] = 0
    solution = weighted_glasso(sample, penalty)
    assert solution.converged
    assert np.linalg.inv(solution.precision)[2, 3] == pytest.approx(sample[2, 3], abs=1e-3)


def test_a_slack_bound_changes_nothing():
    X = simulate("ar2", 20, 100)[1]
    free = Bagus(solver="primal").fit(X)
    bounded = Bagus(spectral_bound=1.5 * np.linalg.norm(free.precision_, 2)).fit(X)
    assert bounded.converged_
    assert bounded.bound_multiplier_ is None
    np.testing.assert_allclose(bounded.precision_, free.precision_, atol=1e-3)


@pytest.mark.parametrize("solver", SOLVERS)
@pytest.mark.parametrize("model", MODELS)
def test_a_fit_cut_short_is_definite_and_warns_once(model, solver):
    X = simulate(model, 40, 30)[1]
    with pytest.warns(ConvergenceWarning, match="max_iter") as caught:
        fit = Bagus(0.2, 2.0, solver=solver, max_iter=1, tol=1e-8).fit(X)
    assert len(caught) == 1
    assert caught[0].filename == __file__
    assert_valid(fit)
    assert not fit.converged_


@pytest.mark.parametrize("solver", SOLVERS)
def test_independent_blocks_are_split_and_solved_exactly(solver):
    parts = [simulate("ar2", p, 300, seed)[1] for seed, p in enumerate([150, 60, 60, 3])]
    sample = np.zeros((293, 293))
    edges = np.cumsum([0, 150, 60, 60, 3])
    for part, (a, b) in zip(parts, itertools.pairwise(edges), strict=True):
        sample[a:b, a:b] = np.corrcoef(part, rowvar=False)
    sample[273:, 273:] = np.eye(20)
    order = np.random.default_rng(0).permutation(293)
    sample = ((sample + sample.T) / 2)[np.ix_(order, order)]
    fit = Bagus(0.012, 0.05, standardize=False, solver=solver).fit_covariance(sample, 300)
    groups = _blocks._independent_groups(Prior(0.012, 0.05, 0.012).problem(sample, 300), None)
    assert 1 < len(groups) < 5
    assert kkt_residual(fit, sample=sample) <= fit.tol


def test_a_stalled_rate_gives_a_finite_over_relaxation():
    """Rounding can put the inferred rate a hair above one."""
    for now, gap in itertools.product(np.linspace(0, 0.88, 45), np.arange(1, 20) * 4e-17):
        assert 0 < best_over_relaxation(1 - gap, now) <= 1


def test_the_primal_takes_over_if_the_dual_fails(monkeypatch):
    class Failing(DualSolver):
        has_given_up = True

    monkeypatch.setattr(_dual, "DualSolver", Failing)
    X = simulate("ar2", 15, 100)[1]
    assert kkt_residual(Bagus(solver="dual").fit(X), X) <= 1e-4


def test_newton_steps_reach_the_solution_of_the_sweeps(reference):
    sample = np.cov(reference("ar2_data"), rowvar=False, bias=True)
    problem = Problem(sample, Weights(reference("glasso_penalty")))
    solution = finish_by_newton(problem, np.eye(20), 0, tol=1e-9, max_iter=30)
    np.testing.assert_allclose(solution.precision, reference("glasso_precision"), atol=1e-6)


@pytest.mark.parametrize("solver", SOLVERS)
def test_ctrl_c_stops_a_fit(solver):
    """The signal comes from another thread, which can only run if the kernels let go of the GIL."""
    _, problem = correlation_problem("circle", 400, 100)
    timer = threading.Timer(0.05, signal.raise_signal, [signal.SIGINT])
    previous = signal.signal(signal.SIGINT, signal.default_int_handler)
    try:
        timer.start()
        with pytest.raises(KeyboardInterrupt):
            solve(problem, solver=solver, tol=1e-300, max_iter=1000)
    finally:
        timer.cancel()
        signal.signal(signal.SIGINT, previous)


def test_a_kernel_returns_to_python_in_the_middle_of_a_long_sweep():
    p = 1200
    problem = Prior(0.01, 0.1, 0.01).problem(np.eye(p), 100)
    sweep = PrimalSweep(
        problem.emp_cov, problem.diagonal, problem.penalty, np.eye(p), np.eye(p), block_size=24
    )
    assert 0 < sweep.run(np.arange(p)) < p
