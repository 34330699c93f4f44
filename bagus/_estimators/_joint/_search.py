"""Choosing the shared prior by held-out likelihood, and which groups are better left alone."""

from __future__ import annotations

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, field
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
from scipy.special import expit, logit

from bagus._estimators._joint._group import Group
from bagus._estimators._tuning._search import Fold, Search
from bagus._model._em import SolverOptions, WorkingData
from bagus._model._joint._em import JointFit, run_joint_em
from bagus._model._joint._prior import GroupPrior, JointPrior
from bagus._model._joint._sharing import Sharing
from bagus._model._joint._start import TAU, Groups
from bagus._model._prior import Prior, spike_width
from bagus._solver import Solution
from bagus._utils._parallel import run_tasks
from bagus._utils._typing import BoolArray, FloatArray

# The steps of the search: the spike's lasso weight and the slab's, both in units of the noise
# level; the chance of an edge in a pair that is not common; and the start.
_AXES: tuple[tuple[Any, ...], ...] = (
    (1.1, 1.45, 1.9, 2.5, 3.3, 4.4, 5.8),
    (1 / 4, 1 / 8, 1 / 16, 1 / 32, 1 / 64),
    (0.001, 0.03),
    (False, True),
)
ETA = 0.3
# The log odds of the slab for a common pair's entry at zero. Held-out likelihood favours high
# odds, which hide differences, so these follow the learnt sharing instead.
_IF_SAME, _IF_DIFFERENT = 5.0, 0.0
# In a group that keeps less than this share, they fall so many times as fast as its own log odds.
_MOSTLY_KEPT, _FALL = 0.73, 2.0
# A group that keeps more goes on sharing unless that costs it this much log-likelihood per cell.
# With many rows sharing hardly changes predictions, but it still removes chance differences.
_NEGLIGIBLE_LOSS = 0.002


class Setting(NamedTuple):
    """A point of the search."""

    strength: float
    slab_weight: float
    eta_private: float
    with_own: bool

    @property
    def ratio(self) -> float:
        return self.strength / self.slab_weight

    def neighbours(self) -> Iterator[Setting]:
        for name, value, axis in zip(self._fields, self, _AXES, strict=True):
            place = axis.index(value)
            for other in axis[max(place - 1, 0) : place + 2]:
                yield self._replace(**{name: other})

    def prior(self, groups: Groups, sharing: Sharing) -> JointPrior:
        kept = np.clip(sharing.kept, 0.01, _MOSTLY_KEPT)
        at_zero = _IF_DIFFERENT - _FALL * (logit(_MOSTLY_KEPT) - logit(kept))
        log_odds = np.log(self.ratio) + np.where(sharing.kept == 1, _IF_SAME, at_zero)
        priors = []
        for k, (data, eta) in enumerate(zip(groups.data, expit(log_odds), strict=True)):
            v0 = spike_width(self.strength, data.statistics.n_effective, data.statistics.n_features)
            private = Prior(v0, self.ratio * v0, TAU, self.eta_private, groups.forbidden_in(k))
            priors.append(GroupPrior(private, max(float(eta), 0.5), groups.variables[k]))
        return JointPrior(priors, ETA, groups.p)


_FIRST_SETTING = Setting(2.5, 1 / 8, 0.001, False)


@dataclass(frozen=True)
class Pool:
    """The ``members`` that learn from each other, their ``whole`` data, and what they share."""

    members: tuple[int, ...]
    whole: Groups
    sharing: Sharing

    def fit(self, setting: Setting, options: SolverOptions) -> JointFit:
        starts = self.whole.starts(self.sharing, with_own=setting.with_own)
        return run_joint_em(
            self.whole.data, setting.prior(self.whole, self.sharing), options, starts
        )


@dataclass(frozen=True)
class Trial:
    """Held-out ``scores``, groups x folds. Without a ``pool``, each group is alone."""

    scores: FloatArray
    pool: Pool | None = None
    setting: Setting | None = None
    error: str = ""


@dataclass
class JointSearch:
    """Collects trials on the folds of each group's own search, the first with all ``alone``."""

    groups: Sequence[Group]
    alone: Sequence[Search]
    forbidden: BoolArray | None
    n_jobs: int | None
    count_tried: Callable[[int], object]
    trials: list[Trial] = field(default_factory=list)

    def choose(self) -> Trial:
        scores = [search.scores()[self._best_alone(k)] for k, search in enumerate(self.alone)]
        self.trials.append(Trial(np.array(scores)))
        members, setting = tuple(range(len(self.groups))), _FIRST_SETTING
        while len(members) > 1:
            best = self._climb(members, setting)
            gains = np.mean(self._with_allowance(best) - self.trials[0].scores, axis=1)
            helped = tuple(k for k in members if gains[k] > 0)
            if helped == members:
                break
            members, setting = helped, best.setting or setting
        return max(self.trials, key=self._merit)

    def prior_alone(self, k: int) -> Prior:
        candidate = list(self.alone[k].trials)[self._best_alone(k)]
        return self.groups[k].options.prior(*candidate)

    def table(self, chosen: Trial, names: Sequence[object]) -> pd.DataFrame:
        rows = []
        for trial in self.trials:
            by_fold, setting = self._by_fold(trial.scores), trial.setting
            members = trial.pool.members if trial.pool else ()
            rows.append(
                {
                    "sharing_groups": tuple(names[k] for k in members),
                    "strength": setting.strength if setting else np.nan,
                    "ratio": setting.ratio if setting else np.nan,
                    "eta_private": setting.eta_private if setting else np.nan,
                    "start": ("both" if setting.with_own else "pooled") if setting else "own",
                    "mean_test_score": by_fold.mean(),
                    "std_test_score": by_fold.std(),
                    **{f"split{k}_test_score": score for k, score in enumerate(by_fold)},
                    "failed": bool(trial.error),
                    "error": trial.error,
                    "chosen": trial is chosen,
                }
            )
        return pd.DataFrame(rows)

    def _climb(self, members: tuple[int, ...], setting: Setting) -> Trial:
        """Move to the best neighbour of the best setting, until none is better."""
        whole = self._gather(members, [group.data for group in self.groups])
        pool = Pool(members, whole, whole.learn_sharing())
        folds = [
            _JointFold(pool, self._gather(members, [fold.data for fold in parts]), parts)
            for parts in zip(*(search.folds for search in self.alone), strict=True)
        ]
        tried: dict[Setting, Trial] = {}
        while fresh := [
            s for s in dict.fromkeys([setting, *setting.neighbours()]) if s not in tried
        ]:
            tasks = [(fold, fresh, self.alone[0].options.solver) for fold in folds]
            outcomes = run_tasks(
                _JointFold.try_all,
                tasks,
                n_jobs=self.n_jobs,
                description="",
                progress=False,
                prefer="threads",
            )
            for candidate, by_fold in zip(fresh, zip(*outcomes, strict=True), strict=True):
                scores = self.trials[0].scores.copy()
                scores[list(members)] = np.column_stack([score for score, _ in by_fold])
                tried[candidate] = Trial(scores, pool, candidate, max(e for _, e in by_fold))
            self.count_tried(len(fresh))
            setting = max(tried, key=lambda candidate: self._merit(tried[candidate]))
        self.trials += tried.values()
        return tried[setting]

    def _gather(self, members: Sequence[int], data: Sequence[WorkingData]) -> Groups:
        columns = [self.groups[k].columns for k in members]
        return Groups.of([data[k] for k in members], columns, self.forbidden)

    def _by_fold(self, scores: FloatArray) -> FloatArray:
        return np.average(scores, axis=0, weights=[group.n_samples for group in self.groups])

    def _with_allowance(self, trial: Trial) -> FloatArray:
        scores = trial.scores.copy()
        if pool := trial.pool:
            close = np.array(pool.members)[pool.sharing.kept >= _MOSTLY_KEPT]
            scores[close] += _NEGLIGIBLE_LOSS * pool.whole.p
        return scores

    def _merit(self, trial: Trial) -> float:
        score = float(self._by_fold(self._with_allowance(trial)).mean())
        return -np.inf if np.isnan(score) else score

    def _best_alone(self, k: int) -> int:
        return self.alone[k].best(beyond_chance=self.groups[k].estimator.adapt)


@dataclass
class _JointFold:
    """The pool's training rows in one fold. ``parts`` has that fold of every group, to score by."""

    pool: Pool
    groups: Groups
    parts: Sequence[Fold]
    starts: dict[bool, list[Solution]] = field(default_factory=dict)

    def try_all(
        self, settings: Sequence[Setting], options: SolverOptions
    ) -> list[tuple[FloatArray, str]]:
        """Return each setting's scores for the members, and its error if it failed."""
        outcomes = []
        for setting in settings:
            try:
                outcomes.append((self._scores(setting, options), ""))
            except (ArithmeticError, np.linalg.LinAlgError) as error:
                nothing = np.full(len(self.pool.members), np.nan)
                outcomes.append((nothing, f"{type(error).__name__}: {error}"))
        return outcomes

    def _scores(self, setting: Setting, options: SolverOptions) -> FloatArray:
        groups, sharing, with_own = self.groups, self.pool.sharing, setting.with_own
        if with_own not in self.starts:
            self.starts[with_own] = groups.starts(sharing, with_own=with_own)
        prior = setting.prior(groups, sharing)
        fits = run_joint_em(groups.data, prior, options, self.starts[with_own]).fits
        return np.array(
            [self.parts[k].score(fit) for k, fit in zip(self.pool.members, fits, strict=True)]
        )
