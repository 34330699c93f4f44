"""Moving each series' forecast by what the others show: their news, their leads, a scenario."""

from __future__ import annotations

from collections.abc import Hashable
from dataclasses import replace

import numpy as np

from bagus._utils._messages import list_names
from bagus._utils._typing import FloatArray
from bagus.forecast._engine._past import seasonally_adjusted
from bagus.forecast._engine._series import SingleForecast
from bagus.forecast._engine._window import Forecasts, Window
from bagus.forecast._errors._adjusted import PartlyKnown
from bagus.forecast._errors._joint import Place

# The steps in which leaders, and news, lose the share of their say that they do not explain.
_LEADS_FADING, _NEWS_FADING = 4, 2
_NOWCAST = "Other series have reported some of these steps, and the forecast allows for their news."


def informed(window: Window) -> Forecasts:
    """Give the forecasts, each with its place in the joint distribution."""
    forecasts = window.forecasts
    if window.has_news or window.section.followers:
        forecasts = _with_news(window)
    if window.given:
        forecasts = _in_scenario(window, forecasts)
    places = {x: Place(window, window.section.columns[x], rows) for x, rows in window.rows.items()}
    return {name: each._replace(place=places[name]) for name, each in forecasts.items()}


def _with_news(window: Window) -> Forecasts:
    section, unknown, forecasts = window.section, window.unknown, dict(window.forecasts)
    table = np.pad(section.values, [(0, window.first + len(unknown) - len(section.times)), (0, 0)])
    plain, led = (each.autoregression.forecast(table, unknown) for each in section.dynamics)
    news, narrowing = _nowcast(window)
    for name, forecast in window.forecasts.items():
        if (window.rows[name] < 0).any():
            continue
        cells = window.rows[name], window.section.columns[name]
        shifts, ratios = news[cells], narrowing[cells]
        notes = [_NOWCAST] if shifts.any() and not unknown[cells[0][0]].all() else []
        if cells[1] in section.followers:
            more, ratios = _by_leaders(window, name, led[cells], plain[cells], ratios)
            shifts, notes = shifts + more, [*notes, _about_leaders(window, cells[1])]
        forecasts[name] = _moved(window, name, forecast, shifts, ratios, notes)
    return forecasts


def _nowcast(window: Window) -> tuple[FloatArray, FloatArray]:
    """Give each cell's shift and narrowing.

    The mistakes in a weak link add up over many steps, so its news counts for less at each.
    """
    section, unknown = window.section, window.unknown
    narrowing = window.errors(section.graph.covariance).narrowing()
    has_news = unknown & ~np.isnan(window.news).all(axis=1, keepdims=True)
    n_steps = np.maximum(np.cumsum(has_news, axis=0), 1)
    explained = 1 - np.take_along_axis(narrowing, unknown.argmax(axis=0)[None], axis=0) ** 2
    kept = explained ** ((n_steps - 1) / _NEWS_FADING)
    shocks = kept * section.graph.covariance.filled(window.news)
    lost = np.cumsum(has_news * (1 - kept) ** 2, axis=0) / n_steps
    shifts = section.dynamics[1].respond(shocks[..., None], unknown)[..., 0]
    return shifts, np.sqrt(narrowing**2 + lost * (1 - narrowing**2))


def _by_leaders(
    window: Window, name: Hashable, led: FloatArray, plain: FloatArray, ratios: FloatArray
) -> tuple[FloatArray, FloatArray]:
    """Give the shifts and the narrowing that a series' leaders bring.

    The more of its variance they explain, the less its own forecast counts. Beyond the lead
    their equation is an extrapolation, so it fades, and the sooner the less it explains.
    """
    model, forecast = window.section.models[name], window.forecasts[name]
    series, transform, profile = model.series, model.transform, seasonally_adjusted(model)[1]
    index = series.grid.following(len(series.values), len(led))
    season, effects = profile[series.phases(index, len(profile))], forecast.effects
    assert effects is not None
    led, plain = (
        transform.forward_or_floor(effects.put_back(transform.inverse(each + season)))
        for each in (led, plain)
    )
    lead = max(each.lag for each in window.section.followers[window.section.columns[name]].leads)
    explained = 1 - ratios**2
    kept = explained[0] ** (np.maximum(np.arange(len(led)) + 1 - lead, 0) / _LEADS_FADING)
    shifts = kept * (led - plain + explained * (plain - _centre(window, name, forecast)))
    return shifts, np.sqrt(1 - kept * (2 - kept) * explained)


def _about_leaders(window: Window, column: int) -> str:
    names = list(window.section.models)
    leaders = dict.fromkeys(names[x] for x, _ in window.section.followers[column].leads)
    return f"It follows the past of {list_names(list(leaders))}, which the forecast allows for."


def _in_scenario(window: Window, forecasts: Forecasts) -> Forecasts:
    models, names = window.section.models, list(window.section.models)
    departures = [
        (models[x].transform.forward(each) - _centre(window, x, forecasts[x]))[~np.isnan(each)]
        for x, each in window.given.items()
    ]
    before = window.errors(window.section.graph.covariance)
    after = replace(before, given=window.given_cells)
    effects = after.effects_of_given(np.concatenate(departures))
    ratios, moved = after.narrowing() / np.maximum(before.narrowing(), 1e-9), dict(forecasts)
    for name, forecast in forecasts.items():
        cells = window.rows[name], window.section.columns[name]
        if (cells[0] < 0).any():
            continue
        parts = np.array([each[cells] for each in effects.values()])
        shifts = parts.sum(axis=0)
        new = _moved(window, name, forecast, shifts, np.minimum(ratios[cells], 1), [])
        if name in window.given:
            new = new._replace(distribution=PartlyKnown(new.distribution, window.given[name]))
        # Each part is put in the series' units. What a narrower skew adds is shared by their sizes.
        parts *= models[name].transform.slope(_centre(window, name, forecast) + shifts / 2)
        rest = new.distribution.mean() - forecast.distribution.mean() - parts.sum(axis=0)
        parts += rest * np.abs(parts) / np.maximum(np.abs(parts).sum(axis=0), 1e-300)
        shares = {names[column]: each for column, each in zip(effects, parts, strict=True)}
        moved[name] = new._replace(contributions=shares)
    return moved


def _moved(
    window: Window,
    name: Hashable,
    forecast: SingleForecast,
    shifts: FloatArray,
    ratios: FloatArray,
    notes: list[str],
) -> SingleForecast:
    if not shifts.any():
        return forecast
    distribution = window.section.models[name].moved(forecast.distribution, shifts, ratios)
    return forecast._replace(distribution=distribution, notes=(*forecast.notes, *notes))


def _centre(window: Window, name: Hashable, forecast: SingleForecast) -> FloatArray:
    model = window.section.models[name]
    return model.transform.forward_or_floor(model.centre(forecast.distribution))
