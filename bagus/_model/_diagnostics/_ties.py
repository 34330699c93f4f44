"""The check for columns with few values, whose correlations understate their relations."""

import numpy as np

from bagus._model._diagnostics._finding import Finding, count_of, finding, worst_first
from bagus._model._diagnostics._harm import Harm
from bagus._model._diagnostics._sample import Sample
from bagus._model._observations import NormalScores
from bagus._utils._notes import Option
from bagus._utils._typing import BoolArray

# A column that keeps more of its variable's variance than this is as good as a measurement.
_FINE_ENOUGH = 0.95


def find_ties(sample: Sample, tied: BoolArray) -> Finding | None:
    """Judge the ``tied`` columns of a sample of the table as it was given."""
    reliability, n_levels = np.ones(len(tied)), np.zeros(len(tied))
    for j, levels in NormalScores(sample.with_gaps(), None, tied, ranked=False).levels.items():
        reliability[j], n_levels[j] = 1 / max(levels.variance, 1), len(levels.scores)
    coarse = reliability < _FINE_ENOUGH
    if not coarse.any():
        return None
    names = worst_first(sample.labels, coarse, -reliability)
    n_binary = int(np.sum(n_levels == 2))
    values = f"few values, and in {n_binary:,} only two values" if n_binary else "few values"
    if n_binary == coarse.sum():
        values = "only two values, as for yes or no"
    note = finding(
        "ties",
        f"Coarse answers: in {count_of(coarse.sum(), 'column')} ({names}) there are {values}. Two "
        f"such columns' correlation comes out about {1 - np.median(reliability[coarse]):.0%} too "
        "small, which weakens edges and adds false ones.",
        "If the values are in order, set {option}.",
        Option("ordinal", "auto"),
    )
    return Finding(note, Harm.of_attenuation(sample.values, reliability))
