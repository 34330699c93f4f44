"""One group's part in a joint fit: an ordinary fit, paused while the prior is chosen."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from bagus._estimators._bagus import Started
from bagus._estimators._cleaning import Cleaning
from bagus._estimators._fixed import Bagus
from bagus._estimators._options import FitOptions
from bagus._estimators._training_data import Splitting, TrainingRows
from bagus._estimators._tuning._folds import search_on_folds
from bagus._estimators._tuning._path import default_ratios, walk_path
from bagus._estimators._tuning._search import Search
from bagus._estimators._tuning._splits import most_folds
from bagus._model._em import Fit, WorkingData
from bagus._model._estimate import Estimate
from bagus._model._joint._permutation import GroupRows
from bagus._model._observations import Prepared
from bagus._utils._averages import mean_of_known
from bagus._utils._messages import list_names
from bagus._utils._notes import Kind, Note, as_note
from bagus._utils._typing import IndexArray


class GroupBagus(Bagus):
    """A group of a `JointBagus`, as a `Bagus` whose ``eta`` holds what the other groups say."""

    # While this is a list, warnings wait in it, so that one which all groups share is given once.
    _held: list[Note] | None = None

    def _warn(self, message: str, kind: Kind) -> None:
        if self._held is None:
            super()._warn(message, kind)
        else:
            self._notes.append(message)
            self._held.append(as_note(message).of_kind(kind))


@dataclass(frozen=True)
class Group:
    """A group's rows, observed and scaled, and the ``estimator`` that will hold its results."""

    estimator: GroupBagus
    started: Started

    @classmethod
    def of(cls, estimator: GroupBagus, X: Any, beside: Sequence[Any], cleaning: Cleaning) -> Group:
        """The ``cleaning`` is that of all the groups, so that they keep the same columns."""
        estimator._held = []
        return cls(
            estimator, estimator._start(estimator._training_rows(X, *beside, cleaning=cleaning))
        )

    @property
    def data(self) -> WorkingData:
        return self.started.data

    @property
    def options(self) -> FitOptions:
        return self.started.options

    @property
    def training(self) -> TrainingRows:
        assert isinstance(self.started.training, TrainingRows)
        return self.started.training

    @property
    def columns(self) -> IndexArray:
        return self.estimator._varying

    @property
    def n_samples(self) -> float:
        return self.data.statistics.n_samples

    @property
    def observations(self) -> Prepared:
        assert isinstance(self.data.observations, Prepared)
        return self.data.observations

    def most_folds(self) -> int:
        return most_folds(self.training, self.observations.rows)

    def search_alone(self, splitting: Splitting, n_jobs: int | None) -> Search:
        """Try the priors that `BagusCV` would try on this group."""
        search = search_on_folds(
            replace(self.training, splitting=splitting),
            self.observations,
            self.started.variances,
            self.options,
            n_jobs=n_jobs,
            progress=False,
        )
        walk_path(search, self.data.statistics, default_ratios(len(self.columns)), None)
        if np.isnan(search.scores().mean(axis=1)).all():
            raise ValueError(f"No prior gave a finite score ({max(search.columns()['error'])}).")
        return search

    def prepared_rows(self, fit: Fit, p: int) -> GroupRows:
        """Return the rows as the graph sees them, an outlier shrunk by its weight in the fit."""
        observed, context = self.observations, self.training.context
        table, usable = observed.preparation(self.training.rows, context, observed.rows)
        cells = np.full((len(usable), p), np.nan)
        cells[:, self.columns] = table[usable.positions]
        if (weights := fit.data.observations.parameters().row_weights) is not None:
            cells -= mean_of_known(cells, counts=usable.each * weights)
            cells *= np.sqrt(weights)[:, None]
        subjects = None if context.subjects is None else context.subjects[usable.positions]
        return GroupRows(cells, usable.each, subjects)

    def finish(self, fit: Fit) -> list[Note]:
        """Label the estimator, give it its prior as arguments, and return its warnings."""
        estimator, prior = self.estimator, fit.prior
        eta = prior.eta
        if isinstance(eta, np.ndarray):
            eta = np.full((estimator.n_features_in_,) * 2, 0.5)
            eta[np.ix_(self.columns, self.columns)] = prior.eta
        estimator.set_params(v0=prior.v0, v1=prior.v1, tau=prior.tau, eta=eta)
        options = replace(self.options, eta=prior.eta)
        estimator._finish(Estimate.of(fit), self.started._replace(options=options))
        held, estimator._held = estimator._held, None
        return held or []


def by_message(names: Sequence[Any], messages: Sequence[Sequence[str]]) -> list[Note]:
    """Give each message once, after the groups that it is about."""
    about = defaultdict(list)
    for name, own in zip(names, messages, strict=True):
        for message in own:
            about[message].append(name)
    return [
        f"Group{'s' * (len(some) > 1)} {list_names(some)}: " + as_note(message)
        for message, some in about.items()
    ]
