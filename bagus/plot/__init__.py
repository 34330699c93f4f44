"""Pictures of a fitted graph. Each function draws on ``ax``, or a new figure, and returns it."""

from bagus.plot._graph import matrix, network
from bagus.plot._groups import groups
from bagus.plot._intervals import intervals
from bagus.plot._loadings import loadings
from bagus.plot._tuning import path, tuning

__all__ = ["groups", "intervals", "loadings", "matrix", "network", "path", "tuning"]
