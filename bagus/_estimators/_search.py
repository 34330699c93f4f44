"""Trying priors on folds: along an adaptive path, or over a given grid."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, replace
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
_RATIOS = (2.0, 5.0, 20.0, 80.0)
_COARSE_END = 4.0
_FINE_STEP = 0.82
_WEAKEST = 0.02
# A branch ends where an entry would have to be this many standard errors to count as an edge.
# Beyond that the fit is a lasso, which may predict well while showing no edges.
_WIDEST_SPIKE = 1.7
# Steps per round. After each round a branch that has passed its best is dropped.
_FIRST_STEPS, _LATER_STEPS = 4, 2
_PATIENCE = 2
# The ridge that this gives, 4 / n, offsets the upward bias of the diagonal's estimate.
_PATH_TAU = 2.0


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
    """A sample to fit, and a score of the fit in which higher is better."""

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
        """Walk each branch from the empty graph until its mean score has passed its best."""
        n, p = whole.n_samples, len(whole.scale)
        unit = 1.0 if self.recipe.standardize else float(np.median(whole.covariance.diagonal()))
        tau = _PATH_TAU * unit if tau is None else tau
        largest = np.abs(np.triu(whole.covariance, 1)).max() / (unit * noise_level(n, p))
        branches = []
        for ratio in _RATIOS:
            widths = [spike_width(unit * c, n, p) for c in _strengths(ratio, largest, n, p)]
            branches.append([Candidate(v0, ratio * v0, tau) for v0 in widths])
        self.at_end = {branches[0][-1]}
        walked, step = 0, len(_coarse_strengths(largest)) + _FIRST_STEPS
        with progress_bar("Priors tried", show=self.progress) as bar:
            while branches:
                for done in self._run([branch[walked : walked + step] for branch in branches]):
                    bar.update(done)
                walked, step = walked + step, _LATER_STEPS
                branches = [b for b in branches if len(b) > walked and self._is_alive(b, walked)]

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

    def _is_alive(self, branch: Sequence[Candidate], walked: int) -> bool:
        means = np.array([np.mean([t.score for t in self.trials[c]]) for c in branch[:walked]])
        means = np.nan_to_num(means, nan=-np.inf)
        # A level score, as while the graph is still empty, is no reason to stop.
        rising = means[-1] > means[-2] or means[-_PATIENCE:].max() >= means.max() > -np.inf
        return bool(rising)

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


WARM=lambda v0,n,p: v0>=spike_width(8.01,n,p)


def _walk(
    fold: Fold, candidates: Sequence[Candidate], n_samples: int, recipe: Recipe, warm: bool
) -> list[Trial]:
    # The same strength needs wider widths on fewer rows.
    widening = np.sqrt(n_samples / fold.sample.n_samples)
    trials, last = [], None
    for v0, v1, tau in candidates:
        prior = recipe.prior(widening * v0, widening * v1, tau)
        try:
            if last is None:
                fit = fit_prior(fold.sample, prior, recipe.settings)
            else:
                fit = fit_prior(last.sample, prior, recipe.settings, last.solution)
            counts = prior.count_pairs(fit.solution.sparse, recipe.threshold)
            trials.append(Trial(fold.score(fit), *counts, fit.solution.converged))
            last = fit if warm and WARM(v0,n_samples,len(fit.sample.scale)) else None
        except (ArithmeticError, np.linalg.LinAlgError) as error:
            trials.append(Trial(error=f"{type(error).__name__}: {error}"))
            last = None
    return trials
