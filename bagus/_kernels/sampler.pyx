"""Markov chain moves on a graph and on its prior."""

include "gibbs.pxi"
include "skeleton.pxi"
