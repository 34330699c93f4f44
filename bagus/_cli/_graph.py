"""``bagus graph``."""

from argparse import Namespace
from typing import Any

import pandas as pd

from bagus import JointBagus, SparseBagus
from bagus._cli._console import say
from bagus._cli._graph_fit import fit_graph
from bagus._cli._graph_input import load_covariance, load_variables
from bagus._cli._inputs import example_label
from bagus._cli._outputs import TABLE_FORMATS, check_outputs, picture, write_tables, writing
from bagus._estimators._row_arguments import AUTOMATIC
from bagus._utils._extras import import_extra
from bagus._utils._notes import Option, as_note

_MOST_DRAWN = 500
_FDR_OF_DIFFERENCES = 0.1


def run(arguments: Namespace) -> int:
    """Fit the graph, write the files and print the summary."""
    check_outputs(arguments, (*TABLE_FORMATS, ".graphml"))
    fit = fit_graph(arguments)
    model = result = fit.model
    # With groups, the rate is that of their differences, and not of their edges.
    if isinstance(model, JointBagus) and arguments.fdr is None:
        arguments.fdr = _FDR_OF_DIFFERENCES
    stated = {} if arguments.fdr is None else {"fdr": arguments.fdr}
    rate = {} if isinstance(model, JointBagus) else stated
    if rate:
        result = model.sample_posterior(fit.data, **fit.beside, n_jobs=arguments.jobs)
    central = {}
    if arguments.centrality:
        table = model.centrality(fit.data, **fit.beside, n_jobs=arguments.jobs)
        central["centrality"] = table.sort_values("strength", ascending=False).reset_index()

    for path in arguments.out:
        if path.suffix.lower() == ".graphml":
            with writing(path) as scratch:
                graph = result.to_networkx(**rate)
                import_extra("networkx", "GraphML").write_graphml(graph, scratch)
        else:
            about = {"variables": list(fit.data.columns), **rate}
            write_tables(path, _tables(model, result.edges(**rate), arguments.fdr) | central, about)
    if arguments.plot is not None:
        _draw(result, arguments)
    summary = str(result.summary(**stated))
    parts = [example_label(arguments), summary, *map(_centrality_text, central.values())]
    print("\n\n".join(filter(None, [*parts, _flags_for(model._notes)])))
    return 0


def read(arguments: Namespace) -> None:
    """Only read the input, to see whether that can be done."""
    (load_variables if arguments.covariance is None else load_covariance)(arguments)


def _tables(model: Any, edges: pd.DataFrame, fdr: float | None) -> dict[str, pd.DataFrame]:
    tables = {"edges": edges}
    if isinstance(model, JointBagus):
        listed = model.differences(fdr).map(
            lambda cell: ", ".join(cell) if isinstance(cell, tuple) else cell
        )
        tables["differences"] = listed.assign(fdr=fdr)
        return tables
    if getattr(model, "lags_", 0):
        tables["lagged_edges"] = model.lagged_edges()
    if getattr(model, "n_factors_", 0):
        loadings = model.loadings_.add_prefix("factor_")
        tables["loadings"] = loadings.rename_axis("variable").reset_index()
    return tables


def _centrality_text(table: pd.DataFrame) -> str:
    shown = {"variable": table["variable"]}
    for name in ("strength", "expected_influence", "betweenness"):
        digits = 0 if name == "betweenness" else 2
        shown[name.replace("_", " ")] = [
            f"{value:.{digits}f} ({lower:.{digits}f} to {upper:.{digits}f})"
            for value, lower, upper in table[[name, f"{name}_lower", f"{name}_upper"]].to_numpy()
        ]
    return f"Centrality, with 90% intervals\n\n{pd.DataFrame(shown).to_string(index=False)}"


def _draw(result: Any, arguments: Namespace) -> None:
    from bagus import plot

    several = isinstance(result, JointBagus)
    size = (11.0, 7.5) if several else (7.5, 7.5)
    with picture(arguments.plot, (1, 1), size, example_label(arguments)) as axes:
        if several:
            plot.groups(result, fdr=arguments.fdr, ax=axes[0, 0])
        elif arguments.fdr is not None:
            plot.intervals(result, fdr=arguments.fdr, ax=axes[0, 0])
        else:
            plot.network(result, variables=_variables_to_draw(result), ax=axes[0, 0])


def _variables_to_draw(model: Any) -> list[Any] | None:
    if not isinstance(model, SparseBagus) or model.n_features_in_ <= _MOST_DRAWN:
        return None
    ends = model.edges()[["source", "target"]].to_numpy().ravel()
    say(f"The picture shows only the {_MOST_DRAWN} variables with the strongest edges.")
    return list(dict.fromkeys([*ends, *model.feature_names_in_]))[:_MOST_DRAWN]


def _flags_for(notes: list[str]) -> str:
    """Name the flags that go with the notes' advice, which is written for Python."""
    options = [option for note in notes for option in as_note(note).options]
    flags = {option.name: _flag_for(option) for option in options}
    if not flags:
        return ""
    text = f"On the command line, follow these notes with {', '.join(flags.values())}."
    if flags.keys() & {*AUTOMATIC, "ordinal"}:
        text += " --auto chooses the ordinal columns, lags, tails and factors from the data."
    return text


def _flag_for(option: Option) -> str:
    # How many lags is the user's to choose, so that flag stands alone.
    if option.name in ("lags", "ordinal"):
        return Option(option.name).flag
    return f"{option.flag} COLUMN" if option.name == "subjects" else option.flag
