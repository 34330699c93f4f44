"""Trying priors on folds, and keeping the results."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
import pandas as pd

from bagus._estimators._options import FitOptions
from bagus._model._em import Fit, WorkingData
from bagus._model._prior_path import PriorPath
from bagus._utils._parallel import progress_bar, run_tasks

# After a longer step in v0 than this, a fresh start finds the better mode.
_LONGEST_WARM_STEP = 1.5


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
    """Data to fit, and a score of the fit: a log-likelihood per row, or its like."""

    data: WorkingData
    score: Callable[[Fit], float]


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

    def try_grid(self, candidates: Sequence[Candidate]) -> None:
        with progress_bar("Priors tried", len(candidates), show=self.progress) as bar:
            for done in self.run([[candidate] for candidate in candidates]):
                bar.update(done)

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

    def mean_score(self, candidate: Candidate) -> float:
        return float(np.mean([trial.score for trial in self.trials[candidate]]))

    def run(self, series: Sequence[Sequence[Candidate]]) -> Iterator[int]:
        """Try each series on each fold, yielding the length of each as it is finished."""
        tasks = [
            (fold, candidates, self.n_samples, self.options, self.warm)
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


def _walk(
    fold: Fold, candidates: Sequence[Candidate], n_samples: float, options: FitOptions, warm: bool
) -> list[Trial]:
    # The same strength needs wider widths on fewer rows.
    widening = (n_samples / fold.data.statistics.n_samples) ** 0.5
    path, trials, last_v0 = PriorPath(fold.data, options.solver), [], 0.0
    for v0, v1, tau in candidates:
        prior = options.prior(widening * v0, widening * v1, tau)
        try:
            fit = path.fit(prior, warm=warm and v0 < _LONGEST_WARM_STEP * last_v0)
            counts = path.count_pairs(options.threshold)
            trials.append(Trial(fold.score(fit), *counts, fit.solution.converged))
            last_v0 = v0
        except (ArithmeticError, np.linalg.LinAlgError) as error:
            trials.append(Trial(error=f"{type(error).__name__}: {error}"))
            last_v0 = 0
    return trials
