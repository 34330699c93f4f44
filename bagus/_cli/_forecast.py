"""``bagus forecast``. The file is described before the forecasters, which are slow to import."""

from argparse import Namespace

from bagus._cli._calendar import calendar_files, load_calendar
from bagus._cli._forecast_options import PAGE_FORMATS, refuse_idle_options
from bagus._cli._inputs import load_queues, reading_options, source_of
from bagus._cli._outputs import TABLE_FORMATS, check_outputs
from bagus._io.series._times_of_day import has_times_of_day


def run(arguments: Namespace) -> int:
    if _is_by_steps(arguments):
        from bagus._cli._steps import run as run_steps

        return run_steps(arguments)
    saved = [arguments.save_model] if arguments.save_model else []
    check_outputs(arguments, (*TABLE_FORMATS, *PAGE_FORMATS), saved, calendar_files(arguments))
    refuse_idle_options(arguments)
    calendar, queues = load_calendar(arguments), load_queues(arguments, arguments.cutoff)
    from bagus._cli._forecast_days import run_days

    return run_days(arguments, calendar, queues)


def read(arguments: Namespace) -> None:
    """Only read the input, to see whether that can be done."""
    if _is_by_steps(arguments):
        from bagus._cli._steps_input import load_input

        errors = list(load_input(arguments)[1].values())
    else:
        errors = [x.error for x in load_queues(arguments, arguments.cutoff) if x.error]
    if errors:
        raise ValueError(errors[0])


def _is_by_steps(arguments: Namespace) -> bool:
    if arguments.steps is not None or arguments.example is not None:
        return arguments.steps is not None
    return not has_times_of_day(source_of(arguments), reading_options(arguments), otherwise=True)
