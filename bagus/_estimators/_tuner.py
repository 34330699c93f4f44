"""What the estimators that choose a prior have in common."""

from typing import Any

import numpy as np
import pandas as pd
from scipy import sparse
from sklearn.utils.validation import check_is_fitted

from bagus._arguments import check_choice, check_widths
from bagus._em import Fit, fit_prior
from bagus._estimators._common import BagusEstimator
from bagus._estimators._search import Candidate, Search
from bagus._linalg import partial_correlation
from bagus._sample import Sample

_PAPER_WIDTHS = (0.4, 2, 4, 20)
_PAPER_RATIOS = (1.5, 3, 5, 10)


class Tuner(BagusEstimator):
    """A subclass builds a `Search`, calls `_explore`, and then `_choose`."""

    grid: Any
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
        correlations, is_edge = [], False
        for row in branch.itertuples():
            fit = self._fit_candidate(self._sample, Candidate(row.v0, row.v1, row.tau))
            precision = fit.solution.precision
            is_edge |= np.triu(fit.prior.edge_probability(precision) >= self.threshold) & (
                precision != 0
            )
            correlations.append(sparse.csr_array(partial_correlation(precision)))
        first, second = np.nonzero(is_edge)
        labels = self._labels[self._varying]
        return pd.DataFrame(
            [matrix.toarray()[first, second] for matrix in correlations],
            index=pd.Index(branch["v0"], name="v0"),
            columns=pd.MultiIndex.from_arrays(
                [labels[first], labels[second]], names=["source", "target"]
            ),
        )

    def _explore(self, search: Search, whole: Sample) -> None:
        if isinstance(self.grid, str):
            check_choice("grid", self.grid, ("auto", "paper"))
            if self.grid == "auto":
                search.try_path(whole, self.tau)
                return
        search.try_grid(self._grid_candidates(whole))

    def _grid_candidates(self, whole: Sample) -> list[Candidate]:
        if isinstance(self.grid, str):
            unit = 1 / np.sqrt(whole.n_samples * np.log(max(len(whole.scale), 2)))
            pairs = [(w * unit, w * unit * ratio) for w in _PAPER_WIDTHS for ratio in _PAPER_RATIOS]
        else:
            grid = np.asarray(self.grid, dtype=object)
            if grid.ndim != 2 or grid.shape[1] != 2 or len(grid) == 0:
                raise ValueError(
                    f"grid must be 'auto', 'paper' or a list of (v0, v1) pairs; got {self.grid!r}."
                )
            pairs = list(dict.fromkeys(check_widths(v0, v1) for v0, v1 in grid))
        return [Candidate(v0, v1, v0 if self.tau is None else self.tau) for v0, v1 in pairs]

    def _choose(self, search: Search, results: pd.DataFrame, best: int, whole: Sample) -> Fit:
        """Keep the results, note what is doubtful about the choice, and fit it."""
        chosen = list(search.trials)[best]
        results["chosen"] = results.index == best
        self.results_ = results
        self._sample = whole
        if results["failed"].any():
            self._notes.append(f"{results['failed'].sum()} priors failed; see results_.")
        if chosen in search.at_end:
            self._notes.append(
                "The weakest prior on the path was chosen: the data do not look sparse, and the "
                "estimate is close to the inverse of the sample covariance."
            )
        elif results["v0"].nunique() > 1 and not (
            isinstance(self.grid, str) and self.grid == "auto"
        ):
            for end, v0 in (("smallest", results["v0"].min()), ("largest", results["v0"].max())):
                if chosen.v0 == v0:
                    self._notes.append(f"The grid's {end} v0 was chosen. Try grid='auto'.")
        return self._fit_candidate(whole, chosen)

    def _fit_candidate(self, whole: Sample, candidate: Candidate) -> Fit:
        return fit_prior(whole, self._recipe.prior(*candidate), self._recipe.settings)


def best_row(search: Search, scores: np.ndarray) -> int:
    """Return the place of the highest score, or say why there is none."""
    if not np.isfinite(scores).any():
        errors = [trial.error for trials in search.trials.values() for trial in trials]
        raise ValueError(
            f"No prior gave a finite score ({max(errors) or 'every matrix was indefinite'}). "
            "Use standardize=True and grid='auto'."
        )
    return int(np.nanargmax(scores))
