"""The networks' filters, features, gradient and weights, each against an independent truth."""

from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from scipy import special, stats

from bagus.forecast._data._transform import Transform
from bagus.forecast._errors._autocorrelation import Autocorrelation
from bagus.forecast._errors._hurdle import Hurdle, IntermittentDemand
from bagus.forecast._errors._parametric import NORMAL, AutocorrelatedT
from bagus.forecast._errors._tabulated import SCORES, Tabulated
from bagus.forecast._networks._averaging import HeldOut, learn_weights
from bagus.forecast._networks._context import Context
from bagus.forecast._networks._examples import draw_examples
from bagus.forecast._networks._features import Features, squashed
from bagus.forecast._networks._filters import smoothed
from bagus.forecast._networks._network import LEVELS, Network, pretrained
from bagus.forecast._networks._panel_season import PanelSeason


def context(n=200, seasons=(12, 12), seed=0):
    rng = np.random.default_rng(seed)
    logs = 0.3 * np.sin(2 * np.pi * np.arange(n) / seasons[0]) + rng.normal(0, 0.05, n).cumsum()
    logs[1:-1][rng.random(n - 2) < 0.05] = np.nan
    return Context(50 * np.exp(logs), np.zeros(n), 0, seasons, 0, True)


@pytest.mark.parametrize("period", [1, 7, 500])
def test_smoothing_is_that_of_pandas_for_each_phase(period):
    values = pd.Series(context().values)
    by_phase = values.groupby(values.index % period)
    expected = by_phase.transform(lambda x: x.ewm(alpha=0.2, ignore_na=True).mean())
    assert_allclose(smoothed(values.to_numpy(), 0.2, period), expected)


@pytest.mark.parametrize("seasons", [(1, 1), (12, 12), (7, 35), (4, 52)])
@pytest.mark.parametrize("origin", [5, 40, 150])
def test_no_feature_rests_on_a_later_value_of_the_series_or_its_panel(seasons, origin):
    panel, horizons = [context(200, seasons, seed) for seed in range(3)], np.arange(1, 70)
    later = np.where(np.arange(200) < origin, 1, 1.5 + np.sin(np.arange(200)))
    changed = [replace(each, values=each.values * later) for each in panel]
    first, second = (
        Features(each[0], PanelSeason.of(each)).rows(origin + 0 * horizons, horizons, 0 * horizons)
        for each in (panel, changed)
    )
    assert_array_equal(first.features, second.features)
    assert_allclose([first.base, first.unit], [second.base, second.unit])


def test_the_gradient_is_that_of_the_quantile_loss():
    rng = np.random.default_rng(0)
    examples = draw_examples(context(), PanelSeason(), 300, rng)
    start = Network.untrained(examples, (8, 8), rng)
    network = Network(tuple(x + rng.normal(0, 0.05, x.shape) for x in start.layers))
    features = examples.features.astype(float)

    def loss(step):
        moved = Network(tuple(x + step * y for x, y in zip(network.layers, way, strict=True)))
        errors = examples.targets[:, None] - squashed(moved._forward(features, features).quantiles)
        return np.sum(errors * (LEVELS - (errors < 0))) / len(errors)

    gradient = network.gradient(examples, 0 * features)
    for _ in range(3):
        way = [rng.normal(size=each.shape) for each in network.layers]
        slope = gradient @ np.concatenate([each.ravel() for each in way])
        assert slope == pytest.approx((loss(1e-7) - loss(-1e-7)) / 2e-7, rel=1e-3)


def test_the_pretrained_network_is_nearly_ideal_on_noise_about_a_season():
    truth = 100 + np.resize([0, 9, -7, 3, 12, -20, 5], 400)
    values = truth + np.random.default_rng(0).normal(0, 2, 400)
    origins, series = np.arange(100, 400), Context(values, 0 * values, 0, (7, 364), 1, True)
    rows = Features(series, PanelSeason()).rows(origins, 1 + 0 * origins, 0 * origins)
    quantiles = series.unscaled(rows.base + rows.unit * pretrained().quantiles(rows.features).T)
    errors = quantiles - stats.norm.ppf(LEVELS[:, None], truth[100:], 2)
    assert np.abs(errors[3:-3]).mean() < 0.8


def trial(shifts, scales, seed=0):
    """Give three members' quantiles of a standard normal, each with its own faults."""
    shapes = np.outer(scales, special.ndtri(LEVELS)) + np.array(shifts)[:, None]
    return HeldOut(
        np.tile(shapes[..., None], 2000), np.random.default_rng(seed).normal(size=2000), 500
    )


def test_a_member_that_does_not_help_a_series_gets_no_weight_there():
    trials = [trial([0, 3, 3], [1, 1, 1]), trial([3, 3, 0], [1, 1, 1], seed=1)]
    assert_array_equal(learn_weights(trials, False, True)[1], [[1, 0, 0], [0, 0, 1]])


@pytest.mark.parametrize("scale", [0.75, 1.5])
def test_quantiles_are_calibrated_on_the_held_out_values(scale):
    stretches = learn_weights([trial([0, 0, 0], [scale] * 3)], False, True)[2]
    assert_allclose(stretches, 1 / scale, rtol=0.1)


def test_a_table_of_quantiles_has_their_mean_and_paths_and_keeps_the_copula():
    together = Autocorrelation(0.6, 0.0, np.arange(3.0))
    source = AutocorrelatedT(Transform("none"), np.full(3, 50.0), NORMAL, np.ones(3), together)
    ahead = Tabulated(source, np.arange(2), np.exp(0.5 * np.c_[SCORES, SCORES]), False)
    truth, paths = stats.lognorm(0.5), ahead.sample(20_000, np.random.default_rng(0))
    assert_allclose(ahead.mean(), [truth.mean(), truth.mean(), 50], rtol=2e-3)
    assert_allclose(ahead.quantile(0.93)[:2], truth.ppf(0.93), rtol=2e-3)
    assert stats.kstest(paths[:, 0], truth.cdf).statistic < 0.003
    assert np.corrcoef(np.log(paths[:, 0]), paths[:, 2])[0, 1] == pytest.approx(0.6, abs=0.02)


@pytest.mark.parametrize("variation", [0.01, 1, 10])
def test_far_quantiles_of_lumpy_amounts_are_those_of_the_gamma(variation):
    hurdle, means = Hurdle(False, 50.0, 1.0, variation), np.array([20.0])
    ahead = IntermittentDemand(hurdle, means, 0 * means, Autocorrelation(0, 0, 0 * means))
    chance, levels = hurdle.chance(means), np.array([0.9, 0.999, 1 - 1e-7])
    size = stats.gamma(1 / variation, scale=variation * means / chance)
    assert_allclose(ahead.quantiles(levels)[:, 0], size.isf((1 - levels) / chance), rtol=1e-3)
