"""BagusCV and BagusIC: how they choose, and how well."""

from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from scipy.stats import multivariate_normal
from sklearn.exceptions import ConvergenceWarning
from sklearn.model_selection import (
    GroupKFold,
    KFold,
    ShuffleSplit,
    StratifiedKFold,
    TimeSeriesSplit,
)
from truth import MODELS, kkt_residual, simulate

from bagus import Bagus, BagusCV, BagusIC, metrics
from bagus._estimators._tuning import _search


@pytest.fixture(scope="module")
def X():
    return simulate("ar2", 12, 80)[1]


@pytest.mark.parametrize("model", MODELS)
def test_as_published_matches_the_authors_software(reference, model):
    choices = pd.read_csv(
        Path(__file__).parents[1] / "reference/published_choices.csv", index_col=0
    )
    with pytest.warns(ConvergenceWarning, match="published schedule stops early"):
        fit = BagusIC.as_published(tol=1e-8).fit(reference(f"{model}_data"))
    expected = choices.loc[model]
    assert (fit.v0_, fit.v1_) == pytest.approx((expected.v0, expected.v1))
    assert len(fit.edges()) == expected.edges
    assert len(fit.results_) == 16
    assert fit.results_["bic"].min() + 10 * np.log(100) == pytest.approx(expected.bic, abs=1e-3)
    np.testing.assert_allclose(fit.precision_, reference(f"{model}_published_precision"), atol=1e-5)


@pytest.mark.parametrize(("criterion", "extra"), [("bic", 0), ("ebic", 2 * np.log(12))])
@pytest.mark.parametrize("grid", ["auto", "paper"])
def test_the_criterion_is_the_papers(X, grid, criterion, extra):
    fit = BagusIC(criterion=criterion, grid=grid).fit(X)
    misfit = np.vdot(np.cov(X.T, bias=True), fit.precision_) - np.linalg.slogdet(fit.precision_)[1]
    expected = 80 * misfit + (np.log(80) + extra) * np.count_nonzero(np.triu(fit.precision_, 1))
    assert fit.results_[criterion].min() == pytest.approx(expected)
    assert kkt_residual(fit, X) <= fit.tol


def test_the_papers_grid(X):
    results = BagusIC(grid="paper").fit(X).results_
    assert sorted(set(np.round(results["v0"] * np.sqrt(80 * np.log(12)), 9))) == [0.4, 2, 4, 20]
    assert sorted(set(results["ratio"])) == [1.5, 3, 5, 10]
    assert (results["tau"] == results["v0"]).all()


@pytest.mark.parametrize("estimator", [Bagus, BagusIC])
def test_fit_covariance_equals_fit(X, estimator):
    from_matrix = estimator().fit_covariance(np.cov(X.T, bias=True), len(X))
    np.testing.assert_allclose(from_matrix.precision_, estimator().fit(X).precision_, atol=1e-8)


@pytest.mark.parametrize("nonparanormal", [False, True])
@pytest.mark.filterwarnings("ignore:Stacked people")
def test_a_fold_learns_from_its_training_rows_alone(X, nonparanormal):
    """The held-out rows are far off in mean and scale, so any leak would move the score."""
    X = np.vstack([X[:60], 3 + 2 * X[60:]])
    split = [(np.arange(60), np.arange(60, 80))]
    options = {"tau": 1.0, "nonparanormal": nonparanormal}
    tuned = BagusCV(cv=split, grid=[(0.04, 0.4)], **options).fit(X)
    widening = np.sqrt(80 / 60)
    alone = Bagus(0.04 * widening, 0.4 * widening, **options).fit(X[:60])
    assert tuned.results_["mean_test_score"][0] == pytest.approx(alone.score(X[60:]), rel=0.03)


def test_the_choice_is_the_best_mean_and_bagus_reproduces_it(X):
    tuned = BagusCV().fit(X)
    results = tuned.results_
    best = results.loc[results["mean_test_score"].idxmax()]
    assert best["chosen"]
    assert results["chosen"].sum() == 1
    assert (best["v0"], best["v1"]) == (tuned.v0_, tuned.v1_)
    np.testing.assert_allclose(
        results.filter(like="split").mean(axis=1), results["mean_test_score"]
    )
    again = Bagus(tuned.v0_, tuned.v1_, tau=tuned.tau_).fit(X)
    np.testing.assert_allclose(again.precision_, tuned.precision_, atol=1e-12)
    assert kkt_residual(tuned, X) <= tuned.tol


@pytest.mark.parametrize("model", MODELS)
def test_the_path_starts_at_the_empty_graph(model):
    tuned = BagusIC().fit(simulate(model, 20, 100)[1])
    results = tuned.results_
    assert (results.loc[results["v0"] == results["v0"].min(), "n_nonzero"] == 0).all()
    assert results["v0"].min() < tuned.v0_ < results["v0"].max()


@pytest.mark.parametrize("estimator", [BagusCV, BagusIC])
def test_the_path_takes_ratios_of_ones_own(X, estimator):
    assert set(estimator(ratios=[1e9, 1.2]).fit(X).results_["ratio"]) == {1.2, 1e9}


def test_a_choice_at_the_end_of_a_grid_is_noted(X):
    tuned = BagusCV(grid=[(0.001, 0.01), (0.02, 0.2)]).fit(X)
    assert "at an end of the grid" in " ".join(str(tuned.summary()).split())


@pytest.mark.parametrize(
    "cv",
    [
        3,
        KFold(4),
        ShuffleSplit(2, random_state=0),
        TimeSeriesSplit(3),
        GroupKFold(4),
        StratifiedKFold(2),
    ],
)
def test_any_splitter(X, cv):
    groups = np.arange(80) // 10 if isinstance(cv, GroupKFold) else None
    tuned = BagusCV(cv=cv).fit(X, np.arange(80) % 2, groups=groups)
    assert tuned.results_.filter(like="split").shape[1] == getattr(cv, "n_splits", cv)
    assert tuned.converged_


def test_the_default_is_reproducible_and_the_seed_matters(X):
    first, second, other = (BagusCV(random_state=seed).fit(X).results_ for seed in (0, 0, 1))
    pd.testing.assert_frame_equal(first, second)
    assert first["split0_test_score"][0] != other["split0_test_score"][0]


@pytest.mark.parametrize("estimator", [BagusCV, BagusIC])
def test_one_failed_prior_is_marked_and_the_others_stand(X, estimator, monkeypatch):
    real = _search.PriorPath.fit

    def flaky(path, prior, warm):
        if prior.v1 / prior.v0 == pytest.approx(7):
            raise FloatingPointError("lost definiteness")
        return real(path, prior, warm=warm)

    monkeypatch.setattr(_search.PriorPath, "fit", flaky)
    monkeypatch.setattr(_search.PriorPath, "walk", lambda *_: [])
    tuned = estimator(grid=[(0.02, 0.2), (0.03, 0.21), (0.05, 0.5)]).fit(X)
    assert tuned.results_["failed"].tolist() == [False, True, False]
    assert "lost definiteness" in tuned.results_["error"][1]
    assert tuned.v0_ != 0.03
    assert "failed" in str(tuned.summary())
    with pytest.raises(ValueError, match=r"No prior gave a finite score.*lost definiteness"):
        estimator(grid=[(0.03, 0.21)]).fit(X)


@pytest.mark.parametrize(
    ("model", "fnorm", "mcc"), [("star", 1.2, 0.99), ("ar2", 2.9, 0.79), ("circle", 2.7, 0.96)]
)
def test_the_defaults_recover_the_papers_models(model, fnorm, mcc):
    """A guard on six draws, with room for their noise. The case study has the real figures."""
    scores = []
    for seed in range(6):
        truth, X = simulate(model, 50, 100, seed)
        fit = BagusCV().fit(X)
        scores.append([metrics.fnorm(truth, fit.precision_), metrics.mcc(truth, fit.adjacency_)])
    assert np.mean(scores, axis=0)[0] < fnorm
    assert np.mean(scores, axis=0)[1] > mcc


@pytest.mark.parametrize("n", [100, 400, 5000])
@pytest.mark.parametrize("p", [2, 3])
def test_a_small_complete_graph_keeps_its_edges(p, n):
    """Here the least shrinkage predicts best, which must not widen the spike over the edges."""
    for seed in range(4):
        X = multivariate_normal(cov=0.2 * np.eye(p) + 0.8, seed=seed).rvs(n)
        assert len(BagusCV().fit(X).edges()) == p * (p - 1) // 2


def test_the_progress_bar_is_shown_only_when_watched_or_asked_for(X, capsys):
    BagusCV().fit(X)
    assert capsys.readouterr() == ("", "")
    BagusCV(progress=True).fit(X)
    out, err = capsys.readouterr()
    assert out == ""
    assert "Priors tried" in err


def test_an_empty_graph_is_never_called_not_sparse():
    rng, notes = np.random.default_rng(0), []
    for _ in range(4):
        latent = rng.normal(size=(10, 80)) + rng.normal(size=(10, 3)) @ rng.normal(size=(3, 80))
        model = BagusCV(nonparanormal=True).fit(np.exp(latent))
        notes += [note for note in model._notes if not model.adjacency_.any()]
    assert any("too faintly" in note for note in notes)
    assert not any("do not look sparse" in note for note in notes)


def test_tables_of_noise_seldom_get_edges_and_one_true_edge_is_kept():
    tables = [np.random.default_rng(seed).normal(size=(400, 25)) for seed in range(20)]
    assert sum(BagusCV().fit(X).adjacency_.any() for X in tables) <= 3
    for X in tables[:5]:
        X[:, 1] += 0.3 * X[:, 0]
        assert BagusCV().fit(X).adjacency_[0, 1]
