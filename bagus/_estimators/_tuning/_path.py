"""The adaptive path of priors.

It has a branch for each ratio v1 / v0. Along a branch the strength, which is 1 / (n v0) in units
of the noise level, halves from the empty graph down to 4 and then falls in small steps.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from bagus._estimators._tuning._search import Candidate, Search
from bagus._model._prior import noise_level, spike_width
from bagus._model._statistics import SufficientStatistics
from bagus._utils._parallel import progress_bar

_RATIOS = (2.0, 5.0, 20.0)
# The last branch has the ratio p, for prior odds of an edge near 1 / p, but at least this.
_LEAST_LAST_RATIO = 60.0
_COARSE_END = 4.0
_FINE_STEP = 0.82
# A branch ends where an entry would have to be this many standard errors to count as an edge.
# Beyond that the fit is a lasso, which may predict well while showing no edges.
_WIDEST_SPIKE = 2.0
# Dense data can need a weaker prior still. So the least ratio goes on, at most to this strength,
# while each step gains this much log-likelihood per variable, and more than chance would.
_WEAKEST = 0.02
_WORTHWHILE_GAIN = 0.2
_CHANCE_GAIN = 5.0
# Every branch takes these small steps, as most edges appear only below a strength of about 2.5.
_FIRST_STEPS = 3
# After each later round, a branch is dropped unless more steps like its last would bring it
# within a margin of the best. The margin, in log-likelihood per variable, spans the dip that
# comes before a branch's second peak. That dip deepens with log(v1 / v0), so the margin does too.
_STEPS_PER_ROUND = 2
_STEPS_AHEAD = 4
_MARGIN = 0.5
# The ridge that this gives, 2 tau / n, offsets the upward bias of the diagonal's estimate.
_TAU = 1.8
# Models of the rows are compared under a sparse prior, since a near-lasso can imitate factors.
_SHORT_PATH_RATIO = 20.0
_SHORT_PATH_STRENGTHS = (3.3, 2.5, 1.9, 1.45, 1.1)


@dataclass(frozen=True)
class _Branch:
    """Candidates from strong to weak. Those after the first ``usual`` are the extension."""

    ratio: float
    candidates: Sequence[Candidate]
    usual: int


def default_ratios(p: int, *, has_factors: bool = False) -> list[float]:
    # The least ratio is for dependence that is not sparse, which is the factors' to explain.
    return [*_RATIOS[has_factors:], max(float(p), _LEAST_LAST_RATIO)]


def walk_path(
    search: Search, whole: SufficientStatistics, ratios: Sequence[float], tau: float | None
) -> Candidate:
    """Try each branch for as long as it may yet score best; return the weakest prior tried."""
    n, p = whole.n_effective, whole.n_features
    unit = _unit(search, whole)
    largest = np.abs(np.triu(whole.covariance, 1)).max() / (unit * noise_level(n, p))
    # The penalty at zero is at least four fifths of the spike's, so a strength of twice the largest
    # covariance gives an empty graph.
    doublings = int(np.ceil(np.log2(max(2 * largest / _COARSE_END, 1))))
    coarse = [_COARSE_END * 2.0**k for k in range(doublings, 0, -1)]

    def make_branch(ratio: float) -> _Branch:
        end = np.log(ratio) / (1 - 1 / ratio) / (_WIDEST_SPIKE * noise_level(n, p) * np.sqrt(n))
        strengths = coarse + _fine_strengths(_WEAKEST if ratio == min(ratios) else end)
        widths = [spike_width(unit * strength, n, p) for strength in strengths]
        candidates = [
            Candidate(v0, ratio * v0, _TAU * unit if tau is None else tau) for v0 in widths
        ]
        return _Branch(ratio, candidates, len(coarse + _fine_strengths(end)))

    branches = [make_branch(ratio) for ratio in ratios]
    start, stop = 0, len(coarse) + 1 + _FIRST_STEPS
    with progress_bar("Priors tried", show=search.progress) as bar:
        while branches:
            series = [b.candidates[start:stop] for b in branches]
            after = [b.candidates[start - 1] if start else None for b in branches]
            for done in search.run(series, after):
                bar.update(done)
            best = np.fmax.reduce([search.mean_score(candidate) for candidate in search.trials])
            branches = [b for b in branches if _goes_on(search, b, stop, best, n, p)]
            start, stop = stop, stop + _STEPS_PER_ROUND
    return max(search.trials, key=lambda candidate: candidate.v0)


def try_short_path(search: Search, whole: SufficientStatistics) -> None:
    """Try a few sparse priors, to tell how good a model of the rows is."""
    unit, n, p = _unit(search, whole), whole.n_effective, whole.n_features
    widths = [spike_width(unit * strength, n, p) for strength in _SHORT_PATH_STRENGTHS]
    list(search.run([[Candidate(v0, _SHORT_PATH_RATIO * v0, _TAU * unit) for v0 in widths]]))


def _unit(search: Search, whole: SufficientStatistics) -> float:
    """Return the typical variance on the prior's scale."""
    return 1.0 if search.options.standardize else float(np.median(whole.variances))


def _fine_strengths(weakest: float) -> list[float]:
    steps = int(np.log(weakest / _COARSE_END) / np.log(_FINE_STEP))
    return [_COARSE_END * _FINE_STEP**k for k in range(max(steps, 1) + 1)]


def _goes_on(search: Search, branch: _Branch, walked: int, best: float, n: float, p: int) -> bool:
    """Say whether a branch is worth more steps."""
    if walked >= len(branch.candidates):
        return False
    before, last = (search.mean_score(c) for c in branch.candidates[walked - 2 : walked])
    if math.isnan(before + last):
        return not (math.isnan(before) and math.isnan(last))
    gain = max(last - before, 0)
    hopeful = last + _STEPS_AHEAD * gain >= best - _MARGIN * math.log(branch.ratio) * p / n
    worthwhile = n * gain > max(_WORTHWHILE_GAIN * p, _CHANCE_GAIN)
    return bool(hopeful and (walked < branch.usual or worthwhile))
