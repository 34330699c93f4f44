"""What the series learn together: a season, a network, and the weights of the members."""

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
from bagus.forecast._engine._held_out import held_out
from bagus.forecast._engine._intermittent import Intermittent
from bagus.forecast._engine._layouts import Settings
from bagus.forecast._engine._panel_network import panel_networks
from bagus.forecast._engine._series import SeriesModel
from bagus.forecast._networks._averaging import learn_weights, prior_weights
from bagus.forecast._networks._panel_season import PanelSeason

Item = TypeVar("Item")

# More series or cells would add time, and little accuracy.
_MOST_TAUGHT, _MOST_TRIED = 1500, 300
_MOST_CELLS, _CELLS_A_HORIZON = 20_000, 400


def combinations(
    models: Mapping[Hashable, SeriesModel], settings: Settings, workers: Workers
) -> dict[Hashable, Combination]:
    """The series of each step learn together, unless cross-learning is turned off."""
    models = {name: models[name] for name in sorted(models, key=lambda x: _shape(models[x]))}
    with collecting_warnings([]), one_blas_thread():  # The fits have said what there was to say.
        if not settings.cross_learning:
            tasks = {name: (each, settings) for name, each in models.items()}
            return attempt_each(_alone, tasks, workers._replace(description="Training"))[0]
        by_step = defaultdict[str, dict[Hashable, SeriesModel]](dict)
        for name, model in models.items():
            by_step[model.series.grid.describe()][name] = model
        groups = [_together(each, settings, workers) for each in by_step.values()]
    return {name: each for group in groups for name, each in group.items()}


def _shape(model: SeriesModel) -> bytes:
    """Order the series by their values' ranks, so that no name or unit sways the random draws."""
    return np.argsort(model.series.values[-100:], kind="stable").astype(np.uint8).tobytes()


def untrained(model: SeriesModel, settings: Settings) -> Combination:
    """Give a series the pretrained network alone, at its prior weight."""
    clock = model.series.grid.clock_seasons if settings.seasons is None else []
    weights = prior_weights(isinstance(model.layout, Intermittent), False, 1)
    return Combination(seasons_for_networks(model.seasons, clock), tuple(weights.tolist()))


def _alone(model: SeriesModel, settings: Settings) -> Combination:
    return _together({None: model}, settings, Workers("", 1, False))[None]


def _together(
    models: Mapping[Hashable, SeriesModel], settings: Settings, workers: Workers
) -> dict[Hashable, Combination]:
    starts = {name: untrained(each, settings) for name, each in models.items()}
    taught = _at_most(models, _MOST_TAUGHT)
    contexts = {
        name: context
        for name, model in taught.items()
        if (context := context_of(model.series, model.layout, starts[name].seasons))
    }
    if len(contexts) < 2:
        workers = workers._replace(n_jobs=1)
    season = PanelSeason.of([*contexts.values()]) if len(contexts) > 1 else PanelSeason()
    early, final = panel_networks(contexts, season, workers._replace(description="Training"))
    tried = _at_most(contexts, _MOST_TRIED)
    n_cells = min(_MOST_CELLS // (3 * len(tried) or 1), _CELLS_A_HORIZON)
    tasks = {
        x: (models[x], each, replace(starts[x], network=early, panel_season=season), n_cells)
        for x, each in tried.items()
    }
    found = attempt_each(held_out, tasks, workers._replace(description="Weighing"))[0]
    combined = {}
    for is_sparse in (False, True):
        names = [x for x in models if isinstance(models[x].layout, Intermittent) == is_sparse]
        trials = {name: trial for name in names if (trial := found.get(name))}
        pooled, own, stretches = learn_weights([*trials.values()], is_sparse, final is not None)
        weights = dict(zip(trials, own, strict=True))
        for name in names:
            shares = _for_its_age(weights.get(name, pooled), models[name], season)
            if name in taught and name not in contexts:
                shares = (1.0, 0.0, 0.0)
            combined[name] = Combination(starts[name].seasons, shares, stretches, final, season)
    return combined


def _for_its_age(weights: FloatArray, model: SeriesModel, season: PanelSeason) -> tuple[float, ...]:
    """A series' own ensemble cannot know a season that it has not seen twice."""
    seen = min((len(model.series.index) - model.series.launch) / (2 * season.period), 1)
    odds = weights * [seen, 1, 1]
    return tuple((odds / odds.sum()).tolist())


def _at_most(items: Mapping[Hashable, Item], most: int) -> dict[Hashable, Item]:
    names = list(items)
    chosen = np.linspace(0, len(names) - 1, min(len(names), most)).round().astype(int)
    return {names[row]: items[names[row]] for row in chosen}
