"""From a forecast of calls to a number of agents."""
