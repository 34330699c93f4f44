"""The checks on the rows: quiet on clean data, and right about the cause on the rest."""

import re
import tracemalloc
import warnings

import numpy as np
import pandas as pd
import pytest
from scipy import signal, stats
from statsmodels.regression.linear_model import burg
from truth import MODELS, answers_from, panel_from, shares_from, simulate, standard_rows, with_gaps

from bagus import BagusCV, datasets, metrics
from bagus._model._diagnostics import diagnose
from bagus._model._diagnostics._factors import Spectrum
from bagus._model._diagnostics._finding import LEVEL, discoveries
from bagus._model._diagnostics._order import RowOrder
from bagus._model._diagnostics._sample import Sample
from bagus._model._diagnostics._shape import Shapes, _cell_excess, find_heavy_tails


def names(X):
    return pd.Index([f"x{j}" for j in range(X.shape[1])])


def found(X, **options):
    return {finding.kind: finding for finding in diagnose(X, names(X), **options)}


def clean(n=400, p=48):
    return simulate("ar2", p, n, seed=1)[1]


FAULTS = {
    "trend": lambda X, rng: X.cumsum(axis=0),
    "serial": lambda X, rng: signal.lfilter([1], [1, -0.8], X, axis=0),
    "heavy_tails": lambda X, rng: X / np.sqrt(rng.chisquare(4, (len(X), 1))),
    "skew": lambda X, rng: np.exp(X),
    "factors": lambda X, rng: X + rng.normal(size=(len(X), 3)) @ rng.normal(0, 0.6, (3, 48)),
}
OPTIONS = ["lags=", "lags=", "heavy_tails=", "nonparanormal=", "n_factors="]


def spoilt(kind, n=400):
    return FAULTS[kind](clean(n), np.random.default_rng(0))


@pytest.mark.parametrize("model", MODELS)
@pytest.mark.parametrize(("n", "p"), [(30, 60), (100, 50), (600, 25)])
def test_clean_rows_seldom_get_a_note(model, n, p):
    rows = simulate(model, p, 60 * n)[1]
    assert sum(bool(found(X)) for X in np.split(rows, 60)) <= 3


@pytest.mark.parametrize(("kind", "option"), list(zip(FAULTS, OPTIONS, strict=True)))
@pytest.mark.parametrize(("n", "missing"), [(400, 0), (400, 0.1), (6000, 0)])
def test_each_fault_is_named_alone_with_its_cure(kind, option, n, missing):
    X = spoilt(kind, n)
    X[np.random.default_rng(1).random(X.shape) < missing] = np.nan
    findings = found(X)
    assert list(findings) == [kind]
    assert findings[kind].options[0].keyword.startswith(option)
    assert findings[kind].options[0].keyword in findings[kind].remedy
    assert found(X, skip=[kind]) == {}


def test_faults_are_found_together():
    X, rng = clean(), np.random.default_rng(0)
    for kind in ["factors", "heavy_tails", "serial"]:
        X = FAULTS[kind](X, rng)
    assert set(found(X)) == {"factors", "heavy_tails", "serial"}


@pytest.mark.parametrize("kind", FAULTS)
def test_units_and_column_order_do_not_matter(kind):
    X, rng = spoilt(kind), np.random.default_rng(2)
    order = rng.permutation(X.shape[1])
    moved = (X * np.logspace(-6, 6, X.shape[1]) * rng.choice([-1, 1], X.shape[1]))[:, order]
    moved.flags.writeable = False
    assert diagnose(moved, names(X)[order]) == diagnose(X, names(X))


def test_the_columns_and_rows_at_fault_are_named():
    X = clean()
    X[:, 3] += np.linspace(0, 5, len(X))
    X[:, 7] = np.exp(X[:, 7])
    X[17, 20] = 12
    findings = found(X, row_labels=pd.Index([f"day {t}" for t in range(len(X))]))
    assert "1 column ('x3')" in findings["trend"]
    assert "returns" in findings["trend"]
    assert "1 column ('x7')" in findings["skew"]
    assert "('day 17')" in findings["heavy_tails"]
    assert "'x20'" in findings["heavy_tails"]


def test_a_row_that_only_breaks_the_correlations_is_an_outlier():
    X = simulate("circle", 30, 300)[1]
    X[40] = np.random.default_rng(0).permutation(X.std(axis=0) * np.linspace(-2, 2, 30))
    assert "(40)" in found(X)["heavy_tails"]


def test_a_hub_is_a_factor_only_once_it_is_hidden():
    X = datasets.make_samples(datasets.make_precision("star", 40), 500, 0)
    assert found(X) == {}
    assert list(found(X[:, 1:])) == ["factors"]


def test_the_statistics_agree_with_other_software():
    X = spoilt("serial")[:, :5]
    order = RowOrder.of(Sample.of(X, names(X), pd.RangeIndex(len(X))))
    np.testing.assert_allclose(order.autocorrelation, [burg(x, 1)[0][0] for x in X.T])

    z = np.random.default_rng(0).normal(2, 2, 200)
    adjusted = stats.false_discovery_control(2 * stats.norm.sf(np.abs(z)))
    assert np.array_equal(discoveries(z), adjusted <= LEVEL)

    n = 50
    t = stats.t.isf(LEVEL / (2 * n), n - 2)
    grubbs = (n - 1) * t**2 / (n - 2 + t**2)
    assert _cell_excess(np.array([[grubbs]]), np.array([n])) == pytest.approx(1)

    X = spoilt("factors")
    spectrum = Spectrum.of(Sample.of(X, names(X), pd.RangeIndex(len(X))))
    expected = np.linalg.eigvalsh(np.corrcoef(X.T))[::-1]
    np.testing.assert_allclose(spectrum.eigenvalues[:2], expected[:2], rtol=0.05)


@pytest.mark.parametrize("n", [1, 2, 14, 15, 16, 17, 40, 300, 2100])
@pytest.mark.parametrize("p", [1, 2, 13, 40])
def test_awkward_tables_raise_nothing(n, p):
    rng = np.random.default_rng(n + p)
    X = rng.standard_normal((n, p))
    gappy = np.where(rng.random((n, p)) < 0.6, np.nan, X)
    alternate = np.where(np.arange(n)[:, None] % 2, np.nan, X)
    counter = np.arange(n)[:, None] * np.ones(p)
    with warnings.catch_warnings():
        warnings.simplefilter("error")
        assert found(np.full((n, p), 0.1)) == found(X * np.nan) == {}
        for table in [(X > 2) * 1.0, X.round(), gappy, alternate]:
            assert "factors" not in found(table)
        for table in [X[:, [0] * p], counter, counter % 2, X[:, np.arange(p) % 2]]:
            assert "skew" not in found(table)


def test_two_valued_columns_are_neither_skewed_nor_outlying():
    X = (clean() > np.linspace(0, 3, 48)).astype(float)
    assert list(found(X)) == ["ties"]


def test_tall_data_are_not_copied():
    X = np.random.default_rng(0).standard_normal((200_000, 10))
    tracemalloc.start()
    found(X)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < X.nbytes / 8


def test_prices_trend_and_returns_have_tails_and_factors(real_data):
    prices = pd.read_csv(real_data("sp500_prices.csv")).select_dtypes("number").to_numpy()
    assert "trend" in found(prices)
    kinds = set(found(np.diff(np.log(prices), axis=0)))
    assert {"heavy_tails", "factors"} <= kinds
    assert "trend" not in kinds


def questionnaire(n=400):
    return 1 + answers_from(standard_rows("ar2", 12, n)[1], [-1.2, -0.5, 0.2, 0.9])


@pytest.mark.parametrize("codes", [[-99], [9], [-9, -8], [97, 99], [-1, 999]])
def test_a_code_for_no_answer_is_named_and_nothing_else_is(codes):
    X, rng = questionnaire(), np.random.default_rng(0)
    X = np.where(rng.random(X.shape) < 0.02, rng.choice(codes, X.shape), X)
    [note] = found(X).values()
    assert f"X.replace({codes}, numpy.nan)" in note.remedy
    assert f"{np.isin(X, codes).sum()} cells" in note


def test_true_values_that_look_like_codes_are_left_alone():
    rng = np.random.default_rng(0)
    counts = rng.poisson(np.exp(rng.normal(0, 1, (300, 200)) + rng.normal(0, 1.5, 200)))
    percents = rng.integers(0, 100, (300, 10))
    for X in (counts, percents, questionnaire() + 4, questionnaire() - 4):
        assert "missing_code" not in found(X.astype(float))


@pytest.mark.parametrize("share", [0, 0.02])
def test_totals_are_named_with_their_parts(share):
    X = questionnaire()
    X = np.column_stack([X[:, 2:5].sum(axis=1), X, (X[:, 8:] @ [1, -1, 1, 1] / 3).round(2)])
    note = diagnose(with_gaps(X, share), names(X))[0]
    assert "'x0' is a weighted sum of 'x3', 'x4', 'x5';" in note
    assert "'x13' is a weighted sum of 'x9', 'x10', 'x11', 'x12'." in note
    assert note.remedy.startswith("Drop 'x0', 'x13'")


@pytest.mark.parametrize("n", [20, 400])
def test_rows_with_one_total_are_called_shares(n):
    X = clean(n)
    assert "sums to 100" in found((100 * shares_from(X)).round(3))["dependent_columns"]
    assert "numpy.exp" in found(X - X.mean(axis=1, keepdims=True))["dependent_columns"]


@pytest.mark.parametrize(("n", "size"), [(400, 3), (400, 10), (400, 100), (9000, 3000)])
def test_stacked_people_are_not_called_time_order(n, size):
    X, people = panel_from(clean(n, 20), size)
    note, *others = found(X).values()
    assert note.advises("subjects")
    assert not any(other.advises("lags") for other in others)
    starts = np.array(re.search(r"rows (\d+), (\d+)", note).groups(), dtype=int)
    np.testing.assert_allclose(starts, [size, 2 * size], rtol=0.01)
    assert found(X, subjects=people) == {}


def test_time_order_within_people_is_still_found():
    X, people = panel_from(clean(600, 20), 20, persistence=0.6)
    assert list(found(X, subjects=people)) == ["serial"]


@pytest.mark.parametrize(("df", "first"), [(2, "heavy_tails"), (4, "factors")])
@pytest.mark.filterwarnings("ignore::UserWarning")
def test_the_fault_whose_cure_gains_more_comes_first(df, first):
    truth, X = simulate("ar2", 48, 400, seed=1)
    rng = np.random.default_rng(0)
    X = FAULTS["factors"](X, rng) / np.sqrt(rng.chisquare(df, (400, 1)))
    cures = {
        "heavy_tails": BagusCV(heavy_tails=True, adapt=False),
        "factors": BagusCV(n_factors="auto", adapt=False),
    }
    gains = {kind: metrics.mcc(truth, cure.fit(X).adjacency_) for kind, cure in cures.items()}
    assert next(iter(found(X))) == max(gains, key=gains.get) == first


def test_factors_come_before_one_coarse_column():
    X = spoilt("factors")
    X[:, 0] = X[:, 0] > 0
    assert list(found(X)) == ["factors", "ties"]


def test_clusters_that_a_graph_can_hold_rank_after_coarse_answers(real_data):
    answers = pd.read_csv(real_data("bfi.csv")).loc[:, "A1":"O5"]
    samples = (answers.sample(300, random_state=seed).to_numpy(float) for seed in range(10))
    assert sum(next(iter(found(X))) == "ties" for X in samples) >= 9


def test_a_fault_that_would_change_nothing_is_left_out():
    X = clean(2000, 10)
    X[17, 3] = 6.5 * X[:, 3].std()
    sample = Sample.of(X, names(X), pd.RangeIndex(2000))
    assert find_heavy_tails(sample, Shapes.of(sample, np.zeros(10, bool)), Spectrum.of(sample))
    assert found(X) == {}


def test_neither_a_wild_row_nor_smooth_trends_pass_for_a_sum():
    X = clean(300, 8)
    assert "dependent_columns" not in found(X.cumsum(axis=0).cumsum(axis=0))
    X[5] *= 1e4
    assert list(found(X)) == ["heavy_tails"]
    assert "'x8' is a weighted sum" in found(np.c_[X, X[:, :3].sum(axis=1)])["dependent_columns"]
