"""Trying priors on folds: along an adaptive path, or over a given grid."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
import pandas as pd

from bagus._em import Fit, fit_prior
from bagus._estimators._recipe import Recipe
from bagus._parallel import progress_bar, run_tasks
from bagus._prior import noise_level, spike_width
from bagus._sample import Sample

# The path has a branch for each v1 / v0. Along it the strength, 1 / (n v0) in units of the noise
# level, halves from the empty graph down to _COARSE_END and then falls in small steps.
_RATIOS = (2.0, 5.0, 20.0)
# The last branch has the ratio p, for prior odds of an edge near 1 / p, but at least this.
_LEAST_LAST_RATIO = 60.0
_COARSE_END = 4.0
_FINE_STEP = 0.82
_WEAKEST = 0.02
# A branch ends where an entry would have to be this many standard errors to count as an edge.
# Beyond that the fit is a lasso, which may predict well while showing no edges.
_WIDEST_SPIKE = 2.0
# Every branch takes these small steps, as most edges appear only below a strength of about 2.5.
_FIRST_STEPS = 3
# After each round of steps, a branch is dropped unless more steps like its last would bring it
# within a margin of the best. The margin, in log-likelihood per variable, spans the dip that
# comes before a branch's second peak. That dip deepens with log(v1 / v0), so the margin does too.
_STEPS_PER_ROUND = 2
_STEPS_AHEAD = 4
_MARGIN = 0.5
# After a longer step in v0 than this, a fresh start finds the better mode.
_LONGEST_WARM_STEP = 1.5
# The ridge that this gives, 2 tau / n, offsets the upward bias of the diagonal's estimate.
_PATH_TAU = 1.8


class Candidate(NamedTuple):
    """A prior for the whole sample."""

    v0: float
    v1: float
    tau: float


class Trial(NamedTuple):
    """How a candidate did on one fold. A failure has NaN throughout."""

    score: float = np.nan
    n_edges: float = np.nan
    n_nonzero: float = np.nan
    converged: bool = False
    error: str = ""


@dataclass(frozen=True)
class Fold:
    """A sample to fit, and a score of the fit: a log-likelihood per row, or its like."""

    sample: Sample
    score: Callable[[Fit], float]


@dataclass
class Search:
    """Collects the trials of candidates. Each fit starts from the last if ``warm``."""

    folds: Sequence[Fold]
    n_samples: int
    recipe: Recipe
    warm: bool
    n_jobs: int | None
    progress: bool | None

    def __post_init__(self) -> None:
        self.trials: dict[Candidate, list[Trial]] = {}
        self.at_end: set[Candidate] = set()

    def try_grid(self, candidates: Sequence[Candidate]) -> None:
        with progress_bar("Priors tried", len(candidates), show=self.progress) as bar:
            for done in self._run([[candidate] for candidate in candidates]):
                bar.update(done)

    def try_path(self, whole: Sample, tau: float | None) -> None:
        """Walk each branch from the empty graph for as long as it may yet score best."""
        n, p = whole.n_samples, len(whole.scale)
        unit = 1.0 if self.recipe.standardize else float(np.median(whole.covariance.diagonal()))
        tau = _PATH_TAU * unit if tau is None else tau
        largest = np.abs(np.triu(whole.covariance, 1)).max() / (unit * noise_level(n, p))
        branches = []
        for ratio in (*_RATIOS, max(float(p), _LEAST_LAST_RATIO)):
            widths = [spike_width(unit * c, n, p) for c in _strengths(ratio, largest, n, p)]
            branches.append([Candidate(v0, ratio * v0, tau) for v0 in widths])
        self.at_end = {branches[0][-1]}
        walked, step = 0, len(_coarse_strengths(largest)) + _FIRST_STEPS
        with progress_bar("Priors tried", show=self.progress) as bar:
            while branches:
                for done in self._run([branch[walked : walked + step] for branch in branches]):
                    bar.update(done)
                walked, step = walked + step, _STEPS_PER_ROUND
                branches = [
                    b
                    for b in branches
                    if len(b) > walked and self._may_yet_win(b[:walked], _MARGIN * p / n)
                ]

    def table(self) -> pd.DataFrame:
        """Return a row per candidate, in the order of ``trials``."""
        rows = [
            {
                "v0": candidate.v0,
                "v1": candidate.v1,
                "ratio": float(f"{candidate.v1 / candidate.v0:.10g}"),
                "tau": candidate.tau,
                "n_edges": np.mean([trial.n_edges for trial in trials]),
                "n_nonzero": np.mean([trial.n_nonzero for trial in trials]),
                "converged": all(trial.converged for trial in trials),
                "failed": any(trial.error for trial in trials),
                "error": next((trial.error for trial in trials if trial.error), ""),
            }
            for candidate, trials in self.trials.items()
        ]
        return pd.DataFrame(rows)

    def scores(self) -> np.ndarray:
        """Return the scores, a row per candidate and a column per fold."""
        return np.array([[trial.score for trial in trials] for trials in self.trials.values()])

    def _may_yet_win(self, walked: Sequence[Candidate], unit_margin: float) -> bool:
        """Say whether a branch, going on as it is, would come near the best score so far."""
        if len(walked) < 2:
            return True
        before, last = (np.mean([t.score for t in self.trials[c]]) for c in walked[-2:])
        if np.isnan(before + last):
            return not (np.isnan(before) and np.isnan(last))
        margin = unit_margin * np.log(walked[0].v1 / walked[0].v0)
        best = np.nanmax(self.scores().mean(axis=1))
        return bool(last + _STEPS_AHEAD * max(last - before, 0) >= best - margin)

    def _run(self, series: Sequence[Sequence[Candidate]]) -> Iterator[int]:
        """Try each series on each fold, yielding the length of each as it is finished."""
        tasks = [
            (fold, candidates, self.n_samples, self.recipe, self.warm)
            for candidates in series
            for fold in self.folds
        ]
        walks = run_tasks(
            _walk, tasks, n_jobs=self.n_jobs, description="", progress=False, prefer="threads"
        )
        pending: list[list[Trial]] = []
        for (_, candidates, *_), trials in zip(tasks, walks, strict=True):
            pending.append(trials)
            if len(pending) == len(self.folds):
                self.trials.update(
                    zip(candidates, map(list, zip(*pending, strict=True)), strict=True)
                )
                pending = []
                yield len(candidates)


def _coarse_strengths(largest: float) -> list[float]:
    # The weight at zero is at least two thirds of the spike's, so twice the largest is empty.
    doublings = int(np.ceil(np.log2(max(2 * largest / _COARSE_END, 1))))
    return [_COARSE_END * 2.0**k for k in range(doublings, -1, -1)]


def _strengths(ratio: float, largest: float, n: int, p: int) -> list[float]:
    weakest = np.log(ratio) / (_WIDEST_SPIKE * noise_level(n, p) * np.sqrt(n))
    if ratio == _RATIOS[0]:
        weakest = _WEAKEST
    steps = int(np.log(weakest / _COARSE_END) / np.log(_FINE_STEP))
    return _coarse_strengths(largest) + [_COARSE_END * _FINE_STEP**k for k in range(1, steps + 1)]


def _walk(
    fold: Fold, candidates: Sequence[Candidate], n_samples: int, recipe: Recipe, warm: bool
) -> list[Trial]:
    # The same strength needs wider widths on fewer rows.
    widening = np.sqrt(n_samples / fold.sample.n_samples)
    trials: list[Trial] = []
    last: Fit | None = None
    for v0, v1, tau in candidates:
        prior = recipe.prior(widening * v0, widening * v1, tau)
        try:
            if warm and last is not None and prior.v0 < _LONGEST_WARM_STEP * last.prior.v0:
                last = fit_prior(last.sample, prior, recipe.settings, last.solution)
            else:
                last = fit_prior(fold.sample, prior, recipe.settings)
            counts = prior.count_pairs(last.solution.sparse, recipe.threshold)
            trials.append(Trial(fold.score(last), *counts, last.solution.converged))
        except (ArithmeticError, np.linalg.LinAlgError) as error:
            trials.append(Trial(error=f"{type(error).__name__}: {error}"))
            last = None
    return trials
