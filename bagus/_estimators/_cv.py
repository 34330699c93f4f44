"""BAGUS with the prior chosen by held-out likelihood."""

from collections.abc import Iterator
from dataclasses import replace
from typing import Any, ClassVar, Self

import numpy as np
from numpy.typing import ArrayLike
from sklearn.utils.metadata_routing import MetadataRouter, MethodMapping

from bagus._estimators._options import FitOptions
from bagus._estimators._row_arguments import AUTOMATIC, is_auto, observation_options
from bagus._estimators._row_checks import RowChecks
from bagus._estimators._training_data import Splitting, TrainingData, TrainingRows
from bagus._estimators._tuning._folds import search_on_folds
from bagus._estimators._tuning._row_model_search import RowModelSearch
from bagus._estimators._tuning._tuner import Tuner
from bagus._model._em import WorkingData
from bagus._model._observations import ObservationOptions, Prepared
from bagus._model._prior import Prior
from bagus._utils._frames import as_pandas
from bagus._utils._parallel import progress_bar
from bagus._utils._typing import FloatArray, Seed


class BagusCV(Tuner):
    """A sparse precision matrix, with the prior chosen by cross-validation.

    The search starts at the empty graph and weakens the prior until the held-out likelihood has
    passed its best. Each fold takes its mean, scale and ranks from its own training rows.

    Where a check finds skew, heavy tails, hidden factors or a dependence between dated rows, a
    model for that fault is tried, and is kept if held-out rows agree. `summary` says what was done.

    Parameters
    ----------
    cv : int, scikit-learn splitter or iterable of (train, test) indices
        A number means that many folds of shuffled rows, or one per row if there are fewer. With
        lags they are blocks of consecutive rows instead, and with subjects they are whole subjects.
        The estimators in `bagus.baselines` never shuffle, so give both one splitter to compare.
    grid : "auto", "paper" or list of (v0, v1)
        The priors to try: the adaptive path, the paper's 16, or your own.
    ratios : list of float, optional
        The values of ``v1 / v0`` on the adaptive path; by default 2, 5, 20 and ``max(p, 60)``.
        Near 1 the prior is close to the graphical lasso's. With factors the default leaves out 2.
    tau : float, optional
        The rate of the prior on the diagonal. By default 1.8 on the adaptive path, which offsets
        the diagonal's upward bias, and ``v0`` on a grid.
    eta, forbidden, standardize, ordinal, compositional, solver, spectral_bound
        As in `Bagus`.
    nonparanormal : bool, optional
        As in `Bagus`. By default, normal scores are tried if a check calls for them.
    n_factors, heavy_tails, lags
        As in `Bagus`. By default each is tried if a check calls for it, and with ``"auto"`` in any
        case. Held-out likelihood then chooses its value, which may be none.
    adapt : bool
        As in `Bagus`. False also leaves untried whatever is at its default above, and keeps a graph
        that predicts held-out rows hardly better than the empty one does.
    threshold, assume_centered, tol, max_iter
        As in `Bagus`.
    random_state : int, Generator or None
        Seeds the shuffle. The default gives the same result every time.
    n_jobs : int, optional
        The number of folds fitted at once, as in joblib. It does not change the result.
    progress : bool, optional
        Whether to show a progress bar; by default, for long work at a terminal or notebook.

    Attributes
    ----------
    results_ : DataFrame
        A row per prior tried: ``v0``, ``v1``, their ``ratio`` and ``tau``; the held-out
        log-likelihood per row, as ``mean_test_score``, ``std_test_score`` and
        ``split<k>_test_score``; the folds' mean ``n_edges`` and ``n_nonzero``; ``converged``,
        ``failed`` with its ``error``, and ``chosen``.
    row_model_results_ : DataFrame
        A row per model of the rows that was tried: its ``lags``, ``trend``, ``normal_scores``,
        ``heavy_tails`` and ``n_factors``, the ``gain`` in held-out log-likelihood per row over the
        model that it was set against, the gain's ``standard_error``, and whether it was ``kept``.

    Notes
    -----
    It has every attribute of `Bagus` too. If no model of the rows was chosen, they have the values
    that ``Bagus(v0_, v1_, tau=tau_)`` gives.

    References
    ----------
    Gan, Narisetty and Liang (2019), Bayesian regularization for graphical models with unequal
    shrinkage.

    Examples
    --------
    >>> from bagus import BagusCV, datasets
    >>> X = datasets.make_samples(datasets.make_precision("circle", 10), 500, random_state=0)
    >>> len(BagusCV().fit(X).edges())
    10
    """

    # The splitter asks for groups if it needs them.
    __metadata_request__fit: ClassVar = {"groups": False}

    def __init__(
        self,
        *,
        cv: Any = 5,
        grid: str | ArrayLike = "auto",
        ratios: ArrayLike | None = None,
        eta: float | ArrayLike = 0.5,
        tau: float | None = None,
        forbidden: ArrayLike | None = None,
        standardize: bool = True,
        nonparanormal: bool | None = None,
        ordinal: bool | str | ArrayLike = False,
        compositional: bool | None = None,
        n_factors: int | str | None = None,
        heavy_tails: bool | float | str | None = None,
        lags: int | str | None = None,
        adapt: bool = True,
        solver: str = "auto",
        spectral_bound: float | None = None,
        threshold: float = 0.5,
        assume_centered: bool = False,
        tol: float = 1e-4,
        max_iter: int = 1000,
        random_state: Seed = 0,
        n_jobs: int | None = None,
        progress: bool | None = None,
    ) -> None:
        self.cv = cv
        self.grid = grid
        self.ratios = ratios
        self.eta = eta
        self.tau = tau
        self.forbidden = forbidden
        self.standardize = standardize
        self.nonparanormal = nonparanormal
        self.ordinal = ordinal
        self.compositional = compositional
        self.n_factors = n_factors
        self.heavy_tails = heavy_tails
        self.lags = lags
        self.adapt = adapt
        self.solver = solver
        self.spectral_bound = spectral_bound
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
        y: Any = None,
        *,
        groups: ArrayLike | None = None,
        covariates: ArrayLike | None = None,
        sample_weight: ArrayLike | None = None,
        subjects: ArrayLike | None = None,
    ) -> Self:
        """Choose the prior, and estimate the precision matrix and its graph.

        Parameters
        ----------
        X : array-like of shape (n_samples, n_features)
            A row per observation, in any units. NaN marks a missing cell.
        y : array-like of shape (n_samples,), optional
            Passed to the splitter, for those that stratify.
        groups : array-like of shape (n_samples,), optional
            A label for each row, for a splitter that keeps like rows in one fold. It does not
            change the model: see ``subjects`` for people, and `JointBagus` for a graph per group.
        covariates : array-like of shape (n_samples, n_covariates), optional
            Known influences on the columns, such as age or batch, which are regressed out. A
            column of text or categories is coded by indicators.
        sample_weight, subjects : array-like of shape (n_samples,), optional
            As in `Bagus.fit`. A splitter that takes groups is given the subjects if there are none.

        Returns
        -------
        self
            The fitted estimator.
        """
        # An iterator of folds, or a random state, can be drawn on only once.
        cv = list(self.cv) if isinstance(self.cv, Iterator) else self.cv
        seed = int(np.random.default_rng(self.random_state).integers(2**32))
        splitting = Splitting(cv, seed, as_pandas(y), as_pandas(groups))
        table = self._training_rows(X, covariates, sample_weight, subjects)
        return self._fit(replace(table, splitting=splitting))

    def get_metadata_routing(self) -> MetadataRouter:
        """Say which metadata this estimator takes, when scikit-learn's routing is on.

        Returns
        -------
        sklearn.utils.metadata_routing.MetadataRouter
            It passes ``groups`` on if the splitter asks for them.
        """
        router = MetadataRouter(owner=type(self).__name__).add_self_request(self)
        if not hasattr(self.cv, "split"):
            return router
        mapping = MethodMapping().add(caller="fit", callee="split")
        return router.add(splitter=self.cv, method_mapping=mapping)

    def _observation_options(self) -> ObservationOptions:
        return observation_options(self, allow_auto=True)

    def _choose_row_model(
        self, training: TrainingRows, options: FitOptions, checks: RowChecks
    ) -> FitOptions:
        automatic = {name for name in AUTOMATIC if is_auto(getattr(self, name))}
        if_found = set()
        if self._adapts and self.spectral_bound is None:
            names = (*AUTOMATIC, "nonparanormal") if self._may_rescale else AUTOMATIC
            if_found = {name for name in names if getattr(self, name) is None}
        with progress_bar("Models tried", show=self.progress) as bar:
            search = RowModelSearch(training, options, checks, self.n_jobs, bar.update)
            chosen = search.choose(automatic, if_found)
        self.row_model_results_ = search.table()
        return replace(options, observation=chosen)

    def _choose_prior(
        self, data: WorkingData, options: FitOptions, training: TrainingData, variances: FloatArray
    ) -> Prior:
        assert isinstance(training, TrainingRows)
        assert isinstance(data.observations, Prepared)
        search = search_on_folds(
            training,
            data.observations,
            variances,
            options,
            n_jobs=self.n_jobs,
            progress=self.progress,
        )
        return self._tune(
            search,
            data,
            beyond_chance=self._adapts and isinstance(self.grid, str) and self.grid == "auto",
        )

    def _score_columns(self, scores: FloatArray) -> dict[str, FloatArray]:
        splits = {f"split{k}_test_score": column for k, column in enumerate(scores.T)}
        return {
            "mean_test_score": scores.mean(axis=1),
            "std_test_score": scores.std(axis=1),
            **splits,
        }
