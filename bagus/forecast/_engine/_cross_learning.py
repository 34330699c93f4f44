"""Training a panel's network, and weighing it against the other members at held-out origins."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Hashable, Mapping
from dataclasses import replace
from typing import TypeVar

import numpy as np

from bagus._utils._messages import collecting_warnings
from bagus._utils._parallel import one_blas_thread
from bagus._utils._typing import FloatArray
from bagus.forecast._engine._combination import Combination, context_of, seasons_for_networks
from bagus.forecast._engine._each_series import Workers, attempt_each
from bagus.forecast._engine._intermittent import Intermittent
from bagus.forecast._engine._layouts import Settings
from bagus.forecast._engine._series import SeriesModel
from bagus.forecast._networks._averaging import HeldOut, learn_weights, prior_weights
from bagus.forecast._networks._context import Context
from bagus.forecast._networks._examples import Examples, draw_examples
from bagus.forecast._networks._network import LEVELS, Network, Schedule
from bagus.forecast._networks._panel_season import PanelSeason

Item = TypeVar("Item")

# More series or examples would add time, and little accuracy.
_MOST_TAUGHT, _MOST_TRIED, _MOST_EXAMPLES, _MOST_CELLS = 1500, 300, 100_000, 20_000
_EXAMPLES_A_VALUE, _FEWEST_VALUES = 12, 150
_WIDTHS = (64, 64)
_SCHEDULE = Schedule(n_steps=2000, batch=256, rate=4e-3, decay=0.5, noise=0.2)
_VALUES_A_STEP, _FEWEST_STEPS = 10, 80
_FEWEST_BEFORE, _FEWEST_HELD_OUT = 8, 2
_CELLS_A_HORIZON = 400


def combinations(
    models: Mapping[Hashable, SeriesModel], settings: Settings, workers: Workers
) -> dict[Hashable, Combination]:
    """The series of each step learn together, unless cross-learning is turned off."""
    # The order of the names settles the random draws, so the order of the rows does not.
    models = {name: models[name] for name in sorted(models, key=str)}
    with collecting_warnings([]), one_blas_thread():  # The fits have said what there was to say.
        if not settings.cross_learning:
            tasks = {name: (each, settings) for name, each in models.items()}
            return attempt_each(_alone, tasks, workers._replace(description="Training"))[0]
        by_step = defaultdict[str, dict[Hashable, SeriesModel]](dict)
        for name, model in models.items():
            by_step[model.series.grid.describe()][name] = model
        groups = [_together(each, settings, workers) for each in by_step.values()]
    return {name: each for group in groups for name, each in group.items()}


def untrained(model: SeriesModel, settings: Settings) -> Combination:
    """Give a series the pretrained network alone, at its prior weight."""
    clock = model.series.grid.clock_seasons if settings.seasons is None else []
    weights = prior_weights(isinstance(model.layout, Intermittent), has_network=False)
    return Combination(seasons_for_networks(model.seasons, clock), tuple(weights.tolist()))


def _alone(model: SeriesModel, settings: Settings) -> Combination:
    return _together({None: model}, settings, Workers("", 1, False))[None]


def _together(
    models: Mapping[Hashable, SeriesModel], settings: Settings, workers: Workers
) -> dict[Hashable, Combination]:
    starts = {name: untrained(each, settings) for name, each in models.items()}
    contexts = {
        name: context
        for name, model in _at_most(models, _MOST_TAUGHT).items()
        if (context := context_of(model.series, model.layout, starts[name].seasons))
    }
    if len(contexts) < 2:
        workers = workers._replace(n_jobs=1)
    season = PanelSeason.of([*contexts.values()]) if len(contexts) > 1 else PanelSeason()
    early, final = _networks(contexts, season, workers._replace(description="Training"))
    tried = _at_most(contexts, _MOST_TRIED)
    n_cells = min(_MOST_CELLS // (3 * len(tried) or 1), _CELLS_A_HORIZON)
    tasks = {
        x: (models[x], each, replace(starts[x], network=early, panel_season=season), n_cells)
        for x, each in tried.items()
    }
    found = attempt_each(_held_out, tasks, workers._replace(description="Weighing"))[0]
    combined = {}
    for is_sparse in (False, True):
        names = [x for x in models if isinstance(models[x].layout, Intermittent) == is_sparse]
        trials = {name: trial for name in names if (trial := found.get(name))}
        pooled, own, stretches = learn_weights([*trials.values()], is_sparse, final is not None)
        weights = dict(zip(trials, own, strict=True))
        for name in names:
            shares = _for_its_age(weights.get(name, pooled), models[name], season)
            combined[name] = Combination(starts[name].seasons, shares, stretches, final, season)
    return combined


def _for_its_age(weights: FloatArray, model: SeriesModel, season: PanelSeason) -> tuple[float, ...]:
    """A series' own ensemble cannot know a season that it has not seen twice."""
    seen = min((len(model.series.index) - model.series.launch) / (2 * season.period), 1)
    odds = weights * [seen, 1, 1]
    return tuple((odds / odds.sum()).tolist())


def _networks(
    contexts: Mapping[Hashable, Context], season: PanelSeason, workers: Workers
) -> tuple[Network | None, Network | None]:
    """Train without each series' held-out steps, and then go on with them."""
    sizes = {name: len(x.values) - x.first_origin for name, x in contexts.items()}
    sizes = {name: size for name, size in sizes.items() if size > 0}
    if (n_values := sum(sizes.values())) < _FEWEST_VALUES:
        return None, None
    # A long series gets more examples, but not in proportion.
    each_root = min(_MOST_EXAMPLES, _EXAMPLES_A_VALUE * n_values) / np.sqrt([*sizes.values()]).sum()
    tasks = {
        name: (contexts[name], season, int(each_root * np.sqrt(size)) + 1, seed)
        for seed, (name, size) in enumerate(sizes.items())
    }
    drawn = attempt_each(_examples, tasks, workers)[0]
    examples, rng = Examples.joined(drawn.values()), np.random.default_rng(0)
    is_early = np.concatenate([x.ages >= _n_held_out(contexts[name]) for name, x in drawn.items()])
    if not is_early.any():
        return None, None
    n_steps = int(np.clip(n_values // _VALUES_A_STEP, _FEWEST_STEPS, _SCHEDULE.n_steps))
    first = _SCHEDULE._replace(n_steps=n_steps)
    early = Network.untrained(examples, _WIDTHS, rng).trained(examples.take(is_early), first, rng)
    return early, early.trained(examples, first._replace(n_steps=n_steps // 2), rng)


def _examples(context: Context, season: PanelSeason, n_examples: int, seed: int) -> Examples:
    """Some series also pass for young ones, which teaches what such a series can borrow."""
    rng, n = np.random.default_rng(seed), len(context.values)
    examples = draw_examples(context, season, n_examples, rng)
    if season.period == 1 or seed % 3 or n < 4 * season.period:
        return examples
    start = int(rng.integers(2 * season.period, n - season.period))
    young = context[start : start + 2 * season.period + 6]
    if np.isnan(young.values[0]) or young.first_origin >= len(young.values):
        return examples
    more = draw_examples(young, season, n_examples // 2 + 1, rng)
    later = n - start - len(young.values)
    return Examples.joined([examples, more._replace(ages=more.ages + later)])


def _n_held_out(context: Context) -> int:
    return min(len(context.values) // 4, 3 * context.longest_horizon)


def _held_out(
    model: SeriesModel, context: Context, combination: Combination, n_cells: int
) -> HeldOut | None:
    """Forecast the last steps at a near, a middle and a far horizon."""
    series, n_held_out = model.series, _n_held_out(context)
    cut = len(context.values) - n_held_out
    is_enough = np.sum(~np.isnan(context.values[:cut])) >= _FEWEST_BEFORE
    if not is_enough or n_held_out < _FEWEST_HELD_OUT or cut < context.first_origin:
        return None
    steps = series.numbers(series.index) - context.first
    farthest = max(min(context.longest_horizon // 4, 2 * n_held_out // 3), 1)
    values, effects = model.layout.regressed(series)  # type: ignore[misc]
    is_known, rng = ~np.isnan(values) & series.in_cycle, np.random.default_rng(0)
    rows, origins, own = [], [], []
    horizons = sorted({max(round(farthest * share), 1) for share in (0.1, 0.4, 1)})
    for firsts, distribution in model.layout.replay(series, int(np.argmax(steps >= cut)), horizons):
        usable = np.flatnonzero(is_known & (steps[firsts] >= cut) & (steps[firsts] <= steps))
        rows.append(rng.permutation(usable)[:n_cells])
        origins.append(steps[firsts[rows[-1]]])
        own.append(distribution.take(rows[-1]).quantiles(LEVELS))
    if not (targets := np.concatenate(rows)).size:
        return None
    starts = np.concatenate(origins)
    theirs = combination.by_network(context, starts, steps[targets], effects.take(targets))
    quantiles = np.array([np.hstack(own), *theirs])
    n_windows = n_held_out / np.mean(steps[targets] - starts + 1) / 2
    return HeldOut(quantiles, values[targets], n_windows) if np.isfinite(quantiles).all() else None


def _at_most(items: Mapping[Hashable, Item], most: int) -> dict[Hashable, Item]:
    names = list(items)
    chosen = np.linspace(0, len(names) - 1, min(len(names), most)).round().astype(int)
    return {names[row]: items[names[row]] for row in chosen}
