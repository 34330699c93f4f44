"""The command's parser. Nothing here may import the scientific stack."""

import argparse
from typing import Any, NoReturn

from bagus import __version__
from bagus._cli._options import _backtest, _forecast, _graph


class _Parser(argparse.ArgumentParser):
    def error(self, message: str) -> NoReturn:
        self.exit(2, f"{self.prog}: error: {message}\nSee '{self.prog} --help'.\n")

    def _get_option_tuples(self, option_string: str) -> list[Any]:
        """Let an abbreviation that fits a flag and its longer relatives mean that flag."""
        matches = sorted(super()._get_option_tuples(option_string), key=lambda match: match[1])
        are_related = all(match[1].startswith(f"{matches[0][1]}-") for match in matches[1:])
        return matches[:1] if are_related else matches


def make_parser() -> argparse.ArgumentParser:
    """Build the parser of all three commands."""
    parser = _Parser(
        prog="bagus",
        description="Forecast the rest of a day from its start, or find a graph of dependence.",
        epilog="examples:\n" + "\n".join([_forecast.EXAMPLES, _backtest.EXAMPLES, _graph.EXAMPLES]),
        formatter_class=argparse.RawDescriptionHelpFormatter,
    )
    parser.add_argument("--version", action="version", version=f"bagus {__version__}")
    commands = parser.add_subparsers(dest="command", required=True)
    _forecast.add_forecast(commands)
    _backtest.add_backtest(commands)
    _graph.add_graph(commands)
    for command in commands.choices.values():
        command.set_defaults(flags=command._option_string_actions)
    return parser
