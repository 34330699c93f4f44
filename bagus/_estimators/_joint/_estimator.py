"""The public estimator: it cuts the table into groups, has them fitted, and stacks the results."""

from __future__ import annotations

from collections.abc import Sequence
from numbers import Integral
from typing import TYPE_CHECKING, Any, Self

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike
from sklearn.utils import Tags
from sklearn.utils.validation import check_is_fitted

from bagus._estimators._base import NOTHING_TO_SCORE, GraphEstimator
from bagus._estimators._cleaning import Cleaning
from bagus._estimators._column_kinds import is_set, ordinal_columns, with_categories_numbered
from bagus._estimators._joint._differences import compare_edges
from bagus._estimators._joint._group import Group, GroupBagus, by_message
from bagus._estimators._joint._labels import (
    beside_rows,
    check_group_sizes,
    folds_of,
    naming_group,
    rows_by_group,
    table_of,
)
from bagus._estimators._joint._search import ETA, JointSearch, Trial
from bagus._estimators._row_labels import Identifiers
from bagus._estimators._training_data import Splitting
from bagus._estimators._validation import check_rows
from bagus._model._em import Fit, run_em
from bagus._model._joint._contrasts import GroupMoments
from bagus._utils._arguments import check_count, check_number
from bagus._utils._extras import import_extra
from bagus._utils._frames import as_pandas_together
from bagus._utils._memory import ARRAYS_PER_FIT, check_memory
from bagus._utils._messages import list_names, warn
from bagus._utils._parallel import progress_bar
from bagus._utils._typing import Seed

if TYPE_CHECKING:
    from statsmodels.iolib.summary2 import Summary

_OWN_ARGUMENTS = {"cv", "random_state", "n_jobs", "progress"}
_MATRICES = ("precision_", "sparse_precision_", "covariance_")
_GRAPHS = ("adjacency_", "partial_correlation_", "edge_probability_")
_OTHERS = ("location_", "scale_", "n_samples_", "v0_", "v1_", "tau_")
# What a group keeps for each fold: its training and held-out moments, and two starts.
_ARRAYS_PER_FOLD = 6


class JointBagus(GraphEstimator):
    """Sparse precision matrices for several groups of rows, whose graphs may be related.

    A pair that is an edge in other groups needs less evidence to be one in this group. The values
    of the edges, the means and the units are each group's own. How much the graphs share is learnt
    from the rows, and the rest of the prior is chosen by held-out likelihood. A group that the
    others do not help is fitted alone, as by `BagusCV`.

    Parameters
    ----------
    cv : int, scikit-learn splitter or list of (train, test) indices
        The number of folds, or a splitter, by which each group is split by itself. A number
        shuffles the rows as in `BagusCV`. Listed folds are of all the rows.
    forbidden : list of pairs, or boolean array-like of shape (n_features, n_features), optional
        The pairs that are an edge in no group.
    nonparanormal, ordinal, compositional, n_factors, heavy_tails, lags
        As in `Bagus`. Each group has its own ranks, thresholds, factors, tails and lags.
    adapt, threshold, assume_centered, tol, max_iter
        As in `Bagus`.
    random_state, n_jobs, progress
        As in `BagusCV`.

    Attributes
    ----------
    groups_ : ndarray of shape (n_groups,)
        The labels, sorted. The first axis of each array below follows them.
    precision_, covariance_, sparse_precision_ : ndarray of shape (n_groups, n_features, n_features)
        As in `Bagus`, in each group's units.
    adjacency_, partial_correlation_, edge_probability_ : ndarray of the same shape
        Each group's graph.
    location_, scale_, n_samples_, v0_, v1_, tau_ : ndarray
        As in `Bagus`, for each group.
    sharing_ : ndarray of shape (n_groups,)
        The estimated share of the common edges that each group has; 0 if it was fitted alone.
    eta_ : float
        The prior probability that a pair is common.
    eta_common_, eta_private_ : ndarray of shape (n_groups,)
        The prior probability of the slab if a pair is common, and if it is not.
    estimators_ : dict
        A fitted `Bagus` for each label, with its loadings, ``stability`` and so on.
    results_ : DataFrame
        A row per prior tried, with its held-out log-likelihood per row. The first is each alone.
    objective_, kkt_residual_, converged_, n_iter_
        The joint objective, the largest of the groups' residuals, whether it is within ``tol``,
        and the most iterations that a group took.

    References
    ----------
    Gan, Yang, Narisetty and Liang (2019), Bayesian joint estimation of multiple graphical models.

    Examples
    --------
    >>> import numpy as np
    >>> from bagus import JointBagus, datasets
    >>> X = datasets.make_samples(datasets.make_precision("circle", 10), 300, random_state=0)
    >>> joint = JointBagus().fit(X, np.repeat(["a", "b", "c"], 100))
    >>> joint.adjacency_.sum(axis=(1, 2)) // 2
    array([10, 10, 10])
    >>> len(joint.differences())
    0
    """

    def __init__(
        self,
        *,
        cv: Any = 5,
        forbidden: ArrayLike | None = None,
        nonparanormal: bool = False,
        ordinal: bool | str | ArrayLike = False,
        compositional: bool | None = None,
        n_factors: int = 0,
        heavy_tails: bool | float = False,
        lags: int = 0,
        adapt: bool = True,
        threshold: float = 0.5,
        assume_centered: bool = False,
        tol: float = 1e-4,
        max_iter: int = 1000,
        random_state: Seed = 0,
        n_jobs: int | None = None,
        progress: bool | None = None,
    ) -> None:
        self.cv = cv
        self.forbidden = forbidden
        self.nonparanormal = nonparanormal
        self.ordinal = ordinal
        self.compositional = compositional
        self.n_factors = n_factors
        self.heavy_tails = heavy_tails
        self.lags = lags
        self.adapt = adapt
        self.threshold = threshold
        self.assume_centered = assume_centered
        self.tol = tol
        self.max_iter = max_iter
        self.random_state = random_state
        self.n_jobs = n_jobs
        self.progress = progress

    def fit(
        self,
        X: ArrayLike,
        y: ArrayLike,
        *,
        covariates: ArrayLike | None = None,
        sample_weight: ArrayLike | None = None,
        subjects: ArrayLike | None = None,
    ) -> Self:
        """Choose the prior, and estimate each group's precision matrix and graph.

        Parameters
        ----------
        X : array-like of shape (n_samples, n_features)
            The rows of all the groups. NaN marks a missing cell. With lags, each group's rows must
            be in time order.
        y : array-like of shape (n_samples,)
            Each row's group.
        covariates : array-like of shape (n_samples, n_covariates), optional
            Known influences on the columns, which are regressed out within each group.
        sample_weight, subjects : array-like of shape (n_samples,), optional
            As in `Bagus.fit`. A subject with rows in several groups has a mean in each.

        Returns
        -------
        self
            The fitted estimator.
        """
        X, y, *beside = as_pandas_together(X, y, covariates, sample_weight, subjects)
        X, cleaning = with_categories_numbered(X, self.ordinal), Cleaning()
        if self.adapt:
            cleaning = Cleaning(Identifiers.of(X, seek_subject=subjects is None))
        values = self._check_training_rows(cleaning.identifiers.blanked(X))
        if self.adapt:
            cleaning = cleaning.learnt_from(values, self._labels, sums=not self.compositional)
        rows_of = rows_by_group(y, X, len(values))
        check_group_sizes(rows_of)
        arguments = {
            k: v for k, v in self.get_params(deep=False).items() if k not in _OWN_ARGUMENTS
        }
        if is_set(self.ordinal):  # Every group takes the same columns as ordinal.
            arguments["ordinal"] = ordinal_columns(
                self.ordinal, cleaning.codes(values), self._labels
            )
        checker = GroupBagus(**arguments)
        checker._labels = self._labels
        options, n_folds = checker._check_arguments(), self._count_folds()
        check_memory(values.shape[1], len(rows_of) * (ARRAYS_PER_FIT + _ARRAYS_PER_FOLD * n_folds))

        groups = {}
        for name, rows in rows_of.items():
            own = beside_rows(X, len(values), rows, *beside)
            with naming_group(name):
                table = table_of(X, values, rows)
                groups[name] = Group.of(GroupBagus(**arguments), table, own, cleaning)
        cv = self.cv
        if isinstance(cv, Integral):
            cv = min(n_folds, *(group.most_folds() for group in groups.values()))
        seed = int(np.random.default_rng(self.random_state).integers(2**32))
        with progress_bar("Priors tried", show=self.progress) as bar:
            alone = []
            for name, group in groups.items():
                own_cv = folds_of(cv, rows_of[name]) if isinstance(cv, list) else cv
                with naming_group(name):
                    alone.append(group.search_alone(Splitting(own_cv, seed), self.n_jobs))
                bar.update(len(alone[-1].trials))
            search = JointSearch(
                list(groups.values()), alone, options.forbidden, self.n_jobs, bar.update
            )
            chosen = search.choose()
        self.results_ = search.table(chosen, list(groups))
        return self._label(groups, self._fit_chosen(search, chosen), seed)

    def edges(self) -> pd.DataFrame:
        """List each group's edges, strongest first.

        Returns
        -------
        DataFrame
            A row per group and edge: the columns of `Bagus.edges`, and ``group``.
        """
        check_is_fitted(self, "adjacency_")
        tables = [model.edges().assign(group=name) for name, model in self.estimators_.items()]
        return pd.concat([t for t in tables if len(t)] or tables[:1], ignore_index=True)

    def differences(self, fdr: float | None = 0.1) -> pd.DataFrame:
        """List the edges that differ between the groups, the clearest first.

        Parameters
        ----------
        fdr : float or None
            An edge is listed if a permutation test at this false-discovery rate tells its partial
            correlations apart, if only in strength. None lists, with no test, each pair that is an
            edge in only some groups or has opposite signs. Many of those differ by chance.

        Returns
        -------
        DataFrame
            A row per pair: ``source`` and ``target``; the ``kind`` of difference, "presence",
            "sign" or "strength"; the groups that it is ``present_in`` and ``absent_from``; the
            ``p_value`` of the test that the groups agree, and its ``q_value``, the least ``fdr``
            that lists it; and a ``partial_correlation_<group>`` for each group.
        """
        check_is_fitted(self, "adjacency_")
        table = self._comparison
        if fdr is None:
            return table[table["kind"] != "strength"].reset_index(drop=True)
        return table[table["q_value"] <= check_number("fdr", fdr, 0, 1)].reset_index(drop=True)

    def score(
        self,
        X: ArrayLike,
        y: ArrayLike,
        *,
        covariates: ArrayLike | None = None,
        sample_weight: ArrayLike | None = None,
        subjects: ArrayLike | None = None,
    ) -> float:
        """Return the mean log-likelihood of the rows, each under the model of its group.

        Parameters
        ----------
        X : array-like of shape (n_samples, n_features)
            Rows to score, as in `Bagus.score`.
        y : array-like of shape (n_samples,)
            Each row's group, one of ``groups_``.
        covariates, sample_weight, subjects : array-like, optional
            As in `Bagus.score`.

        Returns
        -------
        float
            Higher is better.
        """
        check_is_fitted(self, "adjacency_")
        X, y, *beside = as_pandas_together(X, y, covariates, sample_weight, subjects)
        X = with_categories_numbered(X, self.ordinal)
        identifiers = next(iter(self.estimators_.values()))._cleaning.identifiers
        values = check_rows(self, identifiers.blanked(X), reset=False, allow_nan=True)
        rows_of = rows_by_group(y, X, len(values))
        self._check_known(list(rows_of))
        sums = np.zeros(2)
        for name, rows in rows_of.items():
            model, table = self.estimators_[name], table_of(X, values, rows)
            own = beside_rows(X, len(values), rows, *beside)
            with naming_group(name):
                sums += model._log_likelihood(model._checked_rows(table, *own))
        if not sums[1]:
            raise ValueError(NOTHING_TO_SCORE)
        return float(sums[0] / sums[1])

    def to_networkx(self, group: Any = None) -> Any:
        """Export the graphs. This needs the ``networkx`` extra.

        Parameters
        ----------
        group : label, optional
            One of ``groups_``, to export its graph alone.

        Returns
        -------
        networkx.MultiGraph or networkx.Graph
            The edges of all the groups, keyed by group, or those of the one. They have the
            attributes of `Bagus.to_networkx`, and the former also ``group``.
        """
        check_is_fitted(self, "adjacency_")
        if group is not None:
            self._check_known([group])
            return self.estimators_[group].to_networkx()
        graph = import_extra("networkx", "to_networkx").MultiGraph()
        graph.add_nodes_from(self._labels.tolist())
        for name, model in self.estimators_.items():
            for source, target, attributes in model.to_networkx().edges(data=True):
                graph.add_edge(source, target, name, **attributes, group=name)
        return graph

    def summary(self, fdr: float | None = 0.1) -> Summary:
        """Describe the fit.

        Parameters
        ----------
        fdr : float or None
            Which differences to count and show, as in `differences`.

        Returns
        -------
        statsmodels.iolib.summary2.Summary
            The groups, their clearest differences, and notes on anything doubtful. Print it.
        """
        check_is_fitted(self, "adjacency_")
        from bagus._estimators._joint._summary import make_summary  # statsmodels is slow to import.

        return make_summary(self, fdr, self._notes)

    def __sklearn_tags__(self) -> Tags:
        tags = super().__sklearn_tags__()
        tags.input_tags.allow_nan = True
        tags.target_tags.required = True
        return tags

    def _count_folds(self) -> int:
        if isinstance(self.cv, list) and all(isinstance(fold, tuple | list) for fold in self.cv):
            return len(self.cv)
        if hasattr(self.cv, "split") and not isinstance(self.cv, str):
            try:
                return int(self.cv.get_n_splits())
            except (TypeError, ValueError):
                raise ValueError(
                    "cv must give every group the same number of folds, as KFold does."
                ) from None
        return check_count("cv, unless it is a splitter,", self.cv, 2)

    def _check_known(self, names: Sequence[Any]) -> None:
        if unknown := [name for name in names if name not in self.estimators_]:
            raise ValueError(
                f"The fit has no group {list_names(unknown)}. Its groups are "
                f"{list_names(list(self.estimators_))}."
            )

    def _fit_chosen(self, search: JointSearch, chosen: Trial) -> list[Fit]:
        """Fit all the rows, and set the attributes that describe the sharing."""
        n_groups, solver = len(search.groups), search.groups[0].options.solver
        self.eta_, self.objective_, self.sharing_ = ETA, 0.0, np.zeros(n_groups)
        self.eta_common_, self.eta_private_ = np.full((2, n_groups), 0.5)
        fits: dict[int, Fit] = {}
        if chosen.pool and chosen.setting:
            joint, members = chosen.pool.fit(chosen.setting, solver), list(chosen.pool.members)
            fits.update(zip(members, joint.fits, strict=True))
            self.objective_ = joint.objective()
            self.sharing_[members] = chosen.pool.sharing.kept
            self.eta_common_[members] = [group.eta_common for group in joint.prior.groups]
            self.eta_private_[members] = chosen.setting.eta_private
        for k, group in enumerate(search.groups):
            if k not in fits:
                fits[k] = run_em(group.data, search.prior_alone(k), solver)
                self.objective_ += fits[k].objective()
        return [fits[k] for k in range(n_groups)]

    def _label(self, groups: dict[Any, Group], fits: Sequence[Fit], seed: int) -> Self:
        names, models = list(groups), [group.estimator for group in groups.values()]
        held = [group.finish(fit) for group, fit in zip(groups.values(), fits, strict=True)]
        self.groups_ = pd.Index(names, tupleize_cols=False).to_numpy()
        self.estimators_ = dict(zip(names, models, strict=True))
        for attribute in _MATRICES + _GRAPHS + _OTHERS:
            setattr(self, attribute, np.array([getattr(model, attribute) for model in models]))
        self.kkt_residual_ = max(model.kkt_residual_ for model in models)
        self.converged_ = all(model.converged_ for model in models)
        self.n_iter_ = max(model.n_iter_ for model in models)
        moments = [
            GroupMoments.of(fit.data.observations, group.columns, self.n_features_in_)
            for group, fit in zip(groups.values(), fits, strict=True)
        ]
        rows = [
            group.prepared_rows(fit, self.n_features_in_)
            for group, fit in zip(groups.values(), fits, strict=True)
        ]
        self._comparison = compare_edges(
            self.adjacency_, self.partial_correlation_, moments, rows, self._labels, names, seed
        )
        self._notes += by_message(names, [model._notes for model in models])
        doubts = [[note for note in own if note.kind != "convergence"] for own in held]
        for note in by_message(names, doubts):
            warn(note, note.kind)
        if not self.converged_:
            self._warn(
                f"The fit did not converge: the KKT residual is {self.kkt_residual_:.1e}, above "
                f"tol={self.tol:g}. Raise max_iter or tol.",
                "convergence",
            )
        return self
