"""The arguments that describe the rows, some of which may be left to the data."""

from dataclasses import replace
from numbers import Real
from typing import Any

import numpy as np

from bagus._model._observations import ObservationOptions
from bagus._utils._arguments import check_choice, check_count, check_number

AUTOMATIC = ("lags", "heavy_tails", "n_factors")


def is_auto(value: Any) -> bool:
    return isinstance(value, str) and value == "auto"


def fitted_arguments(model: Any) -> dict[str, int | bool]:
    """Return the value that a fit ended with, for each argument that may be "auto"."""
    values = model.lags_, bool(np.isfinite(model.df_)), model.n_factors_
    return dict(zip(AUTOMATIC, values, strict=True))


def left_to_the_fit(
    estimator: Any, given: ObservationOptions, final: ObservationOptions
) -> tuple[set[str], ObservationOptions]:
    """Name the arguments that the fit has set unasked, and give the options without them."""
    fields = {
        "lags": "lags",
        "trend": "trend",
        "heavy_tails": "df",
        "n_factors": "n_factors",
        "nonparanormal": "smooth_scores",
        "compositional": "composition",
    }
    changed = {
        name for name in fields if getattr(given, fields[name]) != getattr(final, fields[name])
    }
    chosen = {name for name in changed if getattr(estimator, name, None) is None}
    return chosen, replace(final, **{fields[name]: getattr(given, fields[name]) for name in chosen})


def observation_options(estimator: Any, *, allow_auto: bool = False) -> ObservationOptions:
    """Check the arguments that describe the rows. One left to the data starts as off."""
    for flag in ("assume_centered", "adapt"):
        check_choice(flag, getattr(estimator, flag), (True, False))
    for flag in ("nonparanormal", "compositional"):
        if getattr(estimator, flag) is not None:
            check_choice(flag, getattr(estimator, flag), (True, False))
    given = {name: getattr(estimator, name) for name in AUTOMATIC}
    for name in AUTOMATIC:
        if is_auto(given[name]) and not allow_auto:
            raise ValueError(
                f"{name}='auto' is chosen by held-out likelihood, which only BagusCV does. "
                f"Use that, or give {'True or ' * (name == 'heavy_tails')}a number."
            )
        if given[name] is None or is_auto(given[name]):
            given[name] = False if name == "heavy_tails" else 0
    return ObservationOptions(
        estimator.assume_centered,
        bool(estimator.nonparanormal),
        n_factors=check_count("n_factors", given["n_factors"], 0),
        df=_degrees_of_freedom(given["heavy_tails"]),
        lags=check_count("lags", given["lags"], 0),
    )


def _degrees_of_freedom(heavy_tails: Any) -> float | None:
    if isinstance(heavy_tails, bool | np.bool_):
        return None if heavy_tails else np.inf
    if isinstance(heavy_tails, Real) and heavy_tails == 0:
        return np.inf
    return check_number("heavy_tails, unless it is True or False,", heavy_tails)
