"""The ``bagus`` command: it parses, prints and draws, and leaves statistics to the library."""

import io
import os
import sys
import warnings
from collections.abc import Sequence
from importlib import import_module

from bagus._cli._console import USER_ERRORS, say
from bagus._cli._next_command import next_commands
from bagus._cli._parser import make_parser
from bagus._utils._notes import as_note

__all__ = ["main"]

# What a shell reports for a process ended by Ctrl-C or by a closed pipe.
_INTERRUPTED, _BROKEN_PIPE = 130, 141
_MOST_TRIED = 1 << 25  # bytes


def main(argv: Sequence[str] | None = None) -> int:
    """Run the command, and return its exit status."""
    if isinstance(sys.stdout, io.TextIOWrapper):
        # On Windows, redirected output has a legacy code page, which lacks most alphabets.
        sys.stdout.reconfigure(errors="backslashreplace")
    words = list(sys.argv[1:] if argv is None else argv)
    arguments = make_parser().parse_args(words)
    flags = vars(arguments).pop("flags")  # the workers get the arguments, and need none of these
    try:
        with warnings.catch_warnings():
            warnings.showwarning = lambda message, *_, **__: say(f"Warning: {message}")
            # Imported only now, so that --help need not wait for the scientific stack.
            with import_module("bagus._cli._inputs").keeping_stdin(arguments):
                status = import_module(f"bagus._cli._{arguments.command}").run(arguments)
        sys.stdout.flush()
    except KeyboardInterrupt:
        say("bagus: interrupted")
        return _INTERRUPTED
    except BrokenPipeError:
        # Python flushes once more on exit, and would complain.
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
        return _BROKEN_PIPE
    except Exception as error:
        if os.environ.get("BAGUS_DEBUG"):
            raise
        if isinstance(error, USER_ERRORS):
            say(f"bagus: error: {error or type(error).__name__}")
            if commands := next_commands(as_note(error), words, flags, _try_reading):
                say(commands.lstrip())
        else:
            say(f"bagus: internal error: {error!r}. Set BAGUS_DEBUG=1 to see where, and report it.")
        return 1
    return status


def _try_reading(words: list[str]) -> None:
    from bagus._io.tables import Notes, list_files

    arguments = make_parser().parse_args(words)
    # A pipe has been used up, and a large log would keep the user waiting.
    if "-" not in arguments.file and arguments.file:
        files = list_files(arguments.file, Notes())
        if all(x.is_file() for x in files) and sum(x.stat().st_size for x in files) < _MOST_TRIED:
            with warnings.catch_warnings(action="ignore"):
                import_module(f"bagus._cli._{arguments.command}").read(arguments)
