"""The options of ``bagus forecast``."""

from typing import Any

from bagus._cli._options._calendar import add_calendar_options
from bagus._cli._options._command import add_command
from bagus._cli._options._reading import add_arrival_options
from bagus._cli._options._values import (
    to_date,
    to_days,
    to_path,
    to_patience,
    to_portion,
    to_seconds,
    to_share,
    to_steps,
)

EXAMPLES = """\
  bagus forecast --example
  bagus forecast calls.csv --out afternoon.xlsx --plot afternoon.png
  bagus forecast calls.csv --holidays US --days 7 --handle-time 240 --out report.html
  bagus forecast log.csv --interval 15 --handle-time 240 --exclude 2024-12-24..2024-12-26
  bagus forecast sales.csv --plot sales.png
  bagus forecast calls.csv --model centre.bagus --save-model centre.bagus"""


def add_forecast(commands: Any) -> None:
    purpose = "finish the file's last day, or forecast the next days, or the next steps"
    parser = add_command(
        commands, "forecast", purpose, "write .csv, .json, .xlsx or an .html page", EXAMPLES
    )
    add = parser.add_argument
    add("--cutoff", metavar="HH:MM", help="forecast the last day from this time on")
    add("--date", type=to_date, metavar="DATE", help="forecast this later day instead")
    add("--days", type=to_days, metavar="N", help="forecast N calendar days, from that day on")
    add("--steps", type=to_steps, metavar="N", help="forecast N steps, of whatever length")
    add(
        "--season-length",
        type=to_steps,
        action="append",
        metavar="N",
        help="steps in a series' cycle",
    )
    add("--no-cross-learning", action="store_true", help="fit each series alone")
    add("--given", type=to_path, metavar="FILE", help="what some series will be")
    add(
        "--hierarchy",
        action="append",
        metavar="COLUMNS",
        help="a level of series to reconcile with, as state,region or total; may be repeated",
    )
    add("--sum", action="store_true", help="add up series that may be unlike")
    add("--model", type=to_path, metavar="FILE", help="reuse a saved model, adding the new days")
    add("--save-model", type=to_path, metavar="FILE", help="save the fitted model")
    add("--correct", action="store_true", help="let the file's changed days replace the model's")
    add("--title", metavar="TEXT", help="heading of the .html page")
    add_calendar_options(parser)
    add = parser.add_argument_group("staffing").add_argument
    add("--handle-time", type=to_seconds, metavar="SECONDS", help="mean time a call takes")
    add("--service-level", type=to_share, metavar="P", help="share to answer in time (default 0.8)")
    add("--answer-time", type=to_seconds, metavar="SECONDS", help="what is in time (default 20)")
    add(
        "--patience",
        type=to_patience,
        metavar="SECONDS",
        help="mean wait before hanging up, or auto",
    )
    add("--shrinkage", type=to_portion, metavar="P", help="share of paid time off the phones")
    add("--max-occupancy", type=to_portion, metavar="P", help="most of their time on calls")
    add_arrival_options(parser)
