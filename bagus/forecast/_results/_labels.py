"""Indexing results as the user's table was."""

from __future__ import annotations

from collections.abc import Collection, Hashable, Iterable, Mapping
from dataclasses import dataclass
from typing import Any

import pandas as pd

from bagus._utils._messages import list_names
from bagus.forecast._data._panel import Panel, plain_name


@dataclass(frozen=True)
class Labels:
    series: Any = "series"  # a list, if several columns name the series
    time: Any = "time"
    period: str | None = None  # the frequency, if its times were periods
    lone_name: Hashable = None
    is_wide: bool = False

    @classmethod
    def of(cls, panel: Panel) -> Labels:
        return cls(*panel.names, panel.period, panel.lone_name, panel.is_wide)

    def of_series(self, names: Iterable[Any]) -> pd.Index:
        if isinstance(self.series, list):
            return pd.MultiIndex.from_tuples(list(names), names=self.series)
        return pd.Index(list(names), name=self.series, tupleize_cols=False)

    def of_times(self, times: Any) -> pd.Index:
        return (times.to_period(self.period) if self.period else times).rename(self.time)

    def of_steps(self, times: Mapping[Hashable, pd.Index]) -> pd.Index:
        first, *others = times.values()
        return self.with_names(times, self.of_times(first.append(others)))

    def with_names(self, parts: Mapping[Hashable, Any], rows: pd.Index) -> pd.Index:
        """Put the series' names before the labels of their rows, unless there is a lone one."""
        if list(parts) == [None]:
            return rows
        names = self.of_series(parts).repeat([len(each) for each in parts.values()])
        levels = [x.get_level_values(level) for x in (names, rows) for level in range(x.nlevels)]
        return pd.MultiIndex.from_arrays(levels)

    def stacked(self, tables: Mapping[Hashable, pd.DataFrame]) -> pd.DataFrame:
        whole = pd.concat(tables.values())
        return whole.set_axis(self.with_names(tables, whole.index))


def chosen_names(
    series: Any, known: Collection[Hashable], errors: Mapping[Hashable, str]
) -> list[Hashable]:
    """Read a name or a list of names; None stands for all."""
    if series is None:
        return list(known)
    is_one = isinstance(series, str | bytes) or not isinstance(series, Iterable)
    is_one = is_one or (isinstance(series, tuple) and (series in known or series in errors))
    names = list(dict.fromkeys(map(plain_name, [series] if is_one else series)))
    for name in names:
        if name not in known and name in errors:
            raise ValueError(f"The series {name!r} failed. {errors[name]}")
        if name not in known:
            raise ValueError(
                f"There is no series {name!r}. Choose among {list_names(list(known))}."
            )
    if not names:
        raise ValueError("series is empty. Name at least one, or leave it out.")
    return names
