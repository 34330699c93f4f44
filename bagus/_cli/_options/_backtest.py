"""The options of ``bagus backtest``."""

from typing import Any

from bagus._cli._options._calendar import add_calendar_options
from bagus._cli._options._command import add_command
from bagus._cli._options._reading import add_arrival_options
from bagus._cli._options._values import to_days

EXAMPLES = """\
  bagus backtest --example
  bagus backtest calls.csv --cutoff 12:00 --plot backtest.png"""


def add_backtest(commands: Any) -> None:
    purpose = "replay past days, to see whether the forecast would have helped"
    parser = add_command(
        commands, "backtest", purpose, "write the table: .csv, .json or .xlsx", EXAMPLES
    )
    add = parser.add_argument
    add("--cutoff", metavar="HH:MM|N", help="time of each forecast (default: half-way)")
    add("--start", metavar="DATE|N", help="first test day, or days to fit on (default: two thirds)")
    add("--lead", type=to_days, default=1, metavar="N", help="forecast each day N days ahead")
    add_calendar_options(parser)
    add_arrival_options(parser)
