"""Fitting the estimator that the options of ``bagus graph`` call for."""

from argparse import Namespace
from dataclasses import dataclass, field
from typing import Any

import pandas as pd

from bagus import BagusCV, BagusIC, JointBagus, SparseBagus
from bagus._cli._console import say
from bagus._cli._graph_input import GraphRows, load_covariance, load_variables
from bagus._estimators._row_arguments import AUTOMATIC, fitted_arguments
from bagus._estimators._tuning._row_model_search import ROWS_PER_PARAMETER
from bagus._model._observations import tied_columns
from bagus._utils._memory import ARRAYS_PER_FIT, fits_in_memory
from bagus._utils._messages import collecting_warnings
from bagus._utils._notes import Option

_OF_ROWS = (
    *("group", "covariates", "categories", "subjects", "weights", "centrality"),
    *("auto", "lags", "heavy_tails", "ordinal", "compositional"),
)
_DENSE_ONLY = ("covariance", "fdr", "n_factors", *_OF_ROWS)
_ARRAYS_FOR_FOLDS = 10
# For each option, those that it cannot go with.
_CONFLICTS = {
    "covariance": (*_OF_ROWS, "nonparanormal", "missing", "levels"),
    "sparse": _DENSE_ONLY,
    "centrality": ("group",),
    "compositional": ("ordinal", "nonparanormal", "levels"),
}


@dataclass(frozen=True)
class GraphFit:
    """A fitted estimator, and what it was fitted to."""

    model: Any
    data: pd.DataFrame
    beside: dict[str, Any] = field(default_factory=dict)


def fit_graph(arguments: Namespace) -> GraphFit:
    """Fit to a covariance matrix, to several groups of rows, or to one."""
    options = _model_options(arguments)
    model: Any
    if arguments.covariance is not None:
        matrix = load_covariance(arguments)
        model = BagusIC(criterion=arguments.criterion or "ebic", **options)
        return GraphFit(model.fit_covariance(matrix, arguments.covariance), matrix)
    rows = load_variables(arguments).dated()
    if arguments.sparse or _outgrows_memory(arguments, rows.data.shape[1]):
        if arguments.criterion == "cv":
            raise ValueError("SparseBagus has no cross-validation. Use --criterion ebic, or none.")
        model = SparseBagus(
            criterion=arguments.criterion,
            nonparanormal=bool(arguments.nonparanormal),
            adapt=arguments.adapt,
            n_jobs=arguments.jobs,
        )
        return GraphFit(model.fit(rows.data), rows.data)
    options |= _ordinal_columns(arguments, rows)
    if rows.groups is not None:
        if arguments.adapt or "auto" in options.values():
            options = _chosen_on_largest_group(rows, rows.groups, options)
        model = JointBagus(**options)
    elif arguments.criterion in (None, "cv"):
        model = BagusCV(**options)
    else:
        model = BagusIC(criterion=arguments.criterion, **options)
    model.fit(rows.data, rows.groups, **rows.beside)
    return GraphFit(model, rows.data, rows.beside)


def _model_options(arguments: Namespace) -> dict[str, Any]:
    """Return the estimator's arguments, refusing options that cannot all be honoured."""
    for name, others in _CONFLICTS.items():
        for other in others:
            if _is_given(arguments, name) and _is_given(arguments, other):
                raise ValueError(
                    f"{Option(name).flag} cannot go with {Option(other).flag}. Leave one out."
                )
    options = {"n_jobs": arguments.jobs, "adapt": arguments.adapt}
    for name in ("nonparanormal", "compositional"):
        if getattr(arguments, name) is not None:
            options[name] = getattr(arguments, name)
    for name in AUTOMATIC:
        if (value := getattr(arguments, name)) is not None or arguments.auto:
            options[name] = "auto" if value is None else value
    needs_folds = "auto" in options.values() or arguments.group is not None
    if arguments.covariance is not None and (needs_folds or arguments.criterion == "cv"):
        raise ValueError(
            "Cross-validation needs the rows. With --covariance, use --criterion bic or ebic, "
            "and give --n-factors a number."
        )
    if needs_folds and arguments.criterion not in (None, "cv"):
        raise ValueError("--group and auto choose by cross-validation. Leave out --criterion.")
    return options


def _is_given(arguments: Namespace, name: str) -> bool:
    return arguments.ordinal is not None if name == "ordinal" else bool(getattr(arguments, name))


def _ordinal_columns(arguments: Namespace, rows: GraphRows) -> dict[str, list[str]]:
    """Take answers in words as ordinal, and also the columns named or found."""
    is_free = not arguments.compositional and arguments.heavy_tails in (None, "auto", 0)
    names = rows.ordinal + rows.in_words * is_free
    if arguments.ordinal == [] or (arguments.ordinal is None and arguments.auto and is_free):
        names += list(rows.data.columns[tied_columns(rows.data.to_numpy())])
    if arguments.ordinal == [] and not names:
        say("No column has few enough values to be taken as ordinal. Name them after --ordinal.")
    return {"ordinal": list(dict.fromkeys(names))} if names else {}


def _outgrows_memory(arguments: Namespace, p: int) -> bool:
    """Tell whether only `SparseBagus` can hold this many variables, and if so say that it will."""
    if fits_in_memory(
        p, ARRAYS_PER_FIT + _ARRAYS_FOR_FOLDS * (arguments.criterion in (None, "cv"))
    ):
        return False
    cause = f"{p:,} variables are too many for dense matrices on this machine"
    if unmet := [Option(name).flag for name in _DENSE_ONLY if _is_given(arguments, name)]:
        raise MemoryError(f"{cause}, and SparseBagus cannot do {', '.join(unmet)}. Leave that out.")
    say(f"{cause}, so this uses SparseBagus, as --sparse does.")
    return True


def _chosen_on_largest_group(
    rows: GraphRows, groups: pd.Series, options: dict[str, Any]
) -> dict[str, Any]:
    largest = groups.value_counts().idxmax()
    own = (groups == largest).to_numpy()
    beside = {name: part[own] for name, part in rows.beside.items()}
    with collecting_warnings([]):  # The joint fit gives them for every group.
        model = BagusCV(**options).fit(rows.data[own], **beside)
    found, unasked = fitted_arguments(model), set(model._chosen)
    # A joint fit has ranks in place of smooth scores, and a lag in place of a trend.
    found["nonparanormal"] = True
    if "trend" in unasked:
        found["lags"], unasked = max(found["lags"], 1), unasked | {"lags"}
    most = groups.value_counts().min() // ROWS_PER_PARAMETER
    chosen = {
        name: value
        for name, value in found.items()
        if options.get(name) == "auto" or (name in unasked and value <= most)
    }
    if listed := ", ".join(f"{name}={value}" for name, value in chosen.items()):
        say(f"Chosen by held-out likelihood in the largest group, {largest!r}: {listed}.")
    return options | chosen
