"""Turning an error's remedy into whole commands. Nothing here may import the scientific stack."""

import argparse
import os
import shlex
import subprocess
from collections.abc import Mapping, Sequence

from bagus._utils._notes import Note, Option

_MOST_COMMANDS = 6


def next_commands(note: Note, words: Sequence[str], flags: Mapping[str, argparse.Action]) -> str:
    """Write the command that was run, once for each way to follow the remedy."""
    end = words.index("--") if "--" in words else len(words)
    given = {word.partition("=")[0] for word in words[:end]}
    commands = []
    for way in note.ways:
        if all(Option(option.name).flag in flags for option in way):
            added = [word for option in way for word in _words(option, given, flags)]
            commands += [_joined(["bagus", *words[:end], *added, *words[end:]])] * bool(added)
    commands = list(dict.fromkeys(commands))[:_MOST_COMMANDS]
    head = "\nRun one of these:" if len(commands) > 1 else "\nRun:"
    return "\n  ".join([head, *commands]) if commands else ""


def _words(option: Option, given: set[str], flags: Mapping[str, argparse.Action]) -> list[str]:
    flag = Option(option.name).flag
    action = flags[flag]
    # An option that is named without a value, and was given, is only being spoken of.
    if action.nargs == 0 or option.value is None:
        if flag in given:
            return []
        blank = str(action.metavar or "|".join(action.choices or [option.name.upper()]))
        return [flag] if action.nargs == 0 else [flag, blank]
    value = str(option.value)
    return [f"{flag}={value}"] if value.startswith("-") else [flag, value]


def _joined(words: list[str]) -> str:
    return subprocess.list2cmdline(words) if os.name == "nt" else shlex.join(words)
