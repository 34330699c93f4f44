"""Trying priors on folds, and keeping the results."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from itertools import islice, zip_longest
from typing import Any, NamedTuple

import numpy as np

from bagus._estimators._options import FitOptions
from bagus._model._em import Fit, WorkingData
from bagus._model._prior import Prior
from bagus._model._prior_path import PriorPath
from bagus._solver import LARGE
from bagus._utils._parallel import progress_bar, run_tasks
from bagus._utils._typing import FloatArray

# After a longer step in v0 than this, a fresh start finds the better mode.
_LONGEST_WARM_STEP = 1.5
# Paths are kept between rounds while the folds' matrices have no more entries than this in all.
_MOST_KEPT_ENTRIES = 10 * LARGE**2
# Held-out rows that are twenty times as likely. Noise seldom gives that.
_CLEAR_GAIN = 3.0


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
    """Data to fit, and a score of the fit: a log-likelihood per row, or its like.

    Where both sets of rows are normal and complete, the held-out ones' ``scatter`` gives the score
    more quickly, as their mean log density less ``unit``.
    """

    data: WorkingData
    score: Callable[[Fit], float]
    scatter: FloatArray | None = None
    unit: float = 0.0


@dataclass
class Search:
    """Collects the trials of candidates. Each fit starts from the last if ``warm``."""

    folds: Sequence[Fold]
    n_samples: float
    options: FitOptions
    warm: bool
    n_jobs: int | None
    progress: bool | None

    def __post_init__(self) -> None:
        self.trials: dict[Candidate, list[Trial]] = {}
        # Each fold's path, by the last candidate that it fitted.
        self._paths: dict[Candidate | None, list[PriorPath | None]] = {}

    def try_grid(self, candidates: Sequence[Candidate]) -> None:
        with progress_bar("Priors tried", len(candidates), show=self.progress) as bar:
            for done in self.run([[candidate] for candidate in candidates]):
                bar.update(done)

    def columns(self) -> dict[str, Any]:
        """Describe the candidates, in the order of ``trials``."""
        v0, v1, tau = np.array(list(self.trials), dtype=float).T
        by_fold = np.array([[trial[1:4] for trial in trials] for trials in self.trials.values()])
        n_edges, n_nonzero, converged = by_fold.mean(axis=1).T
        errors = [
            next((trial.error for trial in trials if trial.error), "")
            for trials in self.trials.values()
        ]
        return {
            "v0": v0,
            "v1": v1,
            "ratio": np.array([float(f"{ratio:.10g}") for ratio in (v1 / v0).tolist()]),
            "tau": tau,
            "n_edges": n_edges,
            "n_nonzero": n_nonzero,
            "converged": converged == 1,
            "failed": np.array(list(map(bool, errors))),
            "error": errors,
        }

    def scores(self) -> np.ndarray:
        """Return the scores, a row per candidate and a column per fold."""
        return np.array([[trial.score for trial in trials] for trials in self.trials.values()])

    def best(self, *, beyond_chance: bool) -> int:
        """Return the best candidate's place; if asked, the first's, unless that is clearly beaten.

        The first of a path gives the empty graph. Some prior beats it on many tables of noise.
        """
        means = self.scores().mean(axis=1)
        best = int(np.nanargmax(means))
        gain = self.n_samples * (means[best] - means[0])
        return 0 if beyond_chance and gain < _CLEAR_GAIN else best

    def mean_score(self, candidate: Candidate) -> float:
        return sum(trial.score for trial in self.trials[candidate]) / len(self.folds)

    def run(
        self, series: Sequence[Sequence[Candidate]], after: Sequence[Candidate | None] = ()
    ) -> Iterator[int]:
        """Try each series on each fold, yielding the length of each as it is finished.

        A series that comes ``after`` the end of one in the last run may start from those fits.
        """
        p, n_folds = self.folds[0].data.statistics.n_features, len(self.folds)
        keeps = bool(after) and self.warm and p <= LARGE and n_folds * p * p <= _MOST_KEPT_ENTRIES
        ends, self._paths = self._paths, {}
        sizes, tasks = [fold.data.statistics.n_samples for fold in self.folds], []
        for candidates, before in zip_longest(series, after):
            priors = {size: self._priors(candidates, size) for size in set(sizes)}
            starts = [
                self.warm and last is not None and candidate.v0 < _LONGEST_WARM_STEP * last.v0
                for last, candidate in zip([before, *candidates], candidates, strict=False)
            ]
            tasks += [
                (fold, path, priors[size], starts, self.options, keeps)
                for fold, size, path in zip_longest(self.folds, sizes, ends.get(before, ()))
            ]
        del ends
        walks = run_tasks(
            _walk, tasks, n_jobs=self.n_jobs, description="", progress=False, prefer="threads"
        )
        for candidates in series:
            by_fold, paths = zip(*islice(walks, n_folds), strict=True)
            self.trials.update(zip(candidates, map(list, zip(*by_fold, strict=True)), strict=True))
            self._paths[candidates[-1]] = list(paths)
            yield len(candidates)
        # The workers are released only when the generator has run to its end.
        next(walks, None)

    def _priors(self, candidates: Sequence[Candidate], n_samples: float) -> list[Prior]:
        # A fold has fewer rows, so its spike and slab must be wider to give the same strength.
        widening = (self.n_samples / n_samples) ** 0.5
        return [self.options.prior(widening * v0, widening * v1, tau) for v0, v1, tau in candidates]


def _walk(
    fold: Fold,
    path: PriorPath | None,
    priors: Sequence[Prior],
    starts: Sequence[bool],
    options: FitOptions,
    keeps_path: bool,
) -> tuple[list[Trial], PriorPath | None]:
    path, trials = path or PriorPath(fold.data, options.solver), []
    if fold.scatter is None:
        path.wake()
    else:
        walked = path.walk(priors, starts, fold.scatter, options.threshold)
        trials = [Trial(fit - fold.unit, a, b, settled) for fit, a, b, settled in walked]
    for prior, start in zip(priors[len(trials) :], starts[len(trials) :], strict=False):
        try:
            fit = path.fit(prior, warm=start)
            counts = path.count_pairs(fit, options.threshold)
            trials.append(Trial(fold.score(fit), *counts, fit.solution.converged))
        except (ArithmeticError, np.linalg.LinAlgError) as error:
            trials.append(Trial(error=f"{type(error).__name__}: {error}"))
    return trials, path if keeps_path else None
