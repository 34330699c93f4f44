"""Related graphs for several groups of rows, learnt together."""

from bagus._estimators._joint._estimator import JointBagus

__all__ = ["JointBagus"]
