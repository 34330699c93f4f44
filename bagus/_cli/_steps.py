"""``bagus forecast`` by steps: with ``--steps``, or for a file of days or longer steps."""

import datetime as dt
import math
from argparse import Namespace
from collections.abc import Hashable
from typing import Any

import pandas as pd

from bagus._cli._calendar import calendar_files, load_calendar
from bagus._cli._console import report, say
from bagus._cli._inputs import example_label
from bagus._cli._model_files import held_in, refuse_to_shorten
from bagus._cli._outputs import TABLE_FORMATS, check_outputs, picture, write_tables
from bagus._cli._panel import are_alike, ids_of, labels_of, levels_of, load_scenario, names_by
from bagus._cli._steps_input import is_running_total, load_input, load_regressor, usual_horizon
from bagus._cli._steps_text import SUM, describe_steps
from bagus._io.tables import counted
from bagus._utils._notes import Option
from bagus.forecast import SeriesForecast, SeriesForecaster
from bagus.forecast._data._matching import as_list
from bagus.forecast._data._stamps import side_in_name

_FOR_DAYS = (
    *("date", "days", "title", "handle_time", "handle_time_column", "service_level"),
    *("answer_time", "patience", "shrinkage", "max_occupancy", "abandoned_column", "wait_column"),
)
_MOST_PANELS = 12


def run(arguments: Namespace) -> int:
    """Forecast every series of the file, write the files and print the tables."""
    for name in _FOR_DAYS:
        if getattr(arguments, name) is not None and (name != "days" or arguments.steps):
            what = "--steps" if arguments.steps else "A file with no times of day"
            raise ValueError(f"{what} cannot go with {Option(name).flag}, which is for whole days.")
    saved = [arguments.save_model] if arguments.save_model else []
    given = [arguments.given] if arguments.given else []
    check_outputs(arguments, TABLE_FORMATS, saved, [*calendar_files(arguments), *given])
    held = (
        held_in(saved[0], arguments.model, SeriesForecaster, arguments.overwrite) if saved else {}
    )
    series, errors = load_input(arguments)
    regressors = dict(load_regressor(text, arguments) for text in arguments.regressor)
    scenario = load_scenario(arguments, series) if given else {}
    model, names = _model(arguments, series, regressors)
    refuse_to_shorten(arguments.save_model, held, model._times_held())
    paths = {names.get(x, x): each for x, each in scenario.items()} or None
    ahead = model.forecast(**_horizon(arguments, model, regressors), given=paths)
    errors |= {str(name): error for name, error in ahead.errors.items()}
    report(dict.fromkeys([*model.notes_, *ahead.notes]))
    whole = None
    if len(ahead._forecasts) > 1 and not errors:
        if arguments.sum or model.hierarchy is not None or are_alike(series, arguments):
            whole = _sum_of(ahead)
        else:
            say("The series may measure unlike things, so there is no sum. --sum asks for it.")

    level, table = arguments.level, ahead.summary_frame(arguments.level)
    totals = _totals(ahead, level)
    if running := [x for x, each in series.items() if is_running_total(each)]:
        say(
            "Running totals are not added up again over the steps. --cumulative forecasts each "
            "step's own amount."
        )
        totals = (
            totals[:0]
            if running == [""]
            else totals.drop([names[x] for x in running], errors="ignore")
        )
    sheets = {"forecast": _sheet(table), "total": _sheet(totals)}
    if whole is not None:
        sheets["sum"] = _sheet(whole.summary_frame(level))
        if levels := [ahead.aggregate(by=each) for each in model.hierarchy or () if each]:
            sums = pd.concat([_sheet(each.summary_frame(level)) for each in levels])
            sheets["levels"] = sums[[x for x in sheets["forecast"] if x in sums]].fillna("")
    if paths:
        moves = ahead.contributions().rename(columns=_as_text).rename_axis(columns="given")
        sheets["contributions"] = _sheet(moves.stack().to_frame("contribution"))
    if arguments.save_model is not None:
        model.save(arguments.save_model)
        say(f"Wrote {arguments.save_model}")
    for path in arguments.out:
        write_tables(path, sheets, {"level": level, "errors": errors})
    if arguments.plot is not None:
        _draw(ahead, whole, arguments)
    totals = sheets["total"]
    if whole is not None and not running:
        totals = pd.concat([totals, _totals(whole, level).assign(**{totals.columns[0]: SUM})])
    text = describe_steps(sheets["forecast"], totals.fillna(""), level)
    print("\n\n".join(filter(None, [example_label(arguments), text])))
    return 1 if errors else 0


def _horizon(
    arguments: Namespace, model: SeriesForecaster, regressors: dict[str, dict[str, pd.Series]]
) -> dict[str, Any]:
    if arguments.steps is not None:
        return {"steps": arguments.steps}
    held = {str(name): each.values for name, each in model._panel.inputs.items()}
    if arguments.days is not None:
        last = max(each.last_valid_index() for each in held.values() if each.count())
        return {"until": pd.Timestamp(last).date() + dt.timedelta(arguments.days)}
    steps = usual_horizon(held, list(regressors.values()))
    say(f"Forecasting {counted(steps, 'step')}; --steps chooses another number.")
    return {"steps": steps}


def _model(
    arguments: Namespace, series: dict[str, pd.Series], regressors: dict[str, dict[str, pd.Series]]
) -> tuple[SeriesForecaster, dict[str, Hashable]]:
    """Fit or update the model, and give its name for each of the file's series."""
    calendar = load_calendar(arguments)
    parameters = calendar.parameters | {"n_jobs": arguments.jobs}
    if arguments.no_cross_learning:
        parameters["cross_learning"] = False
    if arguments.season_length:
        parameters["season_length"] = arguments.season_length
    # The reader of times of day has already applied these options.
    if all(getattr(each.index, "is_normalized", True) for each in series.values()):
        parameters |= {x: value for x in ("stamps", "absent") if (value := getattr(arguments, x))}
    model, ids = SeriesForecaster(), None
    if arguments.model is None and arguments.correct:
        raise ValueError("--correct changes what a saved model holds, so it needs --model.")
    if arguments.model is not None:
        if not arguments.model.is_file():
            raise FileNotFoundError(
                f"There is no model {arguments.model}. Make one with --save-model."
            )
        model = SeriesForecaster.load(arguments.model)
        if list(series) == [""]:
            series = _matched(series[""], model, arguments.correct)
        elif model.hierarchy is not None or isinstance(model._labels.series, list):
            ids = as_list(model._labels.series)
    if arguments.hierarchy:
        if list(series) == [""]:
            raise ValueError("--hierarchy needs several series. Name them with --series-column.")
        ids = ids if arguments.model else ids_of(labels_of(series, arguments))
        parameters["hierarchy"] = levels_of(arguments.hierarchy, ids or [])
    names: dict[str, Hashable] = names_by(ids, series, arguments) if ids else {x: x for x in series}
    by_name = {
        name: _as_given({names.get(x, x): each for x, each in own.items()}, ids)
        for name, own in regressors.items()
    }
    known = {"exclude": arguments.exclude, "events": calendar.events, "regressors": by_name}
    y = _as_given({names[name]: each for name, each in series.items()}, ids)
    model.set_params(**parameters)
    if arguments.model is None:
        return model.fit(y, id_column=ids if ids and ids[1:] else None, **known), names
    return model.update(y, correct=arguments.correct, **known), names


def _matched(lone: pd.Series, model: SeriesForecaster, correct: bool) -> dict[str, pd.Series]:
    """Tell from its labels which of the model's series a file's lone one is, if it is any."""
    held, labels = model._times_held(), dict(lone.name if isinstance(lone.name, tuple) else ())
    if list(held) != [None]:
        names = [x for x in (*labels.values(), " / ".join(labels.values())) if x in held]
        return {names[0] if names else "": lone}
    known: Any = model._labels.lone_name
    # Where their times overlap, the values themselves show whether they are one series.
    if isinstance(known, tuple) and (correct or not lone.dropna().index.isin(held[None]).any()):
        for column, label in (each for each in known if isinstance(each, tuple)):
            if labels.get(column, label) != label:
                raise ValueError(
                    f"The model is of the {column} {label!r}, but the file is of "
                    f"{labels[column]!r}. Give each series a model of its own, or put them all in "
                    "one file. If they are one series, start the file with a row that is held."
                )
    return {"": lone}


def _as_given(series: dict[Any, pd.Series], ids: list[str] | None) -> pd.Series:
    heading = next(iter(series.values())).index.name
    time = heading if side_in_name(heading) else "time"
    if list(series) == [""]:
        return series[""].rename_axis(time)
    ids = ids if ids and (len(ids) == 1 or all(isinstance(x, tuple) for x in series)) else None
    return pd.concat(series, names=[*(ids or ["series"]), time]).rename(None)


def _as_text(name: Hashable) -> str:
    return " / ".join(name) if isinstance(name, tuple) else str(name or "given")


def _sum_of(ahead: SeriesForecast) -> SeriesForecast | None:
    try:
        whole = ahead.aggregate()
    except ValueError as error:
        say(f"There is no sum of the series. {error}")
        return None
    report(whole.notes)
    return whole


def _totals(ahead: SeriesForecast, level: float) -> pd.DataFrame:
    totals = ahead.total(level)
    return totals if isinstance(totals, pd.DataFrame) else pd.DataFrame([totals.to_dict()])


def _sheet(table: pd.DataFrame) -> pd.DataFrame:
    table = table.rename_axis(["time" if side_in_name(x) else x for x in table.index.names])
    table = table.reset_index(drop=table.index.names == [None])
    return table.assign(time=table["time"].astype(str)) if "time" in table else table


def _draw(ahead: SeriesForecast, whole: SeriesForecast | None, arguments: Namespace) -> None:
    names = list(ahead._forecasts)
    if len(names) > _MOST_PANELS:
        say(f"The picture shows only the first {_MOST_PANELS} series.")
    panels = [(ahead, name) for name in names[:_MOST_PANELS]] + ([(whole, None)] if whole else [])
    across = min(len(panels), 2)
    shape = (math.ceil(len(panels) / across), across)
    with picture(arguments.plot, shape, (8.5, 4.2), example_label(arguments)) as axes:
        for ax, (forecast, name) in zip(axes.flat, panels, strict=False):
            forecast.plot(arguments.level, series=name, ax=ax)
            if forecast is whole:
                ax.set_title(SUM.capitalize(), loc="left")
        for ax in axes.flat[len(panels) :]:
            ax.remove()
