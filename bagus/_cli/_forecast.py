"""``bagus forecast``. The file is described before the forecasters, which are slow to import."""

from argparse import Namespace

from bagus._cli._calendar import calendar_files, load_calendar
from bagus._cli._forecast_options import PAGE_FORMATS, refuse_idle_options
from bagus._cli._inputs import load_queues
from bagus._cli._outputs import TABLE_FORMATS, check_outputs


def run(arguments: Namespace) -> int:
    if arguments.steps is not None:
        from bagus._cli._steps import run as run_steps

        return run_steps(arguments)
    saved = [arguments.save_model] if arguments.save_model else []
    check_outputs(arguments, (*TABLE_FORMATS, *PAGE_FORMATS), saved, calendar_files(arguments))
    refuse_idle_options(arguments)
    calendar, queues = load_calendar(arguments), load_queues(arguments, arguments.cutoff)
    from bagus._cli._forecast_days import run_days

    return run_days(arguments, calendar, queues)
