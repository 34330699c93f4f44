"""sample_posterior as its users meet it. tests/model/sampler proves what it samples."""

import _thread
import pickle
import signal
import sys
import threading
import tracemalloc
import types

import joblib
import numpy as np
import pandas as pd
import pytest
from scipy.signal import lfilter
from sklearn.exceptions import ConvergenceWarning, NotFittedError

from bagus import Bagus, BagusCV, BagusIC, datasets, plot
from bagus._estimators import _posterior_report, _sampling
from bagus._model._sampler import _chain

# Most chains here are too short to be trusted, and say so.
pytestmark = pytest.mark.filterwarnings("ignore:The chains")
SHORT = {"n_draws": 100, "n_chains": 2, "n_warmup": 40}
P = 8
TRUTH = np.eye(P) - 0.4 * (np.eye(P, k=1) + np.eye(P, k=-1))
EDGES = TRUTH < 0


def rows(n=150, seed=0):
    return datasets.make_samples(TRUTH, n, seed)


def sample(X, model=None, covariates=None, **options):
    model = (model or Bagus()).fit(X, covariates=covariates)
    return model.sample_posterior(X, covariates=covariates, **SHORT | options)


def brier(posterior):
    return np.mean((np.asarray(posterior.edge_probability) - EDGES) ** 2)


@pytest.fixture(scope="module")
def table():
    return pd.DataFrame(rows(), columns=["$a$", "<b>", "=c", *"defgh"])


@pytest.fixture(scope="module")
def posterior(table):
    return sample(table, n_draws=500)


@pytest.mark.parametrize("model", [Bagus(), BagusCV(), BagusIC()], ids=lambda m: type(m).__name__)
def test_many_rows_give_the_truth_in_their_units(model):
    units = np.geomspace(0.01, 100, P)
    found = sample(rows(20_000) * units + 7, model)
    assert np.array_equal(found.adjacency(min_probability=0.5), EDGES)
    assert found.precision * np.outer(units, units) == pytest.approx(TRUTH, abs=0.04)
    assert found.covariance / np.outer(units, units) == pytest.approx(
        np.linalg.inv(TRUTH), abs=0.06
    )
    assert found.partial_correlation == pytest.approx(2 * np.eye(P) - TRUTH, abs=0.02)
    edges = found.edges(min_probability=0.5)
    # A partial correlation's standard error is (1 - rho^2) / sqrt(n).
    width = 2 * 1.645 * (1 - 0.4**2) / np.sqrt(20_000)
    assert (edges["upper"] - edges["lower"]).mean() == pytest.approx(width, rel=0.2)
    assert edges["precision"].tolist() == found.precision[edges["source"], edges["target"]].tolist()


def test_the_units_change_nothing(table, posterior):
    other = sample(table * np.geomspace(1e-6, 1e6, P) + 3, n_draws=500)
    pd.testing.assert_frame_equal(other.edge_probability, posterior.edge_probability, atol=1e-4)


@pytest.mark.parametrize("fdr", [0.01, 0.1, 0.3])
def test_the_graph_is_the_largest_within_the_rate(posterior, fdr):
    probability, chosen = posterior.edge_probability, posterior.adjacency(fdr)
    upper = np.triu_indices(P, 1)
    values, inside = probability.to_numpy()[upper], chosen.to_numpy()[upper]
    assert values[inside].min() >= values[~inside].max()
    assert (
        1 - values[inside].mean() <= fdr < 1 - np.r_[values[inside], values[~inside].max()].mean()
    )
    edges, (lower, higher) = posterior.edges(fdr, 0.8), posterior.intervals(0.8)
    assert len(edges) == inside.sum()
    for edge in edges.itertuples():
        pair = edge.source, edge.target
        assert chosen.loc[pair]
        assert edge.edge_probability == probability.loc[pair]
        assert lower.loc[pair] == edge.lower <= edge.partial_correlation
        assert higher.loc[pair] == edge.upper >= edge.partial_correlation


def test_the_seed_decides_and_the_jobs_do_not():
    X = rows()
    X[::7, 2] = np.nan
    one, two = (sample(X, n_chains=3, n_jobs=n_jobs) for n_jobs in (1, 2))
    assert np.array_equal(one.precision, two.precision)
    pd.testing.assert_frame_equal(one.edges(), pickle.loads(pickle.dumps(two)).edges())
    assert not np.array_equal(one.precision, sample(X, n_chains=3, random_state=1).precision)


def test_eta_and_forbidden_are_honoured(table, posterior):
    eta = pd.DataFrame(0.5, table.columns, table.columns)
    eta.loc["d", "h"] = eta.loc["h", "d"] = 0.999
    found = sample(table, Bagus(eta=eta, forbidden=[("e", "f")]))
    assert found.edge_probability.loc["d", "h"] > 0.5 > posterior.edge_probability.loc["d", "h"]
    assert found.edge_probability.loc["e", "f"] == found.precision.loc["e", "f"] == 0
    assert not found.adjacency(0.99).loc["e", "f"]


def test_a_fixed_eta_multiplies_the_odds():
    """The pair is doubtful, for the odds of a sure one rest on very few draws."""
    X = np.random.default_rng(0).normal(size=(30, 2))
    low, high = (
        sample(X, Bagus(eta=eta), learn_eta=False, n_draws=1000).edge_probability[0, 1]
        for eta in (0.2, 0.5)
    )
    assert high / (1 - high) / (low / (1 - low)) == pytest.approx(4, rel=0.15)


def spoilt(fault):
    X, rng = rows(400), np.random.default_rng(1)
    known = rng.normal(size=(len(X), 1))
    return {
        "heavy_tails": (X / np.sqrt(rng.chisquare(2, (len(X), 1))), None),
        "lags": (lfilter([1], [1, -0.95], X, axis=0), None),
        "nonparanormal": (np.exp(2 * X), None),
        "n_factors": (X + known * np.resize([1.5, -1.5, -1], P), None),
        "covariates": (X + 2 * known, known),
    }[fault]


@pytest.mark.parametrize(
    ("fault", "arguments", "note"),
    [
        ("heavy_tails", {"heavy_tails": True}, "degrees of freedom"),
        ("lags", {"lags": 1}, "lag coefficients"),
        ("nonparanormal", {"nonparanormal": True}, "normal scores"),
        ("n_factors", {"n_factors": 1}, "number of factors"),
        ("covariates", {}, "covariates' coefficients"),
    ],
)
@pytest.mark.filterwarnings("ignore::UserWarning")
def test_each_model_of_the_rows_is_honoured_with_gaps_too(fault, arguments, note):
    X, covariates = spoilt(fault)
    X[np.random.default_rng(2).random(X.shape) < 0.05] = np.nan
    X[5] = np.nan
    found = sample(X, Bagus(**arguments), covariates)
    assert brier(found) < 0.02 < brier(sample(X))
    assert note in " ".join(str(found.summary()).split()).partition("as if known")[2]
    assert found.precision @ found.covariance == pytest.approx(np.eye(P), abs=0.15)
    assert np.array_equal(found.precision, found.sparse_precision) == (fault != "n_factors")


def test_a_covariance_matrix_serves_as_its_rows(table):
    matrix = table.cov(ddof=0)
    found = Bagus().fit_covariance(matrix, len(table)).sample_posterior(matrix, **SHORT)
    pd.testing.assert_frame_equal(found.edges(), sample(table).edges(), atol=1e-4)


def test_a_constant_column_is_isolated_and_changes_nothing(table):
    wider = table.copy()
    wider.insert(2, "flat", 5.0)
    with pytest.warns(UserWarning, match="Constant columns"):
        found = sample(wider)
    pd.testing.assert_frame_equal(found.edges(), sample(table).edges(), atol=1e-6)
    assert not found.edge_probability["flat"].any()
    assert found.intervals()[1]["flat"].tolist() == np.eye(P + 1)[2].tolist()


@pytest.mark.parametrize(
    "X",
    [
        rows()[:, :1],
        rows(2),
        np.random.default_rng(0).normal(size=(200, 4)),
        np.random.default_rng(0).normal(size=(6, 30)),
        rows()[:, [0, 1, 2, 2]],
        np.column_stack([rows(), rows().sum(axis=1)]),
    ],
    ids=["one column", "two rows", "independent", "wide", "duplicate", "total"],
)
@pytest.mark.filterwarnings("ignore::UserWarning")
def test_awkward_tables_work_in_every_output(X):
    found = sample(X)
    assert np.linalg.eigvalsh(found.precision)[0] > 0
    assert np.all((found.edge_probability >= 0) & (found.edge_probability <= 1))
    edges = found.edges()
    assert np.isfinite(edges.to_numpy(float)).all()
    assert ("The graph is empty" in str(found.summary())) == edges.empty
    assert len(plot.intervals(found, max_edges=500).get_yticks()) == len(edges)
    assert np.nanmax(np.abs(found.intervals(given_edge=True))) <= 1


def test_short_chains_warn_and_the_default_does_not(table):
    model = Bagus().fit(table)
    assert model.sample_posterior(table).converged
    with pytest.warns(ConvergenceWarning, match="independent draws.*n_draws=500"):
        short = model.sample_posterior(table, n_draws=5)
    assert not short.converged
    assert "Sample for longer" in " ".join(str(short.summary()).split())


def test_the_default_runs_until_its_checks_pass_or_to_its_limit(table, monkeypatch):
    model, seen = Bagus().fit(table), []

    def third_time(draws, most_for_precision):
        seen.append(draws.n_draws)
        return len(seen) == 3

    monkeypatch.setattr(_sampling, "_FEWEST_SWEEPS", 10)
    monkeypatch.setattr(_sampling, "is_enough", third_time)
    assert model.sample_posterior(table, n_warmup=10).n_draws == 50
    assert seen == [30, 40, 50]
    with pytest.warns(ConvergenceWarning):
        assert model.sample_posterior(table, max_draws=16, n_chains=2, n_warmup=0).n_draws == 12


@pytest.mark.parametrize(
    ("ess", "max_draws", "n_kept"), [(19, None, 80), (21, None, 240), (19, 320, 240)]
)
def test_only_a_default_run_that_is_far_from_passing_gives_up(
    table, ess, max_draws, n_kept, monkeypatch
):
    failing = pd.DataFrame({"r_hat": [1.0], "ess": [ess]})
    monkeypatch.setattr(_sampling, "_FEWEST_SWEEPS", 10)
    monkeypatch.setattr(_sampling, "_LIMITS", (320, 320))
    monkeypatch.setattr(_posterior_report, "diagnose", lambda draws: failing)
    found = Bagus().fit(table).sample_posterior(table, max_draws=max_draws, n_warmup=10)
    assert found.n_draws == n_kept


@pytest.mark.parametrize(("p", "growth"), [(5, 4), (50, 4), (100, 2), (200, 1), (250, 1)])
def test_a_narrow_table_gets_more_sweeps_for_precision(p, growth, monkeypatch):
    seen = []

    def at_once(draws, most_for_precision):
        seen.append((draws.n_draws, most_for_precision))
        return True

    monkeypatch.setattr(_sampling, "_FEWEST_SWEEPS", 8)
    monkeypatch.setattr(_sampling, "_LIMITS", (4800, 4800))
    monkeypatch.setattr(_sampling, "is_enough", at_once)
    X = np.random.default_rng(0).normal(size=(100, p))
    Bagus().fit(X).sample_posterior(X, n_chains=1, n_warmup=0)
    assert seen == [(6 * growth, 100 * growth)]


@pytest.mark.parametrize("n_jobs", [1, 2])
def test_a_run_in_stretches_is_the_end_of_one_long_run(table, n_jobs, monkeypatch):
    """Of 200 sweeps, the last 160 are kept, after two rounds of joining the stretches."""
    monkeypatch.setattr(_sampling, "_FEWEST_SWEEPS", 10)
    monkeypatch.setattr(_sampling, "is_enough", lambda draws, most_for_precision: False)
    model, options = Bagus().fit(table), {"n_chains": 2, "n_warmup": 10}
    found = model.sample_posterior(table, max_draws=230, n_jobs=n_jobs, **options)
    first, whole = (model.sample_posterior(table, n_draws=n, **options) for n in (40, 200))
    assert found.n_draws == 160
    for name in "edge_probability", "precision", "covariance":
        expected = (200 * getattr(whole, name) - 40 * getattr(first, name)) / 160
        pd.testing.assert_frame_equal(getattr(found, name), expected, atol=1e-9)
    kept, all_draws = found._draws, whole._draws
    assert np.array_equal(kept.traces["strength"][:, -40:], all_draws.traces["strength"][:, -40:])
    squares = kept.partial_correlations.power(2).sum(axis=1)
    assert squares == pytest.approx(kept.traces["strength"].ravel())


def test_the_stated_error_is_how_far_seeds_differ():
    X = rows(25)
    model = Bagus().fit(X)
    found = [
        model.sample_posterior(X, n_draws=150, n_chains=1, n_warmup=40, random_state=seed)
        for seed in range(12)
    ]
    spread = np.std([each.edge_probability for each in found], axis=0, ddof=1).max()
    assert spread < np.mean([each.probability_error for each in found]) < 3 * spread
    assert "would change with the seed" in " ".join(str(found[0].summary()).split())


def test_memory_does_not_grow_with_the_draws():
    X = rows()
    model, peaks = Bagus().fit(X), []
    for n_draws in 500, 2000:
        tracemalloc.start()
        model.sample_posterior(X, n_draws=n_draws, n_chains=1, n_warmup=0)
        peaks.append(tracemalloc.get_traced_memory()[1])
        tracemalloc.stop()
    assert peaks[1] < 1.3 * peaks[0]


@pytest.mark.parametrize("n_jobs", [1, 2])
def test_ctrl_c_ends_every_chain(n_jobs, monkeypatch, request):
    # A job in the background starts with Ctrl-C ignored.
    before = signal.signal(signal.SIGINT, signal.default_int_handler)
    request.addfinalizer(lambda: signal.signal(signal.SIGINT, before))
    sweep, first, ended = _chain.Chain.sweep, threading.Lock(), threading.Event()

    def interrupted(chain, **options):
        try:
            if first.acquire(blocking=False):
                _thread.interrupt_main()
            sweep(chain, **options)
        except (InterruptedError, KeyboardInterrupt):
            ended.set()
            raise

    monkeypatch.setattr(_chain.Chain, "sweep", interrupted)
    with pytest.raises(KeyboardInterrupt):
        sample(rows(), n_warmup=20_000, n_jobs=n_jobs)
    assert ended.wait(30)


def test_the_progress_bar_counts_sweeps(capsys):
    sample(rows(), progress=True)
    assert "/280" in capsys.readouterr().err


@pytest.mark.filterwarnings("ignore::FutureWarning")
def test_the_exports_hold_the_edges(posterior):
    pytest.importorskip("arviz")
    pytest.importorskip("networkx")
    edges, draws = posterior.edges(), posterior.to_arviz().posterior["partial_correlation"]
    assert draws.shape == (2, 500, len(edges))
    assert draws["edge"].values.tolist() == (edges["source"] + " - " + edges["target"]).tolist()
    assert draws.mean(["chain", "draw"]).values == pytest.approx(edges["partial_correlation"])
    graph = posterior.to_networkx()
    assert (len(graph), graph.number_of_edges()) == (P, len(edges))
    assert graph.edges[edges["source"][0], edges["target"][0]]["lower"] == edges["lower"][0]


def test_the_plot_shows_the_strongest_intervals_and_labels_stay_text(posterior):
    ax = plot.intervals(posterior, level=0.8, max_edges=3)
    strongest = posterior.edges(level=0.8).nlargest(3, "partial_correlation")
    drawn = np.array(ax.collections[0].get_segments())[:, :, 0]
    assert drawn == pytest.approx(strongest[["lower", "upper"]].to_numpy())
    assert r"\$a\$ - <b>" in [t.get_text() for t in plot.intervals(posterior).get_yticklabels()]
    assert "<b>" not in posterior.summary().as_html()


def test_bad_input_is_named(table, posterior):
    model = Bagus().fit(table)
    for name, value in {"n_draws": 3, "n_chains": 0, "n_warmup": -1, "learn_eta": "no"}.items():
        with pytest.raises(ValueError, match=name):
            model.sample_posterior(table, **{name: value})
    for limits in {"max_draws": 15}, {"max_draws": 100, "n_draws": 100}:
        with pytest.raises(ValueError, match="max_draws"):
            model.sample_posterior(table, **limits)
    for name in "fdr", "level", "min_probability":
        with pytest.raises(ValueError, match=name):
            posterior.edges(**{name: 10})
    with pytest.raises(ValueError, match="Pass the rows"):
        model.sample_posterior(table[:50])
    with pytest.raises(ValueError, match="'d' varied in the fit"):
        model.sample_posterior(table.assign(d=1.0))
    with pytest.raises(ValueError, match="sample_posterior"):
        plot.intervals(model)
    with pytest.raises(NotFittedError):
        Bagus().sample_posterior(table)


def test_arviz_1_gets_the_groups_first(posterior, monkeypatch):
    def from_dict(data, *, coords, dims):
        return data

    stand_in = types.SimpleNamespace(__version__="1.3.0", from_dict=from_dict)
    monkeypatch.setitem(sys.modules, "arviz", stand_in)
    assert "n_edges" in posterior.to_arviz()["posterior"]


def test_the_chains_run_where_joblib_prefers_processes():
    with joblib.parallel_config(prefer="processes"):
        assert sample(rows()).n_draws == 100


def test_standard_errors_match_the_spread_between_seeds():
    X = rows(40)
    runs = [sample(X, n_draws=200, random_state=seed) for seed in range(12)]
    spread = np.std([run.edge_probability for run in runs], axis=0, ddof=1)
    stated = np.mean([run.edge_probability_se for run in runs], axis=0)
    assert 0.8 < np.linalg.norm(stated) / np.linalg.norm(spread) < 2.5
    assert np.corrcoef(stated.ravel(), spread.ravel())[0, 1] > 0.8
    edges = runs[0].edges()
    listed = runs[0].edge_probability_se[edges["source"], edges["target"]]
    assert edges["edge_probability_se"].tolist() == listed.tolist()
    assert runs[0].probability_error == runs[0].edge_probability_se.max()


def test_a_pair_that_one_chain_lacks_is_not_listed():
    X = rows(400)
    having, lacking = sample(X, n_chains=3), sample(X, Bagus(forbidden=[(0, 1)]), n_chains=1)
    draws = having._draws.beside(lacking._draws)
    both = type(having)(draws, having._variables, 400, [], None)
    assert both.edge_probability[0, 1] == pytest.approx(0.75)
    assert both.edge_probability_se[0, 1] > 0.15
    assert not both.adjacency(fdr=0.1)[0, 1]
    assert both.adjacency(fdr=0.1)[EDGES].sum() == EDGES.sum() - 2
    assert "chains disagree on them: 1" in " ".join(str(both.summary()).split())
