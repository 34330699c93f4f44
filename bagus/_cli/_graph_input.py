"""Reading the table, or the matrix, of ``bagus graph``."""

from argparse import Namespace
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from bagus import datasets
from bagus._cli._console import report, say
from bagus._cli._inputs import as_file, source_of
from bagus._io.arrivals import read_row_times
from bagus._io.tables import Table, read_table
from bagus._io.tables._answers import number_answers, without_codes
from bagus._io.tables._labels import find_subjects, settle_header
from bagus._io.tables._matrix import looks_like_covariance, read_matrix
from bagus._io.tables._variables import (
    label_rows,
    read_covariates,
    read_labels,
    read_weights,
    split_variables,
)


class GraphRows(NamedTuple):
    """A table's variables, and apart from them the columns that say something of each row.

    ``beside`` holds the arguments of ``fit``. ``ordinal`` names the columns that the user did, and
    ``in_words`` those whose answers were words.
    """

    data: pd.DataFrame
    groups: pd.Series | None
    beside: dict[str, Any]
    ordinal: list[str]
    in_words: list[str]
    times: pd.Series | None

    def dated(self) -> "GraphRows":
        """Add the times to the rows' labels, where an estimator looks for them."""
        if self.times is None:
            return self
        index = pd.MultiIndex.from_arrays(
            [self.data.index, self.times], names=[None, self.times.name]
        )
        return self._replace(
            data=self.data.set_axis(index),
            groups=None if self.groups is None else self.groups.set_axis(index),
            beside={name: part.set_axis(index) for name, part in self.beside.items()},
        )


def load_variables(arguments: Namespace) -> GraphRows:
    """Read the rows, and name the columns left out."""
    table, decimal = _load_table(arguments), arguments.decimal
    if looks_like_covariance(table, decimal):
        raise ValueError(
            "The file looks like a covariance or correlation matrix, not rows of data. Give "
            "--covariance N, where N is the number of rows that it was computed from."
        )
    table = settle_header(table, decimal, is_given=arguments.header)
    uses = _other_uses(table, arguments)
    ordinal = [table.find(name, "ordinal").name for name in arguments.ordinal or []]
    dropped = [table.find(name, "drop").name for name in arguments.drop]
    labels = [name for name, option in uses.items() if option != "covariates"]
    table = without_codes(table, arguments.missing, labels)
    table, in_words = number_answers(
        table, arguments.levels, [*uses, *dropped], is_asked=arguments.ordinal is not None
    )
    if arguments.adapt and arguments.subjects is None and not arguments.sparse:
        arguments.subjects = find_subjects(table, [*uses, *dropped])
        uses |= {} if arguments.subjects is None else {arguments.subjects: "subjects"}
    data, table = split_variables(table, decimal, dropped, uses)
    if absent := [name for name in ordinal if name not in data]:
        raise ValueError(
            f"--ordinal names {absent[0]!r}, which is not read as a variable. If its answers are "
            "words, give them from the lowest up as --levels."
        )
    data.index = label_rows(table, list(data.columns))

    def labels_in(option: str) -> pd.Series | None:
        if (name := getattr(arguments, option)) is None:
            return None
        return pd.Series(read_labels(table, name, option), name=table.find(name, option).name)

    times = None
    if arguments.lags or arguments.auto or arguments.adapt:
        data, table, times = _with_times(data, table, labels_in("subjects"), arguments)
    beside: dict[str, Any] = {"subjects": labels_in("subjects")}
    if names := [name for name, option in uses.items() if option in ("covariates", "categories")]:
        categories = [name for name in names if uses[name] == "categories"]
        beside["covariates"] = read_covariates(table, names, decimal, categories)
    if arguments.weights is not None:
        beside["sample_weight"] = pd.Series(read_weights(table, arguments.weights, decimal))
    size = f"Read {len(data):,} rows of {data.shape[1]:,} variables"
    n_missing = int(data.isna().to_numpy().sum())
    size += f", with {n_missing:,} missing cells." if n_missing else "."
    report([size, *table.notes.remarks], table.notes.doubts)
    groups = labels_in("group")
    return GraphRows(
        data,
        None if groups is None else groups.astype(object).set_axis(data.index),
        {name: part.set_axis(data.index) for name, part in beside.items() if part is not None},
        ordinal,
        in_words,
        times,
    )


def _with_times(
    data: pd.DataFrame, table: Table, subjects: pd.Series | None, arguments: Namespace
) -> tuple[pd.DataFrame, Table, pd.Series | None]:
    """Find the rows' times, and put the rows in that order if lags were asked for."""
    are_needed = bool(arguments.lags or arguments.auto)
    times = read_row_times(table, list(data.columns), subjects, are_needed=are_needed)
    if times is None:
        return data, table, None
    if arguments.adapt and times.name in data:
        data = data.drop(columns=times.name)
        table.notes.remarks.append(f"Took {times.name!r} as each subject's time.")
    if not are_needed:
        return data, table, times
    people = np.zeros(len(times)) if subjects is None else pd.factorize(subjects)[0]
    order = np.lexsort([times, people])
    if (np.diff(order)[np.diff(people[order]) == 0] < 0).any():
        table.notes.remarks.append(f"Sorted the rows by {times.name!r}.")
    return data.iloc[order], table.take(order), times.iloc[order]


def load_covariance(arguments: Namespace) -> pd.DataFrame:
    """Read a covariance or correlation matrix, labelled both ways."""
    table = _load_table(arguments)
    matrix = read_matrix(table, decimal=arguments.decimal, drop=arguments.drop)
    size = f"Read a matrix of {len(matrix):,} variables."
    report([size, *table.notes.remarks], table.notes.doubts)
    return matrix


def _other_uses(table: Table, arguments: Namespace) -> dict[str, str]:
    """Give, for each column that is not a variable, the option that names it."""
    uses: dict[str, str] = {}
    for option in ("covariates", "categories", "weights", "subjects", "group"):
        given = getattr(arguments, option) or []
        for name in [given] if isinstance(given, str) else given:
            name = table.find(name, option).name
            if uses.setdefault(name, option) == "covariates" and option == "categories":
                uses[name] = option
            if uses[name] != option:
                raise ValueError(f"--{uses[name]} and --{option} both name {name!r}. Choose one.")
    return uses


def _load_table(arguments: Namespace) -> Table:
    source = source_of(arguments) if arguments.example is None else as_file(_example_variables())
    return read_table(source, encoding=arguments.encoding, sheet=arguments.sheet)


def _example_variables() -> pd.DataFrame:
    say("In the example's true graph, each variable is joined to the next two.")
    samples = datasets.make_samples(datasets.make_precision("ar2", 12), 500, random_state=0)
    return pd.DataFrame(np.round(samples, 6), columns=[f"x{number}" for number in range(1, 13)])
