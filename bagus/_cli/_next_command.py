"""Turning an error's remedy into whole commands, each of which has been seen to read the file."""

import argparse
import io
import os
import shlex
import subprocess
from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import redirect_stderr

from bagus._cli._console import USER_ERRORS
from bagus._utils._notes import Note, Option, as_note

_MOST_COMMANDS, _MOST_TRIALS = 6, 16

Flags = Mapping[str, argparse.Action]


def next_commands(
    note: Note, words: Sequence[str], flags: Flags, read: Callable[[list[str]], object]
) -> str:
    """Write the command that was run, once for each way to follow the remedy.

    A way that leads to another question gets each answer to that, and one that fails is dropped.
    """
    pending = list(_following(note, list(words), flags))
    commands: list[str] = []
    tried: list[list[str]] = []
    while pending and len(commands) < _MOST_COMMANDS and len(tried) < _MOST_TRIALS:
        if (line := pending.pop(0)) in tried:
            continue
        tried.append(line)
        try:
            with redirect_stderr(io.StringIO()):
                read(line)
            commands.append(_joined(["bagus", *line]))
        except (*USER_ERRORS, SystemExit) as error:
            if (other := as_note(error)).cause != note.cause:
                pending += _following(other, line, flags)
    head = "\nRun one of these:" if len(commands) > 1 else "\nRun:"
    return "\n  ".join([head, *commands]) if commands else ""


def _following(note: Note, words: list[str], flags: Flags) -> Iterator[list[str]]:
    """Add each way's options, if they have their values, in place of any that they overrule."""
    end = words.index("--") if "--" in words else len(words)
    for way in note.ways:
        actions = [flags.get(Option(option.name).flag) for option in way]
        if not all(
            x and (x.nargs == 0 or y.value is not None) for x, y in zip(actions, way, strict=True)
        ):
            continue
        line = words[:end]
        for option, action in zip(way, filter(None, actions), strict=True):
            if action.nargs == 0:
                line += [option.flag]
                continue
            if option.name not in ("where", "exclude"):
                line = _without(line, action.option_strings)
            flag, value = Option(option.name).flag, str(option.value)
            line += [f"{flag}={value}"] if value.startswith("-") else [flag, value]
        if sorted(set(line)) != sorted(set(words[:end])):
            yield line + words[end:]


def _without(words: list[str], flags: Sequence[str]) -> list[str]:
    pairs = zip(["", *words], words, strict=False)
    return [
        word
        for before, word in pairs
        if before not in flags and word.partition("=")[0] not in flags
    ]


def _joined(words: list[str]) -> str:
    return subprocess.list2cmdline(words) if os.name == "nt" else shlex.join(words)
