"""The options of ``bagus graph``."""

from typing import Any

from bagus._cli._options._command import add_command
from bagus._cli._options._reading import add_text_options

EXAMPLES = """\
  bagus graph --example
  bagus graph data.csv --drop age --out edges.csv --out graph.graphml --plot graph.png"""


def add_graph(commands: Any) -> None:
    purpose = "find which columns of a table depend on each other directly"
    formats = "write the edges: .csv, .json, .xlsx or .graphml"
    parser = add_command(commands, "graph", purpose, formats, EXAMPLES)
    add = parser.add_argument
    add("--drop", nargs="+", action="extend", default=[], metavar="COLUMN", help="leave these out")
    add("--nonparanormal", action="store_true", help="use ranks, for skewed data")
    add("--criterion", choices=["cv", "bic", "ebic"], default="cv", help="how to tune (default cv)")
    add_text_options(parser.add_argument_group("reading the file"))
