"""JointBagus as its users meet it."""

import pickle
from itertools import product

import numpy as np
import pandas as pd
import pytest
from scipy import signal, stats
from sklearn.base import clone
from sklearn.exceptions import ConvergenceWarning, NotFittedError
from sklearn.model_selection import KFold, LeaveOneOut
from sklearn.utils.estimator_checks import check_estimator
from truth import assert_valid

from bagus import BagusCV, JointBagus, datasets, metrics
from bagus.plot._groups import groups as plot_groups

P = 16
COLUMNS = [f"x{j}" for j in range(P)]
AR2 = datasets.make_precision("ar2", P)


def without(precision, *pairs):
    changed = precision.copy()
    for i, j in pairs:
        changed[i, j] = changed[j, i] = 0
    return changed


def draw(precisions, sizes, seed=0):
    rng, sizes = np.random.default_rng(seed), np.broadcast_to(sizes, len(precisions))
    tables = [datasets.make_samples(t, n, rng) for t, n in zip(precisions, sizes, strict=True)]
    return np.vstack(tables), np.repeat(list("abcdef")[: len(tables)], sizes)


def mean_mcc(precisions, graphs):
    return np.mean([metrics.mcc(*pair) for pair in zip(precisions, graphs, strict=True)])


@pytest.fixture(scope="module")
def related():
    """Three groups of different sizes, two of which lack a strong edge; and the fit."""
    X, y = draw([AR2, without(AR2, (0, 1)), without(AR2, (14, 15))], [150, 120, 90])
    table = pd.DataFrame(X, columns=COLUMNS)
    return table, y, JointBagus().fit(table, y)


def test_it_meets_the_kkt_conditions_of_the_joint_posterior(related):
    X, y, joint = related
    assert joint.sharing_.all()
    scales = joint.scale_[:, :, None] * joint.scale_[:, None, :]
    theta = joint.precision_ * scales
    spike, slab = (stats.laplace.pdf(theta, scale=v[:, None, None]) for v in (joint.v0_, joint.v1_))
    total, weight = 0, np.zeros(theta.shape)
    for common, *wide in product([0, 1], repeat=4):
        eta = (joint.eta_common_ if common else joint.eta_private_)[:, None, None]
        wide = np.array(wide)[:, None, None]
        density = np.where(wide, eta * slab, (1 - eta) * spike).prod(axis=0)
        density *= joint.eta_ if common else 1 - joint.eta_
        total, weight = total + density, weight + wide * density
    weight /= total
    objective, worst = -np.log(total[np.triu_indices(P, 1)]).sum(), 0
    for k, name in enumerate(joint.groups_):
        n, W = np.sum(y == name), np.linalg.inv(theta[k])
        S = np.cov(X[y == name], rowvar=False, bias=True) / scales[k]
        lam, gap = (weight[k] / joint.v1_[k] + (1 - weight[k]) / joint.v0_[k]) / n, W - S
        violation = np.where(theta[k] == 0, abs(gap) - lam, abs(gap - lam * np.sign(theta[k])))
        np.fill_diagonal(violation, abs(gap.diagonal() - 2 * joint.tau_[k] / n))
        worst = max(worst, np.max(violation / np.sqrt(np.outer(W.diagonal(), W.diagonal()))))
        objective += n / 2 * (np.vdot(S, theta[k]) - np.linalg.slogdet(theta[k])[1])
        objective += joint.tau_[k] * np.trace(theta[k])
        assert_valid(joint.estimators_[name])
    assert joint.converged_
    assert joint.kkt_residual_ == pytest.approx(worst, rel=1e-3)
    assert worst <= joint.tol
    assert joint.objective_ == pytest.approx(objective)
    off_diagonal = ~np.eye(P, dtype=bool)
    np.testing.assert_allclose(joint.edge_probability_, weight * off_diagonal, atol=1e-9)
    assert np.array_equal(joint.adjacency_, (weight >= 0.5) & (theta != 0) & off_diagonal)


def test_related_groups_help_each_other():
    truths = [without(AR2, (k, k + 2), (k + 8, k + 9)) for k in range(4)]
    X, y = draw(truths, 50)
    alone = [BagusCV().fit(X[y == name]).adjacency_ for name in "abcd"]
    assert mean_mcc(truths, JointBagus().fit(X, y).adjacency_) > mean_mcc(truths, alone) + 0.1


def test_an_unrelated_group_is_fitted_as_if_alone():
    order = np.random.default_rng(0).permutation(P)
    X, y = draw([AR2, AR2, AR2, datasets.make_precision("circle", P)[np.ix_(order, order)]], 60)
    joint = JointBagus().fit(X, y)
    assert (joint.sharing_ > 0).tolist() == [True, True, True, False]
    np.testing.assert_allclose(joint.precision_[3], BagusCV().fit(X[y == "d"]).precision_)
    assert "alone" in str(joint.summary())


def test_the_real_differences_come_first(related):
    _, _, joint = related
    tested = joint.differences(fdr=0.01)
    assert set(zip(tested.source, tested.target, tested.absent_from, strict=True)) == {
        ("x0", "x1", ("b",)),
        ("x14", "x15", ("c",)),
    }
    listed = joint.differences(fdr=None)
    assert listed.head(2).equals(tested)
    assert len(listed) == np.sum(joint.adjacency_.any(axis=0) != joint.adjacency_.all(axis=0)) / 2
    with pytest.raises(ValueError, match="fdr"):
        joint.differences(fdr=5)


def test_the_list_is_tested_unless_it_says_otherwise(related):
    _, _, joint = related
    assert joint.differences().equals(joint.differences(fdr=0.1))
    for rate, said in [({}, "10%"), ({"fdr": None}, "not controlled")]:
        assert f"False-discovery rate: {said}" in " ".join(str(joint.summary(**rate)).split())
        assert plot_groups(joint, **rate).get_legend().get_title().get_text().endswith(said)


def test_groups_with_one_graph_hardly_differ():
    fits = [JointBagus().fit(*draw([AR2] * 3, 60, seed)) for seed in range(3)]
    assert sum(len(fit.differences(fdr=None)) for fit in fits) <= 6
    assert sum(len(fit.differences()) for fit in fits) <= 1


def test_a_survey_split_at_random_shows_few_differences(real_data):
    items = pd.read_csv(real_data("bfi.csv")).loc[:, "A1":"O5"].dropna()
    joint = JointBagus().fit(items, np.random.default_rng(0).integers(2, size=len(items)))
    assert len(joint.differences(fdr=None)) < len(joint.edges()) / 2 / 5


def test_a_change_of_sign_or_strength_is_a_difference():
    first = np.eye(8) + 0.4 * (np.eye(8, k=1) + np.eye(8, k=-1))
    second = first.copy()
    second[0, 1] = second[1, 0] = -0.4
    second[6, 7] = second[7, 6] = 0.65
    joint = JointBagus().fit(*draw([first, second], 1000))
    assert joint.differences(None)[["source", "target", "kind"]].values.tolist() == [[0, 1, "sign"]]
    assert joint.differences(fdr=0.001).kind.tolist() == ["sign", "strength"]


def test_units_names_and_orders_do_not_matter(related):
    X, y, joint = related
    rng, codes = np.random.default_rng(0), np.searchsorted(joint.groups_, y)
    units, order = 10 ** rng.uniform(-3, 3, (3, P)), rng.permutation(P)
    rows = np.argsort(pd.Series(codes).groupby(codes).cumcount(), kind="stable")
    moved = ((X.to_numpy() + 5 * codes[:, None]) * units[codes])[:, order]
    other = JointBagus().fit(moved[rows], -codes[rows])
    assert other.groups_.tolist() == [-2, -1, 0]
    expected = joint.partial_correlation_[::-1][:, order][:, :, order]
    np.testing.assert_allclose(other.partial_correlation_, expected, atol=2e-3)


def test_the_score_is_the_density_under_each_rows_group(related):
    X, y, joint = related
    X, y = X[100:200], y[100:200]
    densities = [
        stats.multivariate_normal(joint.location_[k], joint.covariance_[k]).logpdf(X[y == name])
        for k, name in enumerate("ab")
    ]
    assert joint.score(X, y) == pytest.approx(np.concatenate(densities).mean())
    with pytest.raises(ValueError, match=r"no group 'z'.*'a', 'b', 'c'"):
        joint.score(X, ["z"] * 100)


def test_tables_exports_and_the_plot_agree(related):
    _, _, joint = related
    counts = (joint.adjacency_.sum(axis=(1, 2)) // 2).tolist()
    assert joint.edges().groupby("group").size().tolist() == counts
    graph = joint.to_networkx()
    assert graph.number_of_edges() == sum(counts)
    assert set(graph["x0"]["x1"]) == {"a", "c"}
    assert joint.to_networkx("b").number_of_edges() == counts[1]
    assert "x0 - x1" in str(joint.summary())
    assert joint.results_.mean_test_score[1:].idxmax() == joint.results_.chosen.idxmax()
    for panel, count in zip(plot_groups(joint).child_axes, counts, strict=True):
        drawn = [len(lines.get_segments()) for lines in panel.collections[:4]]
        assert (sum(drawn[:3]), sum(drawn[1:])) == (count, len(joint.differences()))


def test_clones_pickles_and_jobs_give_the_same_fit(related):
    X, y, joint = related
    with pytest.raises(NotFittedError):
        clone(joint).differences()
    assert np.array_equal(clone(joint).set_params(n_jobs=2).fit(X, y).precision_, joint.precision_)
    assert pickle.loads(pickle.dumps(joint)).differences().equals(joint.differences())


@pytest.mark.filterwarnings("ignore::UserWarning")
def test_scikit_learns_conventions():
    check_estimator(JointBagus(cv=2))


def test_a_column_may_be_constant_in_one_group_or_in_all(related):
    X, y, joint = related
    with pytest.warns(UserWarning, match="Groups 'a', 'b', 'c': Constant columns: 'one'") as caught:
        wider = JointBagus().fit(X.assign(one=1.0), y)
    assert len(caught) == 1
    np.testing.assert_allclose(wider.precision_[:, :P, :P], joint.precision_, atol=1e-9)
    with pytest.warns(UserWarning, match="Group 'b': Constant columns: 'x7'"):
        partly = JointBagus().fit(X.assign(x7=X.x7.where(y != "b", 2)), y)
    assert partly.adjacency_[:, 7].any(axis=1).tolist() == [True, False, True]
    listed = partly.differences(fdr=None)
    of_x7 = listed[(listed.source == "x7") | (listed.target == "x7")]
    assert not any("b" in groups for groups in of_x7.absent_from)


def test_forbidden_pairs_are_in_no_group(related):
    X, y, joint = related
    assert joint.adjacency_[:, 4, 5].all()
    assert not JointBagus(forbidden=[("x4", "x5")]).fit(X, y).precision_[:, 4, 5].any()


def gaps(X, rng):
    return np.where(rng.random(X.shape) < 0.1, np.nan, X)


@pytest.mark.parametrize(
    ("options", "spoil"),
    [
        ({}, gaps),
        ({"nonparanormal": True}, lambda X, rng: np.exp(X)),
        ({"heavy_tails": True}, lambda X, rng: X / np.sqrt(rng.chisquare(3, (len(X), 1)))),
        ({"lags": 1}, lambda X, rng: signal.lfilter([1], [1, -0.8], X, axis=0)),
        ({"n_factors": 1}, lambda X, rng: X + rng.normal(size=(len(X), 1)) * rng.normal(size=P)),
    ],
)
def test_the_models_of_the_rows_pass_through(options, spoil):
    X, y = draw([AR2] * 2, 150)
    X = spoil(X, np.random.default_rng(1))
    joint = JointBagus(cv=KFold(3), **options).fit(X, y)
    assert joint.converged_
    assert mean_mcc([AR2] * 2, joint.adjacency_) > 0.8
    scores = [model.score(X[y == name]) for name, model in joint.estimators_.items()]
    assert joint.score(X, y) == pytest.approx(np.mean(scores))


def test_covariates_are_regressed_out_within_each_group(related):
    X, y, joint = related
    age = np.random.default_rng(0).normal(size=len(X))
    shifted = X + (age * np.where(y == "a", 3, -2))[:, None]
    adjusted = JointBagus().fit(shifted, y, covariates=age)
    assert mean_mcc(joint.adjacency_, adjusted.adjacency_) > 0.85
    assert adjusted.score(shifted, y, covariates=age) == pytest.approx(joint.score(X, y), abs=0.3)


@pytest.mark.parametrize(("sizes", "p"), [([2, 3], 5), ([30, 30], 1), ([40, 4], 2), ([8, 8], 30)])
def test_small_and_empty_problems_work_everywhere(sizes, p):
    joint = JointBagus().fit(*draw([np.eye(p)] * 2, sizes))
    for model in joint.estimators_.values():
        assert_valid(model)
    assert len(joint.edges()) == joint.to_networkx().number_of_edges()
    assert "q_value" in joint.differences(fdr=0.1)
    assert "Converged" in str(joint.summary())
    plot_groups(joint).figure.canvas.draw()


def test_a_fit_cut_short_warns_once(related):
    X, y, _ = related
    with pytest.warns(ConvergenceWarning, match="max_iter") as caught:
        assert not JointBagus(max_iter=1, tol=1e-9).fit(X, y).converged_
    assert len(caught) == 1


@pytest.mark.parametrize(
    ("y", "message"),
    [
        (None, "each row's group"),
        ("site", "not a name"),
        (["a", "b"] * 3, "each of the 8 rows"),
        (np.zeros((8, 2)), "one value for each"),
        (["a"] * 8, "use BagusCV"),
        (np.linspace(0, 1, 8), "not measure something"),
        (["a"] * 7 + ["b"], "only 1 sample: 'b'"),
        (["a", "b", "a", None, "a", "b", np.nan, "b"], "no group for the rows 3, 6"),
        ([1, "1"] * 4, "both as text and as a number"),
        (pd.Series(["a", "b"] * 4, index=range(8, 0, -1)), "different indexes"),
    ],
)
def test_bad_labels_are_refused(y, message):
    with pytest.raises(ValueError, match=message):
        JointBagus().fit(pd.DataFrame(np.random.default_rng(0).normal(size=(8, 3))), y)


def test_an_error_names_its_group_only_if_it_has_one(related):
    X, y, _ = related
    with pytest.raises(ValueError, match="In the group 'c': Column 'x2' is empty"):
        JointBagus().fit(X.assign(x2=X.x2.where(y != "c")), y)
    for options, start in [({"tol": -1}, "tol"), ({"cv": 1}, "cv"), ({"cv": LeaveOneOut()}, "cv")]:
        with pytest.raises(ValueError, match=f"^{start}"):
            JointBagus(**options).fit(X, y)
