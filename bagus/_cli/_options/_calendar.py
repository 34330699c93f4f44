"""The options that tell the forecaster what the counts alone cannot."""

import argparse

from bagus._cli._options._values import to_path


def add_calendar_options(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument_group("the calendar, and what else drives the counts").add_argument
    add(
        "--holidays",
        action="append",
        default=[],
        metavar="CODE|DATES|FILE",
        help="a country or region such as US or AU-VIC, or your own dates; repeat to combine",
    )
    add(
        "--events",
        type=to_path,
        action="append",
        default=[],
        metavar="FILE",
        help="dates and names of mailings, billing days and the like, past and to come",
    )
    add(
        "--regressor",
        action="append",
        default=[],
        metavar="[NAME=]FILE",
        help="values by date or by interval, past and to come; or a column of the input",
    )
    add("--hours", metavar="HOURS", help="opening hours: 'Mon-Fri 08:00-18:00; Sat 09:00-13:00'")
