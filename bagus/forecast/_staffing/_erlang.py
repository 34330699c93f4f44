"""Erlang C: the agents needed to answer a share of calls in time."""

import numpy as np
from scipy import stats

from bagus._utils._typing import FloatArray, IndexArray


def waiting_probability(agents: FloatArray, load: FloatArray) -> FloatArray:
    """Return the chance that a call must wait, for more agents than erlangs of load."""
    blocked = stats.poisson.pmf(agents, load) / stats.poisson.cdf(agents, load)  # Erlang B
    return agents * blocked / (agents - load * (1 - blocked))


def agents_needed(load: FloatArray, service_level: float, target_wait: float) -> IndexArray:
    """Find the fewest agents who answer that share within ``target_wait`` mean handling times."""
    agents = np.where(load > 0, np.floor(load) + 1, 0)
    short = load > 0
    while short.any():
        spare = agents[short] - load[short]
        late = waiting_probability(agents[short], load[short]) * np.exp(-spare * target_wait)
        short[short] = 1 - late < service_level
        agents += short
    return agents.astype(np.intp)
