"""The options of ``bagus graph``."""

import argparse
from typing import Any

from bagus._cli._options._command import add_command
from bagus._cli._options._reading import add_text_options
from bagus._cli._options._values import to_share

EXAMPLES = """\
  bagus graph --example
  bagus graph data.csv --drop age --out edges.csv --out graph.graphml --plot graph.png
  bagus graph prices.csv --lags 2 --out edges.xlsx
  bagus graph survey.csv --ordinal --missing -99 --subjects id --centrality
  bagus graph data.csv --fdr 0.1 --out edges.csv"""


def add_graph(commands: Any) -> None:
    purpose = "find which columns of a table depend on each other directly"
    formats = "write the edges: .csv, .json, .xlsx or .graphml"
    parser = add_command(commands, "graph", purpose, formats, EXAMPLES)
    add = parser.add_argument
    add("--drop", nargs="+", action="extend", default=[], metavar="COLUMN", help="leave these out")
    add(
        "--criterion",
        choices=["cv", "bic", "ebic"],
        help="how to tune (default cv; ebic with --covariance)",
    )
    add(
        "--fdr",
        type=_to_rate,
        metavar="RATE",
        help="sample the posterior, and keep the graph with this expected share of false edges; "
        "edge_probability is then calibrated, and --plot draws credible intervals; "
        "with --group, list the differences at this rate instead (default 0.1)",
    )
    add("--group", metavar="COLUMN", help="fit a graph for each group, and list the differences")
    add(
        "--covariance",
        type=_to_rows,
        metavar="N",
        help="FILE is a covariance or correlation matrix of N rows",
    )
    add(
        "--centrality",
        action="store_true",
        help="also list how central each variable is, with bootstrap intervals",
    )
    add("--sparse", action="store_true", help="use SparseBagus, for thousands of columns")
    add = parser.add_argument_group("rows that are not independent and normal").add_argument
    add(
        "--no-adapt",
        dest="adapt",
        action="store_false",
        help="fit the plain model; by default, faults that the checks find are cured",
    )
    add(
        "--auto",
        action="store_true",
        help="choose the next four from the data, even where the checks find no fault",
    )
    add(
        "--ordinal",
        nargs="*",
        action="extend",
        metavar="COLUMN",
        help="answers on a scale, or yes or no: these columns, or else those with few values",
    )
    add("--lags", type=_to_count, metavar="N|auto", help="earlier rows to allow for, in time order")
    add(
        "--heavy-tails",
        type=_to_tails,
        nargs="?",
        const=True,
        metavar="DF|auto",
        help="give outlying rows less weight; 0 rules that out",
    )
    add(
        "--n-factors",
        type=_to_count,
        metavar="N|auto",
        help="hidden factors to remove",
    )
    add(
        "--covariates",
        nargs="+",
        action="extend",
        metavar="COLUMN",
        help="regress these out, such as age or site",
    )
    add(
        "--categories",
        nargs="+",
        action="extend",
        metavar="COLUMN",
        help="covariates whose numbers are codes, such as a site's",
    )
    yes_or_no = argparse.BooleanOptionalAction
    add("--nonparanormal", action=yes_or_no, help="use ranks, for skewed data")
    add("--compositional", action=yes_or_no, help="rows are shares, or counts of a whole's parts")
    add("--subjects", metavar="COLUMN", help="whose row each is, for the graph within people")
    add("--weights", metavar="COLUMN", help="how many rows each one stands for")
    reading = parser.add_argument_group("reading the file")
    lists: dict[str, Any] = {"nargs": "+", "action": "extend", "default": []}
    add = reading.add_argument
    add("--missing", **lists, metavar="CODE", help="what stands for no answer, such as -99")
    add("--levels", **lists, metavar="WORD", help="answers in words, from the lowest up")
    add("--header", action="store_true", help="the first row holds names, though they are numbers")
    add_text_options(reading)


def _to_rate(text: str) -> float:
    try:
        return to_share(text)
    except argparse.ArgumentTypeError:
        raise argparse.ArgumentTypeError(f"give a rate such as 0.1 or 10%, not {text!r}") from None


def _to_rows(text: str) -> int:
    if not text.isdecimal() or int(text) < 2:
        raise argparse.ArgumentTypeError(f"give the number of rows behind the matrix, not {text!r}")
    return int(text)


def _to_count(text: str) -> int | str:
    if text != "auto" and not text.isdecimal():
        raise argparse.ArgumentTypeError(f"give a whole number or auto, not {text!r}")
    return text if text == "auto" else int(text)


def _to_tails(text: str) -> float | str:
    try:
        return text if text == "auto" else float(text)
    except ValueError:
        raise argparse.ArgumentTypeError(
            f"give degrees of freedom, auto or nothing, not {text!r}; FILE goes before this option"
        ) from None
