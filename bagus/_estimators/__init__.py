"""The BAGUS estimators: they validate once, scale, choose a prior and label the results."""

from bagus._estimators._cv import BagusCV
from bagus._estimators._fixed import Bagus
from bagus._estimators._ic import BagusIC
from bagus._estimators._joint import JointBagus
from bagus._estimators._posterior import Posterior
from bagus._estimators._sparse import SparseBagus

__all__ = ["Bagus", "BagusCV", "BagusIC", "JointBagus", "Posterior", "SparseBagus"]
