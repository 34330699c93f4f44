"""SparseBagus against dense arithmetic, against Bagus and against the true graph."""

import pickle
import tracemalloc
from types import SimpleNamespace

import joblib
import numpy as np
import pandas as pd
import pytest
from distributed import Client, LocalCluster
from scipy import sparse, stats
from sklearn.exceptions import ConvergenceWarning
from sklearn.utils.estimator_checks import parametrize_with_checks
from truth import MODELS, edge_set, kkt_residual, objective, simulate, simulate_tree

from bagus import Bagus, SparseBagus, plot
from bagus._utils import _memory

MATRICES = [
    "precision_",
    "sparse_precision_",
    "partial_correlation_",
    "adjacency_",
    "edge_probability_",
]


def densified(fit):
    return SimpleNamespace(**vars(fit) | {name: getattr(fit, name).toarray() for name in MATRICES})


@pytest.fixture(scope="module")
def tree():
    edges, X = simulate_tree(1100, 400)
    X = X * np.random.default_rng(0).lognormal(0, 3, 1100) + 5
    return SimpleNamespace(edges=edges, X=X, fit=SparseBagus().fit(X))


@parametrize_with_checks([SparseBagus(), SparseBagus(criterion="ebic")])
@pytest.mark.filterwarnings("ignore::UserWarning")
def test_sparse_bagus_passes_scikit_learns_checks(estimator, check):
    check(estimator)


def test_the_residual_the_objective_and_the_score_are_those_of_dense_arithmetic(tree):
    assert all(sparse.issparse(getattr(tree.fit, name)) for name in MATRICES)
    fit = densified(tree.fit)
    assert fit.converged_
    assert fit.kkt_residual_ == pytest.approx(kkt_residual(fit, tree.X), abs=1e-9)
    assert fit.objective_ == pytest.approx(objective(fit, tree.X))
    normal = stats.multivariate_normal(
        tree.X.mean(axis=0), stats.Covariance.from_precision(fit.precision_)
    )
    assert tree.fit.score(tree.X[:9]) == pytest.approx(normal.logpdf(tree.X[:9]).mean())


def test_the_default_of_both_estimators_finds_a_large_tree(tree):
    found, dense = edge_set(tree.fit), edge_set(Bagus().fit(tree.X))
    assert len(found ^ tree.edges) < 20
    assert found == dense


@pytest.mark.parametrize(
    "arguments",
    [
        {},
        {"v0": 0.03, "standardize": False, "assume_centered": True},
        {"nonparanormal": True, "eta": 0.2, "tau": 1.0, "forbidden": [(0, 1), (5, 3)]},
    ],
)
@pytest.mark.parametrize("model", MODELS)
def test_a_small_table_gets_the_answer_of_bagus(model, arguments):
    X = simulate(model, 40, 100)[1]
    ours, dense = SparseBagus(**arguments).fit(X), Bagus(**arguments).fit(X)
    assert edge_set(ours) == edge_set(dense)
    for name in ("precision_", "partial_correlation_"):
        np.testing.assert_allclose(getattr(ours, name).toarray(), getattr(dense, name), atol=1e-3)
    assert list(ours.edges()) == list(dense.edges())
    assert ours.score(X[:30]) == pytest.approx(dense.score(X[:30]), abs=1e-3)


def test_a_common_factor_is_noted_and_the_fit_still_converges():
    rng = np.random.default_rng(1)
    X = simulate_tree(520, 200)[1] + 0.6 * rng.standard_normal((200, 1)) * rng.standard_normal(520)
    fit = SparseBagus().fit(X)
    assert kkt_residual(densified(fit), X) <= fit.tol
    assert "Hidden factors" in str(fit.summary())


def test_nothing_p_by_p_is_stored():
    X = simulate_tree(3000, 60, correlation=0.8)[1]
    tracemalloc.start()
    SparseBagus().fit(X)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < 8 * 3000**2 / 3


def test_awkward_columns_are_named_and_forbidden_pairs_stay_zero():
    edges, X = simulate_tree(600, 200)
    table = pd.DataFrame(X).add_prefix("g")
    table.insert(0, "flat", 0.1)
    table["copy"] = 3 - 2 * table["g7"]
    banned = [(f"g{j}", f"g{i}") for i, j in sorted(edges)[:5]]
    with pytest.warns(UserWarning, match="columns") as caught:
        fit = SparseBagus(forbidden=[*banned, ("flat", "g1")], adapt=False).fit(table)
    assert "'flat'" in str(caught[0].message)
    assert "('g7', 'copy')" in str(caught[1].message)
    assert fit.converged_
    assert fit.precision_[[0]].nnz == 1
    assert not any(fit.precision_[i + 1, j + 1] for i, j in sorted(edges)[:5])
    assert len(edge_set(fit) & {(f"g{i}", f"g{j}") for i, j in edges}) > 580
    assert "Duplicate columns" in str(pickle.loads(pickle.dumps(fit)).summary())
    table.iloc[3, 4] = np.nan
    with pytest.raises(ValueError, match="'g3' holds NaN"):
        fit.fit(table)


def test_independent_columns_give_an_empty_table_of_edges():
    fit = SparseBagus(1e-4).fit(np.random.default_rng(0).standard_normal((50, 520)))
    assert fit.edges().shape == (0, 5)
    assert "The graph is empty" in str(fit.summary())


def test_the_criterion_is_that_of_the_chosen_fit_and_is_the_least():
    edges, X = simulate_tree(600, 400)
    fit = SparseBagus(criterion="ebic").fit(3 * X)
    assert len(edge_set(fit) ^ edges) <= 1
    (chosen,) = fit.results_[fit.results_["chosen"]].itertuples()
    misfit = -2 * 400 * fit.score(3 * X) - 400 * 600 * np.log(2 * np.pi)
    cost = (np.log(400) + 2 * np.log(600)) * (fit.precision_.nnz - 600) / 2
    assert chosen.ebic == fit.results_["ebic"].min() == pytest.approx(misfit + cost)
    assert (SparseBagus(fit.v0_, fit.v1_).fit(3 * X).precision_ != fit.precision_).nnz == 0


def test_fill_beyond_the_memory_stops_the_fit_and_a_criterion_steps_away_from_it(tree):
    with pytest.raises(MemoryError, match=r"a v0 below 0\.02 .* raise max_memory"):
        SparseBagus(0.02, max_memory=0.002).fit(tree.X)
    fit = SparseBagus(0.015, max_memory=0.002, criterion="ebic").fit(tree.X)
    assert fit.results_["failed"].any()
    assert len(edge_set(fit) ^ tree.edges) < 20


def test_a_fit_cut_short_warns_and_reports_its_true_residual(tree):
    with pytest.warns(ConvergenceWarning, match="max_iter"):
        fit = SparseBagus(max_iter=1).fit(tree.X)
    assert not fit.converged_
    assert fit.kkt_residual_ == pytest.approx(kkt_residual(densified(fit), tree.X))


def test_the_dense_refusal_points_here_and_does_not_apply_here(monkeypatch, tree):
    monkeypatch.setattr(_memory, "memory_limit", lambda: 2e7)
    assert not _memory.fits_in_memory(1100)
    with pytest.raises(MemoryError, match="SparseBagus"):
        Bagus().fit(tree.X)
    assert SparseBagus().fit(tree.X).converged_


def test_threads_and_a_dask_cluster_of_processes_share_the_blocks(tree, capsys):
    assert (
        SparseBagus(n_jobs=2, progress=True).fit(tree.X).precision_ != tree.fit.precision_
    ).nnz == 0
    assert "Pairs tested" in capsys.readouterr().err
    options = {"threads_per_worker": 1, "host": "127.0.0.1", "dashboard_address": None}
    with LocalCluster(n_workers=2, processes=True, **options) as cluster, Client(cluster) as client:
        with joblib.parallel_config(backend="dask"):
            shared = SparseBagus(n_jobs=-1).fit(tree.X)
        executed = client.run(lambda dask_worker: dask_worker.state.executed_count)
    assert min(executed.values()) > 0
    assert (shared.precision_ != tree.fit.precision_).nnz == 0


def test_plots_draw_chosen_variables_and_refuse_too_many(tree, monkeypatch):
    chosen = np.unique(tree.fit.edges().head(10)[["source", "target"]])
    inside = sum(set(pair) <= set(chosen) for pair in edge_set(tree.fit))
    title = plot.network(tree.fit, variables=chosen, groups=np.arange(1100) % 2).get_title()
    assert title == f"Edges: {inside}; variables: {len(chosen)}"
    assert plot.matrix(tree.fit, variables=chosen).images[0].get_array().shape[0] == len(chosen)
    monkeypatch.setattr("bagus.plot._graph._MOST_MADE_DENSE", 1000)
    with pytest.raises(ValueError, match="variables="):
        plot.network(tree.fit)
    with pytest.raises(ValueError, match="'nobody'"):
        plot.network(tree.fit, variables=["nobody"])
