"""Score SeriesForecaster on fifteen public tasks, beside the published results of large networks.

With --members it removes each member in turn instead. That uses only windows before the tested
ones, a third of each large panel's series, and a few windows of each task. With --smoothers it
removes each of the two smoothers, and forecasts each of those series of M3 alone.

Run with BAGUS_DATA naming the folder of the data files; docs/data.md says where they come from.
"""

from collections.abc import Callable
from contextlib import AbstractContextManager, nullcontext
from functools import partial
from unittest import mock

import joblib
import numpy as np
import pandas as pd
from _public_tasks import TASKS, Task
from _report import Report, make_parser

from bagus.forecast import SeriesForecaster
from bagus.forecast._models._autoregression import Autoregression
from bagus.forecast._models._smoothing import Smoother
from bagus.forecast._networks import _averaging
from bagus.forecast._networks._panel_season import PanelSeason

DECILES = np.arange(1, 10) / 10
WINDOWS_OF_A_PANEL, WINDOWS_OF_A_SERIES = 2, 8
SMOOTHERS = ["Theta", "damped smoothing"]
Method = Callable[[pd.DataFrame, pd.Index], np.ndarray]  # gives deciles by series and time


def by_bagus(past: pd.DataFrame, times: pd.Index, alone: bool = False) -> np.ndarray:
    model = SeriesForecaster(cross_learning=not alone, progress=False)
    ahead = model.fit(past).forecast(until=times[-1])
    cells = pd.MultiIndex.from_product([past.columns, times])
    return ahead.quantiles(DECILES).loc[cells].to_numpy().reshape(past.shape[1], len(times), -1)


def by_naive(season: int, past: pd.DataFrame, times: pd.Index) -> np.ndarray:
    cycle = past.ffill().bfill().tail(season).to_numpy().T
    return np.tile(cycle[:, np.arange(len(times)) % season, None], len(DECILES))


def score(task: Task, table: pd.DataFrame, origins: range, method: Method) -> pd.Series:
    """Give the median's MASE, the weighted quantile loss, and the coverage of 80% intervals."""
    windows = []
    for origin in origins:
        past, future = table[:origin], table[origin : origin + task.steps]
        present = past.notna().any() & future.notna().any()
        past, actual = past.loc[:, present], future.loc[:, present].to_numpy().T
        errors = actual[..., None] - method(past, future.index)
        units = past.diff(task.season).abs().mean().replace(0, np.nan).to_numpy()
        cells = {
            "size": np.abs(actual),
            "scaled": np.abs(errors[..., 4]) / units[:, None],
            "loss": 2 * np.mean(errors * (DECILES - (errors < 0)), axis=2),
            "inside": errors[..., 0] * errors[..., -1] <= 0,
        }
        windows.append(pd.DataFrame({x: each[~np.isnan(actual)] for x, each in cells.items()}))
    means = pd.concat(windows).mean()
    return pd.Series(
        {"mase": means["scaled"], "wql": means["loss"] / means["size"], "coverage": means["inside"]}
    )


def beside_the_reference(task: Task) -> pd.Series:
    table = task.load()
    origins = task.origins(len(table))
    naive = score(task, table, origins, partial(by_naive, task.season))["mase"]
    if not np.isclose(naive, task.naive_mase, rtol=2e-3):
        raise ValueError(f"The naive MASE is {naive:.4f}, and {task.naive_mase} is published.")
    ours = score(task, table, origins, by_bagus)
    ratios = {"mase_ratio": ours["mase"] / task.mase, "wql_ratio": ours["wql"] / task.wql}
    percents = {"wql": 100 * ours["wql"], "published_wql": 100 * task.wql}
    return pd.Series({**ours, "published_mase": task.mase, **percents, **ratios})


def without(member: str | None) -> AbstractContextManager:
    if member in _averaging.MEMBERS:
        grid = _averaging._GRID
        return mock.patch.object(
            _averaging, "_GRID", grid[grid[:, _averaging.MEMBERS.index(member)] == 0]
        )
    if member == "panel's season":
        return mock.patch.object(PanelSeason, "of", return_value=PanelSeason())
    if member == "autoregressions":
        return mock.patch.object(Autoregression, "fit", return_value=[])
    if member is None:
        return nullcontext()
    fit = Smoother.fit
    return mock.patch.object(Smoother, "fit", lambda x: [y for y in fit(x) if y.name != member])


def before_the_test(task: Task, member: str | None, alone: bool) -> pd.Series:
    table = task.load()
    tested, n_series = task.origins(len(table)), table.shape[1]
    n_windows = min(len(tested), WINDOWS_OF_A_PANEL if n_series > 1 else WINDOWS_OF_A_SERIES)
    origins = range(tested[0] - n_windows * task.steps, tested[0], task.steps)
    with without(member):
        thinned = table.iloc[:, :: 3 if n_series > 100 else 1]
        return score(task, thinned, origins, partial(by_bagus, alone=alone))


def main() -> None:
    parser = make_parser(__doc__)
    parser.add_argument("--members", action="store_true", help="remove each member in turn")
    parser.add_argument("--smoothers", action="store_true", help="remove each, with series alone")
    parser.add_argument("--n-jobs", type=int)
    options = parser.parse_args()

    alone = options.smoothers
    tasks = {name: each for name, each in TASKS.items() if name.startswith("M3") or not alone}

    def each_task(work: Callable[..., pd.Series], *arguments: object) -> pd.DataFrame:
        jobs = (joblib.delayed(work)(task, *arguments) for task in tasks.values())
        return pd.DataFrame(joblib.Parallel(options.n_jobs)(jobs), pd.Index(tasks, name="task"))

    if options.members or alone:
        whole, rows = each_task(before_the_test, None, alone), {}
        members = [*_averaging.MEMBERS, "panel's season", *SMOOTHERS, "autoregressions"]
        for member in SMOOTHERS if alone else members:
            ratios = (each_task(before_the_test, member, alone) / whole)[["mase", "wql"]]
            rows[member] = {**np.exp(np.log(ratios).mean()), "worst_wql": ratios["wql"].max()}
        table = pd.DataFrame(rows).T.rename_axis("member")
        name = "smoothers" if alone else "members"
    else:
        table, name = each_task(beside_the_reference), "public_tasks"
        table.loc["Geometric mean"] = np.exp(np.log(table.filter(like="ratio")).mean())
    print(table.to_string(float_format="{:.3f}".format, na_rep=""))
    Report.from_options(options).save_table(table, name)


if __name__ == "__main__":
    main()
