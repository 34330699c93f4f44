"""The compiled path of priors, and the small solves inside it."""

import pickle
import signal
import threading
from dataclasses import replace

import numpy as np
import pytest
from scipy import stats
from truth import simulate

from bagus import Bagus, BagusCV, datasets
from bagus._estimators._tuning import _search
from bagus._kernels.dense import DualSolver, RoughSolver, solve_lasso
from bagus._model._em import SolverOptions, WorkingData, run_em
from bagus._model._observations import ObservationOptions, observe
from bagus._model._prior import Prior, spike_width
from bagus._model._prior_path import PriorPath
from bagus._model._scale import scale_by_pilot_fit
from bagus._solver import suits_single

ROUGH = SolverOptions(tol=1e-2, max_iter=10, inexact=True)
RANKING = replace(ROUGH, only_ranks=True)


def solver_for(kind, problem):
    return kind(len(problem.emp_cov), None, alike_rows=True, single=suits_single(problem.emp_cov))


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
    solver = solver_for(RoughSolver, problem)
    precision = solver.fit(problem.emp_cov, problem.ridge, problem.penalty, False, 1e-2, 10)
    np.testing.assert_array_equal(precision, precision.T)
    np.testing.assert_allclose(precision @ solver.working_covariance(), np.eye(p), atol=1e-10)
    assert solver.log_determinant == pytest.approx(np.linalg.slogdet(precision)[1])


@pytest.mark.parametrize("p", [12, 40, 90])
def test_fits_that_only_rank_priors_score_nearly_as_exact_fits_do(p):
    data, priors, held_out = data_and_priors(p)
    priors = [replace(prior, v1=1.5 * prior.v0) for prior in priors]  # So that there is one mode.
    centred = held_out - data.statistics.location
    path, scatter = PriorPath(data, RANKING), centred.T @ centred / len(centred)
    walked = path.walk(priors, [False, False, True, True, True], scatter, 0.5)
    for prior, (score, *_, settled) in zip(priors, walked, strict=True):
        covariance = run_em(data, prior, SolverOptions(tol=1e-8)).solution.covariance
        exact = stats.multivariate_normal(np.zeros(p), covariance).logpdf(centred).mean()
        assert settled
        assert score == pytest.approx(exact, abs=1e-3 * p)


@pytest.mark.parametrize("options", [{}, {"n_factors": 1}, {"df": 5.0}])
@pytest.mark.parametrize("p", [10, 40])
def test_a_path_goes_on_alike_in_another_process(p, options):
    data, priors, _ = data_and_priors(p, **options)
    path = PriorPath(replace(data, sweep_order=np.arange(p)[::-1].copy()), RANKING)
    path.fit(priors[2], warm=False)
    sent, cold = pickle.loads(pickle.dumps(path)), pickle.loads(pickle.dumps(path))
    precision = path.fit(priors[3], warm=True).solution.precision
    np.testing.assert_array_equal(sent.fit(priors[3], warm=True).solution.precision, precision)
    assert not np.array_equal(cold.fit(priors[3], warm=False).solution.precision, precision)


def test_the_size_of_a_round_does_not_change_a_score(monkeypatch):
    X = simulate("ar2", 15, 120)[1]
    tables = []
    for steps in (1, 3):
        monkeypatch.setattr("bagus._estimators._tuning._path._STEPS_PER_ROUND", steps)
        tables.append(BagusCV().fit(X).results_.set_index(["ratio", "v0"])["mean_test_score"])
    shared = tables[0].index.intersection(tables[1].index)
    assert len(shared) > 30
    np.testing.assert_array_equal(tables[0][shared], tables[1][shared])


def test_paths_are_not_kept_where_they_would_take_much_memory(monkeypatch):
    X, kept, real = simulate("ar2", 15, 120)[1], [], _search._walk
    monkeypatch.setattr(_search, "_walk", lambda *task: kept.append(task[1]) or real(*task))
    monkeypatch.setattr(_search, "_MOST_KEPT_ENTRIES", 5 * 15**2)
    BagusCV(cv=6).fit(X)
    assert not any(kept)
    BagusCV(cv=5).fit(X)
    assert any(kept)


def test_sweeps_start_from_the_inverse_of_the_forest():
    data, priors, _ = data_and_priors(30)
    problem = priors[2].problem(data.statistics.covariance, 150)
    solver = solver_for(DualSolver, problem)
    solver.begin(problem.emp_cov, problem.ridge, problem.penalty, 1, exact=True, choose_roots=True)
    forest = problem.forest().precision()
    assert len(forest.rows) > 15
    np.testing.assert_allclose(
        solver.working_covariance() @ forest.to_dense(), np.eye(30), atol=1e-9
    )


@pytest.mark.parametrize("seed", [10007, 10020])
def test_an_entry_near_the_edge_of_the_spike_does_not_swing_for_long(seed):
    X = datasets.make_samples(datasets.make_precision("ar2", 200, seed), 100, seed)
    v0 = spike_width(1.3, 100, 200)
    model = Bagus(v0, 10 * v0, standardize=False).fit_covariance(np.corrcoef(X.T), 100)
    assert model.converged_
    assert model.n_iter_ < 35


def test_a_path_that_the_dual_cannot_fit_is_left_to_the_other_solvers():
    data, priors, _ = data_and_priors(6)
    data.statistics.covariance[:3, :3] = [[1, 2, 2], [2, 1, -2], [2, -2, 1]]
    assert len(PriorPath(data, ROUGH).walk(priors, [False] * 5, np.eye(6), 0.5)) == 1


def test_weights_rest_on_a_path_once_settled_but_not_after_the_pilot_fit():
    data, priors, _ = data_and_priors(12, df=50.0)
    rested = PriorPath(data, ROUGH).fit(priors[0], warm=False).data.observations
    assert not rested.has_latent_variables
    assert scale_by_pilot_fit(data.observations, None).observations.has_latent_variables


def test_weights_at_rest_stay_so_unless_there_are_gaps():
    X = simulate("ar2", 6, 80)[1]
    held = observe(X, ObservationOptions(df=None)).at_rest().settling_at(0)
    after = held.expected_under(np.eye(6))
    np.testing.assert_array_equal(after.statistics.covariance, held.statistics.covariance)
    X[3, 2] = np.nan
    assert observe(X, ObservationOptions(df=None)).at_rest().has_latent_variables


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
