"""The estimators that the paper compares BAGUS with, each with its own tuning."""

from bagus.baselines._clime import CLIME
from bagus.baselines._glasso import SCAD, AdaptiveLasso, GLasso
from bagus.baselines._neighborhood import NeighborhoodSelection
from bagus.baselines._sample import SampleInverse
from bagus.baselines._space import SPACE

__all__ = [
    "CLIME",
    "SCAD",
    "SPACE",
    "AdaptiveLasso",
    "GLasso",
    "NeighborhoodSelection",
    "SampleInverse",
]
