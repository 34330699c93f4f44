"""From a fitted mode to the posterior: the rows, the prior and the start, on a unit-free scale."""

from __future__ import annotations

from typing import Any

import numpy as np
from numpy.typing import ArrayLike
from sklearn.base import clone
from sklearn.utils.validation import check_is_fitted

from bagus._estimators._posterior import Posterior, Variables
from bagus._estimators._posterior_report import is_enough, is_far_from_passing
from bagus._estimators._row_notes import notes_on_rows
from bagus._estimators._validation import check_covariance
from bagus._model._sampler import (
    CompleteRows,
    Draws,
    GraphPrior,
    OpenLength,
    Rows,
    Slab,
    Target,
    model_rows,
    run_chains,
)
from bagus._model._selection import RowContext
from bagus._utils._arguments import check_choice, check_count
from bagus._utils._averages import mean_of_known
from bagus._utils._frames import as_pandas_together
from bagus._utils._linalg import rescale
from bagus._utils._messages import list_names, warn
from bagus._utils._typing import BoolArray, FloatArray, IndexArray, Seed

# Each half of a chain needs a variance.
_FEWEST_DRAWS = 4
# A run of open length takes at least these sweeps.
_FEWEST_SWEEPS = 320
# Its default limit is this over the number of variables, but within these bounds.
_COLUMN_VISITS, _LIMITS = 4_500_000, (6_000, 90_000)
# After this share of that limit, a run that is still far from passing its checks gives up.
_SHARE_BEFORE_GIVING_UP = 1 / 4
# Once the checks pass, up to this share of that limit goes on making the probabilities precise.
_SHARE_FOR_PRECISION = 1 / 48
# Below this many variables sweeps are cheap, so the shortest run and the share for precision both
# grow, by at most this factor.
_MANY_VARIABLES, _MOST_GROWTH = 200, 4


class SamplesPosterior:
    """Gives a BAGUS estimator `sample_posterior`."""

    def sample_posterior(
        self,
        X: ArrayLike,
        *,
        covariates: ArrayLike | None = None,
        sample_weight: ArrayLike | None = None,
        subjects: ArrayLike | None = None,
        n_draws: int | None = None,
        max_draws: int | None = None,
        n_chains: int = 4,
        n_warmup: int = 200,
        learn_eta: bool = True,
        random_state: Seed = 0,
        n_jobs: int | None = None,
        progress: bool | None = None,
    ) -> Posterior:
        """Sample graphs and precision matrices from their posterior, starting around this fit.

        The prior is not the fit's. Its spike is exactly zero, and its sparsity and slab are
        learnt, so ``v0``, ``v1``, ``tau`` and ``spectral_bound`` only shape the start. It keeps
        ``eta``, ``forbidden`` and the fit's model of the rows. The manual's page on the posterior
        states it in full.

        Parameters
        ----------
        X : array-like of shape (n_samples, n_features)
            The rows that the estimator was fitted to; after ``fit_covariance``, the matrix.
        covariates, sample_weight, subjects : array-like, optional
            Those that were given to ``fit``.
        n_draws : int, optional
            The number of draws from each chain, one for each sweep over the columns. By default
            the chains run until their checks pass, and then leave out up to their first quarter.
        max_draws : int, optional
            The limit on each chain of such a run. By default it is 4,500,000 over the number of
            variables, but at least 6,000 and at most 90,000, and a run that is still far from
            passing after a quarter of that gives up.
        n_chains : int
            The number of chains.
        n_warmup : int
            The number of sweeps that each chain discards first.
        learn_eta : bool
            Whether to learn how common edges are. If so, ``eta`` multiplies each pair's learnt
            odds by ``eta / (1 - eta)``. If not, it is the pair's prior probability of an edge.
        random_state : int, Generator or None
            Seeds the chains.
        n_jobs : int, optional
            The number of chains run at once, on threads. It does not change the result.
        progress : bool, optional
            Whether to show a progress bar; by default, for long work at a terminal or notebook.

        Returns
        -------
        Posterior
            Edge probabilities, graphs at a chosen false-discovery rate, means and intervals.

        Warns
        -----
        ConvergenceWarning
            If the chains disagree, or are worth too few independent draws.

        References
        ----------
        Wang (2015), Scaling it up: stochastic search structure learning in graphical models.
        """
        model: Any = self
        check_is_fitted(model, "precision_")
        length = _length(n_draws, max_draws, model.n_features_in_)
        n_chains = check_count("n_chains", n_chains, 1)
        n_warmup = check_count("n_warmup", n_warmup, 0)
        check_choice("learn_eta", learn_eta, (True, False))

        X, *beside = as_pandas_together(X, covariates, sample_weight, subjects)
        if len(model.row_weights_) == 0 and np.shape(X) == model.precision_.shape:
            rows, scale = _standardised_matrix(model, X, beside)
        else:
            rows, scale = _standardised_rows(model, X, beside)
        options = model._options
        graph = GraphPrior.of(len(scale), options.eta, options.forbidden, learn=learn_eta)
        varying = np.ix_(model._varying, model._varying)
        try:
            draws = run_chains(
                Target(rows, graph, Slab.for_rows(model._n_effective)),
                rescale(model.sparse_precision_[varying], _fitted_spread(model)),
                np.random.default_rng(random_state).integers(2**63, size=n_chains),
                length=length,
                n_warmup=n_warmup,
                n_jobs=n_jobs,
                progress=progress,
            )
        except np.linalg.LinAlgError as error:
            raise ValueError(
                "The chain reached a precision matrix too close to singular to go on. Some columns "
                "are combinations of others, such as a total and its parts: drop one of each set."
            ) from error

        variables = Variables(model._labels, hasattr(X, "columns"), model._varying, scale)
        posterior = Posterior(draws, variables, model.n_samples_, _notes(model), model._user_scale)
        if posterior._doubt:
            warn(posterior._doubt, "convergence")
        return posterior


def _length(n_draws: int | None, max_draws: int | None, p: int) -> int | OpenLength:
    if n_draws is not None:
        if max_draws is not None:
            raise ValueError("n_draws fixes the length of the run, so leave out max_draws.")
        return check_count("n_draws", n_draws, _FEWEST_DRAWS)
    limit = int(np.clip(_COLUMN_VISITS // p, *_LIMITS))
    most = limit if max_draws is None else check_count("max_draws", max_draws, 4 * _FEWEST_DRAWS)
    patience = _SHARE_BEFORE_GIVING_UP * limit if max_draws is None else most
    growth = int(np.clip(_MANY_VARIABLES // p, 1, _MOST_GROWTH))

    def may_stop(draws: Draws) -> bool:
        if is_enough(draws, most_for_precision=int(growth * _SHARE_FOR_PRECISION * limit)):
            return True
        return draws.n_draws >= patience and is_far_from_passing(draws)

    return OpenLength(growth * _FEWEST_SWEEPS, most, may_stop)


def _fitted_spread(model: Any) -> FloatArray:
    return np.sqrt(model._fitted.covariance.diagonal()[model._varying])


def _standardised_rows(model: Any, X: ArrayLike, beside: list[Any]) -> tuple[Rows, FloatArray]:
    """Return the fitted rows with each column divided by its spread, and those spreads."""
    model._observe_again(X, *beside)
    table = model._checked_rows(X, *beside)
    cells, usable = model._prepared(table)
    usable = usable.nonempty(cells := model._varying_columns(cells))
    cells, counts, weights = cells[usable.positions], usable.each, np.asarray(model.row_weights_)
    # Where empty rows stand elsewhere than in the fit, its weights cannot be matched to the rows.
    matched = np.array_equal(usable.positions, np.flatnonzero(~np.isnan(weights)))
    weights = weights[usable.positions] if matched else np.ones(len(usable))

    context = table.context
    centred = model._options.observation.assume_centered or context.subjects is not None
    constant = ~(np.fmax.reduce(np.abs(cells - (0 if centred else np.fmin.reduce(cells)))) > 0)
    _refuse_constants(model, constant)
    if not centred:
        cells = cells - mean_of_known(cells, counts=counts * weights)
    scale, noise = np.sqrt(mean_of_known(weights[:, None] * cells**2, counts=counts)), None
    if model._fitted.noise is not None:
        scale = _fitted_spread(model)
        noise = model._fitted.noise.restrict(model._varying).divided_by(scale)

    loadings = np.asarray(model.loadings_)[model._varying] / _fitted_spread(model)[:, None]
    rows = model_rows(
        cells / scale,
        counts,
        assume_centered=centred,
        n_covariates=_rank(context, usable.positions, centred),
        tail_df=model.df_,
        weights=weights,
        loadings=loadings if model.n_factors_ else None,
        noise=noise,
    )
    return rows, scale


def _standardised_matrix(model: Any, S: ArrayLike, beside: list[Any]) -> tuple[Rows, FloatArray]:
    """Do the same for rows that are known only by their covariance."""
    if model.n_factors_:
        raise ValueError("Sampling with factors needs the rows, not their covariance. Use fit.")
    model._checked_rows(S, *beside)
    model._check_given("sample_weight", beside[1])
    covariance = check_covariance(clone(model), S)[np.ix_(model._varying, model._varying)]
    scale, n = np.sqrt(covariance.diagonal()), model.n_samples_
    _refuse_constants(model, scale == 0)
    df = n - (not model._options.observation.assume_centered)
    return CompleteRows(n * rescale(covariance, 1 / scale), df), scale


def _refuse_constants(model: Any, constant: BoolArray) -> None:
    if constant.any():
        names = list_names(model._labels[model._varying][constant])
        raise ValueError(f"{names} varied in the fit but not in X. Pass what was given to fit.")


def _rank(context: RowContext, usable: IndexArray, assume_centered: bool) -> int:
    """Count the degrees of freedom that the covariates take."""
    if context.covariates is None:
        return 0
    columns = context.covariates[usable]
    if context.subjects is not None:
        _, firsts, which = np.unique(context.subjects[usable], True, True)
        columns = columns - columns[firsts[which]]
    elif not assume_centered:
        columns = columns - columns[0]
    norms = np.linalg.norm(columns, axis=0)
    return (
        int(np.linalg.matrix_rank(columns[:, norms > 0] / norms[norms > 0])) if norms.any() else 0
    )


def _notes(model: Any) -> list[str]:
    """Pass on the fit's notes, and say which of its parts the chains took as known."""
    fixed = {
        "the normal scores of the ranks": model.nonparanormal or "nonparanormal" in model._chosen,
        "the thresholds": model.thresholds_,
        "the lag coefficients": model.lags_,
        "the covariates' coefficients": np.size(model.covariate_coefficients_),
        "the number of factors": model.n_factors_,
        "the tails' degrees of freedom": np.isfinite(model.df_),
    }
    notes = model._notes + notes_on_rows(model)
    if parts := [part for part, used in fixed.items() if used]:
        notes.append(f"The chains take these from the fit, as if known: {'; '.join(parts)}.")
    if model.spectral_bound is not None:
        notes.append("spectral_bound holds for the fit only. The draws are not bounded.")
    return notes
