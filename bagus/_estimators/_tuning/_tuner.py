"""What the estimators that choose a prior have in common."""

from typing import Any

import numpy as np
import pandas as pd
from scipy import sparse
from sklearn.utils.validation import check_is_fitted

from bagus._estimators._bagus import BagusEstimator
from bagus._estimators._prior_arguments import check_widths
from bagus._estimators._tuning._path import default_ratios, walk_path
from bagus._estimators._tuning._search import Candidate, Search
from bagus._model._em import WorkingData, run_em
from bagus._model._prior import Prior
from bagus._model._statistics import SufficientStatistics
from bagus._utils._arguments import check_choice, check_number
from bagus._utils._linalg import partial_correlation
from bagus._utils._typing import FloatArray

_PAPER_WIDTHS = (0.4, 2, 4, 20)
_PAPER_RATIOS = (1.5, 3, 5, 10)


class Tuner(BagusEstimator):
    """A subclass chooses the prior by building a `Search` and calling `_tune`."""

    grid: Any
    ratios: Any
    n_jobs: int | None
    progress: bool | None

    def path(self) -> pd.DataFrame:
        """Follow the partial correlations as the spike widens, at the chosen ``v1 / v0``.

        Returns
        -------
        DataFrame
            A row for each ``v0`` that was tried, refitted to all the data, and a column for each
            pair (``source``, ``target``) that is an edge in any of those fits.
        """
        check_is_fitted(self, "results_")
        tried = self.results_[~self.results_["failed"]]
        branch = tried[np.isclose(tried["ratio"], self.v1_ / self.v0_)].sort_values("v0")
        p = len(self._varying)
        correlations, is_edge = [], np.zeros((p, p), dtype=bool)
        for row in branch.itertuples():
            prior = self._options.prior(row.v0, row.v1, row.tau)
            fit = run_em(self._data, prior, self._options.solver)
            is_edge |= fit.nonzero_pairs().edges(self._options.threshold).mask(p)
            correlations.append(sparse.csr_array(partial_correlation(fit.solution.precision)))
        first, second = np.nonzero(np.triu(is_edge))
        labels = self._labels[self._varying]
        return pd.DataFrame(
            [matrix.toarray()[first, second] for matrix in correlations],
            index=pd.Index(branch["v0"], name="v0"),
            columns=pd.MultiIndex.from_arrays(
                [labels[first], labels[second]], names=["source", "target"]
            ),
        )

    def _explore(self, search: Search, whole: SufficientStatistics) -> dict[float, str]:
        """Try the priors, and return a note for each v0 at which a choice would be in doubt."""
        if isinstance(self.grid, str):
            check_choice("grid", self.grid, ("auto", "paper"))
            if self.grid == "auto":
                weakest = walk_path(search, whole, self._path_ratios(search, whole), self.tau)
                n_edges = np.mean([trial.n_edges for trial in search.trials[weakest]])
                p = whole.n_features
                cause = (
                    "The data do not look sparse"
                    if n_edges >= min(p, p * (p - 1) / 4)
                    else "The rows show dependence, but too faintly to say between which columns"
                )
                return {
                    weakest.v0: f"The weakest prior on the path was chosen. {cause}, so a missing "
                    "edge is weak evidence of independence."
                }
        if self.ratios is not None:
            raise ValueError(
                "ratios belongs to the adaptive path. Leave it out, or use grid='auto'."
            )
        candidates = self._grid_candidates(whole)
        search.try_grid(candidates)
        smallest, largest = min(candidates).v0, max(candidates).v0
        note = "The chosen v0 is at an end of the grid. Extend it, or use grid='auto'."
        return {smallest: note, largest: note} if smallest < largest else {}

    def _path_ratios(self, search: Search, whole: SufficientStatistics) -> list[float]:
        if self.ratios is None:
            return default_ratios(
                whole.n_features, has_factors=search.options.observation.n_factors > 0
            )
        if np.size(self.ratios) == 0:
            raise ValueError("ratios is empty. Give at least one, or None for the defaults.")
        return sorted(
            {check_number("Each of ratios", r, 1) for r in np.ravel(self.ratios).tolist()}
        )

    def _grid_candidates(self, whole: SufficientStatistics) -> list[Candidate]:
        if isinstance(self.grid, str):
            unit = 1 / np.sqrt(whole.n_effective * np.log(max(whole.n_features, 2)))
            pairs = [(w * unit, w * unit * ratio) for w in _PAPER_WIDTHS for ratio in _PAPER_RATIOS]
        else:
            grid = np.asarray(self.grid, dtype=object)
            if grid.ndim != 2 or grid.shape[1] != 2 or len(grid) == 0:
                raise ValueError(
                    f"grid must be 'auto', 'paper' or a list of (v0, v1) pairs; got {self.grid!r}."
                )
            pairs = list(dict.fromkeys(check_widths(v0, v1) for v0, v1 in grid))
        return [Candidate(v0, v1, v0 if self.tau is None else self.tau) for v0, v1 in pairs]

    def _tune(self, search: Search, data: WorkingData, *, beyond_chance: bool = False) -> Prior:
        """Try the priors, set ``results_``, note what is doubtful, and return the best."""
        doubts = self._explore(search, data.statistics)
        scores, results = search.scores(), search.columns()
        means = scores.mean(axis=1)
        if not np.isfinite(means).any():
            cause = max(results["error"]) or "every matrix was indefinite"
            raise ValueError(
                f"No prior gave a finite score ({cause}). Use standardize=True and grid='auto'."
            )
        best = search.best(beyond_chance=beyond_chance)
        chosen = list(search.trials)[best]
        is_chosen = np.arange(len(means)) == best
        self.results_ = pd.DataFrame(results | self._score_columns(scores) | {"chosen": is_chosen})
        self._data = data
        if results["failed"].any():
            self._notes.append(f"Priors that failed: {results['failed'].sum()}. See results_.")
        if chosen.v0 in doubts:
            self._notes.append(doubts[chosen.v0])
        return search.options.prior(*chosen)

    def _score_columns(self, scores: FloatArray) -> dict[str, FloatArray]:
        """Name the columns of ``results_`` that come from the scores, a column per fold."""
        raise NotImplementedError
