"""Training a network on the series of a panel, or on a lone series' own past."""

from __future__ import annotations

from collections.abc import Hashable, Mapping

import numpy as np

from bagus.forecast._engine._each_series import Workers, attempt_each
from bagus.forecast._engine._held_out import steps_held_out
from bagus.forecast._networks._context import Context
from bagus.forecast._networks._examples import Examples, draw_examples
from bagus.forecast._networks._network import Network, Schedule
from bagus.forecast._networks._panel_season import PanelSeason

_MOST_EXAMPLES, _EXAMPLES_A_VALUE, _FEWEST_VALUES = 100_000, 12, 150
_WIDTHS = (64, 64)
_SCHEDULE = Schedule(n_steps=2000, batch=256, rate=4e-3, decay=1.0, noise=0.25)
_VALUES_A_STEP, _FEWEST_STEPS = 10, 80
_ONE_YOUNG_IN = 3


def panel_networks(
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
    is_early = np.concatenate(
        [x.ages >= steps_held_out(contexts[name]) for name, x in drawn.items()]
    )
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
    if season.period == 1 or seed % _ONE_YOUNG_IN or n < 2 * season.period + 6:
        return examples
    start = int(rng.integers(3 * season.period // 2, n - 4))
    young = context[start : start + season.period + 6]
    if np.isnan(young.values[0]) or young.first_origin >= len(young.values):
        return examples
    more = draw_examples(young, season, n_examples // 2 + 1, rng)
    later = n - start - len(young.values)
    return Examples.joined([examples, more._replace(ages=more.ages + later)])
