"""Choosing lags, a trend, normal scores, heavy tails and factors by held-out likelihood.

Each is added in turn, if it is "auto" or a check calls for it, and stays only if it gains more than
chance would. Lags are judged column by column, which needs no graph. The others are judged by the
best of a few priors. One fault can hide another, so the checks are run again after each cure.
"""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, field, replace
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from bagus._estimators._column_kinds import are_mostly
from bagus._estimators._options import FitOptions
from bagus._estimators._row_checks import RowChecks
from bagus._estimators._training_data import TrainingRows
from bagus._estimators._tuning._folds import search_on_folds, search_with_factors
from bagus._estimators._tuning._path import try_short_path
from bagus._estimators._tuning._search import Search
from bagus._estimators._tuning._splits import Split, split_rows
from bagus._model._observations import (
    ObservationModel,
    ObservationOptions,
    Preparation,
    Prepared,
    count_by_gap,
    observe_factors,
    tied_columns,
)
from bagus._model._selection import RowContext
from bagus._model._statistics import SufficientStatistics, nonempty_rows, thinned
from bagus._utils._averages import mean_of_known, median_of_known
from bagus._utils._notes import Kind
from bagus._utils._typing import BoolArray, FloatArray

_FACTOR_COUNTS = (1, 2, 3, 4, 5, 6, 8, 10, 13, 16, 20, 25, 32, 40)
# The search for a count ends after this many in a row that lose. One that ties counts half.
_FAILURES_ALLOWED = 2
_MOST_LAGS = 10
ROWS_PER_PARAMETER = 8
# A usual subject must have this many rows for each lag that is tried.
_ROWS_PER_LAG = 4
# More lags than one must leave this share of the known cells with all of theirs.
_LEAST_USABLE = 0.25
_COLUMNS_PER_FACTOR = 4
# To be kept, a model must gain this many standard errors, and this much over all the rows.
_STANDARD_ERRORS = 2.0
_LEAST_GAIN = 4.0
# A t of very many degrees of freedom gains less than this a cell, and changes no graph.
_LEAST_GAIN_OF_TAILS = 0.004
# A factor too many takes true edges with it, so each loading must earn this much over all the rows.
_LEAST_GAIN_OF_A_LOADING = 0.125
_ROUNDING = 1e-9
# The faults that each argument may cure. Single cells that lie far out want scores, and not a t.
# A strong factor makes rows vary so much in length that heavy tails go unseen.
_CURES: dict[str, tuple[Kind, ...]] = {
    "lags": ("serial", "trend", "blocks"),
    "trend": ("trend", "serial"),
    "nonparanormal": ("skew", "heavy_tails"),
    "heavy_tails": ("heavy_tails", "factors"),
    "n_factors": ("factors",),
}


class Comparison(NamedTuple):
    """A model, and its gain in held-out log-likelihood per row over the best before it."""

    lags: int
    trend: bool
    normal_scores: bool
    heavy_tails: bool
    n_factors: int
    gain: float
    standard_error: float
    kept: bool


_NO_COMPARISONS = pd.DataFrame([], columns=list(Comparison._fields))


@dataclass
class RowModelSearch:
    """Collects the comparisons that it makes."""

    training: TrainingRows
    options: FitOptions
    checks: RowChecks
    n_jobs: int | None
    count: Callable[[], object]  # called for each model tried
    comparisons: list[Comparison] = field(default_factory=list)
    # The whole table's model and its folds, for each model without factors that was tried.
    _observed: dict[tuple[int, bool, bool, bool], tuple[Prepared, Search]] = field(
        default_factory=dict
    )
    _automatic: set[str] = field(default_factory=set)
    _if_found: set[str] = field(default_factory=set)
    _ordinal: BoolArray | None = None  # of all the columns, as the checks see them

    def choose(self, automatic: set[str], if_found: set[str]) -> ObservationOptions:
        """Settle the ``automatic`` arguments, and those ``if_found`` that a check calls for."""
        given, rows = self.options.observation, self.training.rows
        if self.training.context.times is None:  # Undated rows may only have been sorted.
            if_found = if_found - {"lags"}
        if given.composition:
            if_found = if_found - {"nonparanormal"}
        # A t would gain without limit by narrowing on a value that many rows share. And the factors
        # of a questionnaire are the very clusters that its graph is meant to show.
        some = thinned(rows)
        if (automatic or if_found) and (
            are_mostly(given.ordinal) or are_mostly(tied_columns(some))
        ):
            self.checks.settled |= {"heavy_tails"} if "heavy_tails" in automatic else set()
            automatic = automatic - {"heavy_tails"}
            if_found = if_found - {"heavy_tails", "n_factors"}
        self._automatic, self._ordinal = automatic, given.ordinal
        self._if_found = if_found | ({"trend"} if "lags" in if_found else set())
        self.checks.suspect_factors = "n_factors" in if_found
        if not any(self._is_wanted(name, given) for name in _CURES):
            return given
        whole = self.training.observe(replace(given, n_factors=0)).statistics
        varying, n_rows = np.flatnonzero(~whole.constant_columns()), int(whole.n_samples)
        if not len(varying) or n_rows < ROWS_PER_PARAMETER:
            return given
        if len(varying) < rows.shape[1]:
            self.training, self.options = (
                self.training.restrict(varying),
                self.options.restrict(varying),
            )
        model = self._choose(self.options.observation, n_rows)
        # A fault whose cure has been weighed needs no advice.
        self.checks.settled |= {_CURES[name][0] for name in (automatic | if_found) - {"lags"}}
        if "lags" in if_found and any(comparison.lags for comparison in self.comparisons):
            self.checks.settled.add("serial")
        return replace(model, ordinal=given.ordinal)

    def _is_wanted(self, name: str, model: ObservationOptions) -> bool:
        if name not in self._if_found:
            return name in self._automatic
        found = self.checks(replace(model, ordinal=self._ordinal))
        return any(note.kind in _CURES[name] for note in found)

    def _choose(self, model: ObservationOptions, n_rows: int) -> ObservationOptions:
        is_wanted = self._is_wanted
        if is_wanted("lags", model):
            model = self._choose_lags(model, n_rows)
        untried: dict[str, dict[str, Any]] = {
            "nonparanormal": {"smooth_scores": True},
            "heavy_tails": {"df": None},
        }
        scores = None
        while rivals := {x: replace(model, **untried[x]) for x in untried if is_wanted(x, model)}:
            scores = self._fold_scores(model) if scores is None else scores
            best, scores = self._best_of(model, scores, list(rivals.values()), self._fold_scores)
            if best is model:
                break
            model, untried = best, {x: untried[x] for x in untried if rivals.get(x) is not best}
        # The scores may show a dependence that the skew hid, or do without one that it made.
        unlagged = replace(model, lags=0, trend=False)
        if model.smooth_scores and is_wanted("lags", unlagged):
            again = self._choose_lags(unlagged, n_rows)
            model, scores = again, scores if _key(again) == _key(model) else None
        most = min(self.training.rows.shape[1] // _COLUMNS_PER_FACTOR, n_rows // ROWS_PER_PARAMETER)
        if most and is_wanted("n_factors", model):
            scores = self._fold_scores(model) if scores is None else scores
            model = self._choose_factors(model, scores, most)
        return model

    def table(self) -> pd.DataFrame:
        return pd.DataFrame(self.comparisons) if self.comparisons else _NO_COMPARISONS.copy()

    def _choose_lags(self, model: ObservationOptions, n_rows: int) -> ObservationOptions:
        table, most = self.training, _most_lags(self.training, n_rows)
        splits = split_rows(table, table.everything.nonempty(table.rows).positions, True)
        # All models are judged on one scale.
        unregressed = replace(model, lags=0, trend=False), replace(table.context, covariates=None)
        X = Preparation.learn(table.rows, *unregressed, table.everything).measured(table.rows)

        def log_densities(model: ObservationOptions) -> FloatArray:
            return _held_out_log_densities(X, table.context, model, splits)

        def gains(densities: FloatArray, rival: FloatArray) -> FloatArray:
            # Only the cells that both can predict are compared.
            return np.nansum((rival - densities)[nonempty_rows(rival - densities)], axis=1)

        def best_order(start: ObservationOptions) -> tuple[ObservationOptions, FloatArray]:
            rivals = [replace(start, lags=lags) for lags in range(1, most + 1)]
            return self._best_of(start, log_densities(start), rivals, log_densities, gains)

        best, densities = best_order(model)
        if not self._is_wanted("trend", model):
            return best
        # Lags alone would take a line for the other columns' lead, since they all measure the time.
        sloped, of_sloped = best_order(replace(model, trend=True))
        return self._best_of(best, densities, [sloped], lambda _: of_sloped, gains)[0]

    def _choose_factors(
        self, model: ObservationOptions, scores: FloatArray, most: int
    ) -> ObservationOptions:
        def counts_from(least: int) -> list[ObservationOptions]:
            larger = [k for k in _FACTOR_COUNTS if least < k <= most]
            return [replace(model, n_factors=k) for k in (least, *larger)]

        def factor_scores(rival: ObservationOptions) -> FloatArray:
            observations: ObservationModel = whole
            if not self.options.standardize:
                observations = observe_factors(whole, rival.n_factors)
            return _best_scores(
                search_with_factors(search, rival.n_factors), observations.statistics
            )

        whole, search = self._observed[_key(model)]
        guess = count_by_gap(whole.statistics, most)
        model, scores = self._best_of(model, scores, counts_from(1), factor_scores)
        # Of many equal factors the first few may gain nothing, so the search resumes at the guess.
        if guess > self.comparisons[-1].n_factors:
            first, *larger = counts_from(guess)
            model, scores = self._best_of(model, scores, [first], factor_scores)
            if model is first:
                model, scores = self._best_of(model, scores, larger, factor_scores)
        # The counts tried have gaps, and one factor too few costs many false edges.
        while untried := sorted(
            {model.n_factors - 1, model.n_factors + 1}.intersection(range(1, most + 1))
            - {comparison.n_factors for comparison in self.comparisons}
        ):
            neighbour = replace(model, n_factors=untried[-1])
            model, scores = self._best_of(model, scores, [neighbour], factor_scores)
        return model

    def _best_of(
        self,
        model: ObservationOptions,
        scores: FloatArray,
        rivals: Sequence[ObservationOptions],
        score: Callable[[ObservationOptions], FloatArray],
        gains: Callable[[FloatArray, FloatArray], FloatArray] = lambda ours, theirs: theirs - ours,
    ) -> tuple[ObservationOptions, FloatArray]:
        """Set ever larger rivals against the best so far. ``gains`` come by row or by fold."""
        failures = 0.0
        for rival in rivals:
            rival_scores = score(rival)
            self.count()
            each = gains(scores, rival_scores)
            gain = each.mean() if len(each) else np.nan
            error = each.std(ddof=1) / np.sqrt(len(each)) if len(each) > 1 else 0.0
            least = self._least_gain(model, rival)
            # One wild row inflates the standard error as much as the gain, but every fold gains.
            kept = bool(gain > least and (gain > _STANDARD_ERRORS * error or each.min() > least))
            # A check has called for factors, and a false one would lose far more than this.
            kept |= bool(
                "n_factors" in self._if_found
                and rival.n_factors != model.n_factors
                and gain > least
            )
            # The larger model is kept only if it is clearly better.
            kept |= bool(rival.n_factors < model.n_factors and gain > 0)
            self.comparisons.append(
                Comparison(
                    rival.lags,
                    rival.trend,
                    rival.smooth_scores,
                    rival.heavy_tails,
                    rival.n_factors,
                    gain,
                    error,
                    kept,
                )
            )
            if kept:
                model, scores, failures = rival, rival_scores, 0
            elif (failures := failures + (0.5 if gain > -error else 1)) >= _FAILURES_ALLOWED:
                break
        return model, scores

    def _least_gain(self, model: ObservationOptions, rival: ObservationOptions) -> float:
        n_rows, p = self.training.everything.total, self.training.rows.shape[1]
        for_tails = (rival.heavy_tails > model.heavy_tails) * _LEAST_GAIN_OF_TAILS * p
        for_factors = (rival.n_factors - model.n_factors) * _LEAST_GAIN_OF_A_LOADING * p / n_rows
        return max(_LEAST_GAIN / n_rows, for_tails, for_factors)

    def _fold_scores(self, model: ObservationOptions) -> FloatArray:
        options = replace(self.options, observation=model)
        # The unit-free scale does not depend on the whole table's factors, so they are left out.
        whole = self.training.observe(replace(model, n_factors=0) if options.standardize else model)
        statistics = whole.statistics
        variances = np.where(statistics.constant_columns(), 1, statistics.variances)
        search = search_on_folds(
            self.training,
            whole,
            variances,
            options,
            n_jobs=self.n_jobs,
            progress=False,
        )
        self._observed[_key(model)] = whole, search
        return _best_scores(search, statistics)


def _most_lags(table: TrainingRows, n_rows: int) -> int:
    """Give the most lags that the rows can bear. A gap costs as many cells after it."""
    most, context = min(_MOST_LAGS, n_rows // ROWS_PER_PARAMETER), table.context
    if context.subjects is not None:
        most = min(most, int(np.median(np.bincount(context.subjects))) // _ROWS_PER_LAG)
    known = usable = ~np.isnan(table.rows)
    for lag in range(1, most + 1):
        usable = usable & ~np.isnan(context.lagged(table.rows, lag))
        too_costly = lag > 1 and usable.sum() < known.sum() * _LEAST_USABLE
        if too_costly or usable.sum(axis=0).min() < lag + ROWS_PER_PARAMETER:
            return lag - 1
    return most


def _key(model: ObservationOptions) -> tuple[int, bool, bool, bool]:
    return model.lags, model.trend, model.smooth_scores, model.heavy_tails


def _best_scores(search: Search, whole: SufficientStatistics) -> FloatArray:
    """Return each fold's held-out log-likelihood per row, at the best of a few priors."""
    try_short_path(search, whole)
    scores = search.scores()
    return scores[np.argmax(np.nan_to_num(scores.mean(axis=1), nan=-np.inf))]


def _held_out_log_densities(
    X: FloatArray, context: RowContext, model: ObservationOptions, splits: Sequence[Split]
) -> FloatArray:
    """Score each held-out cell by a Laplace density, which a few outliers do not sway."""
    # The rows are already measured, and are regressed by plain least squares.
    plain = ObservationOptions(model.assume_centered, lags=model.lags, trend=model.trend)
    densities = np.full(X.shape, np.nan)
    for train, test in splits:
        prepare = Preparation.learn(X, plain, context, train)
        fitted, held_out = (prepare(X, context, part)[0][part.positions] for part in (train, test))
        centre = median_of_known(fitted, counts=train.counts)
        # A column that is predicted exactly must not be given an infinite density.
        widths = mean_of_known(np.abs(fitted - centre), counts=train.counts)
        widths = np.fmax(widths, _ROUNDING * np.fmax(np.nanstd(X, axis=0), _ROUNDING**2))
        by_cell = -np.abs(held_out - centre) / widths - np.log(2 * widths)
        densities[test.positions] = by_cell * (test.each / test.each.mean())[:, None]
    return densities
