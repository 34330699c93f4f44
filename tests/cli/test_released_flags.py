"""An abbreviated flag that any release took keeps its meaning."""

import argparse

import pytest

from bagus._cli import main
from bagus._cli._options._released import ADDED, spelled_out
from bagus._cli._parser import make_parser


def flags_of(command):
    commands = next(a for a in make_parser()._actions if isinstance(a, argparse._SubParsersAction))
    return commands.choices[command]._option_string_actions


@pytest.mark.parametrize("command", ADDED)
def test_every_flag_is_recorded_with_its_release(command):
    now = flags_of(command)
    assert {now[f"--{name}"] for name in " ".join(ADDED[command]).split()} == set(now.values())


@pytest.mark.parametrize("command", ADDED)
def test_each_abbreviation_means_what_argparse_made_of_it_in_each_release(command):
    then, names = argparse.ArgumentParser(add_help=False), []
    for added in ADDED[command]:
        for name in added.split():
            then.add_argument(f"--{name}", dest=name, default=argparse.SUPPRESS)
            names.append(name)
        for start in {name[:end] for name in names for end in range(1, len(name) + 1)}:
            if start in names or sum(name.startswith(start) for name in names) == 1:
                (meant,) = vars(then.parse_args([f"--{start}=a=b"]))
                assert spelled_out([command, f"--{start}=a=b"]) == [command, f"--{meant}=a=b"]


def test_values_and_file_names_are_left_alone():
    words = ["forecast", "-", "--title", "--handle with care", "-o", "", "--", "--handle"]
    assert spelled_out(words) == words


def test_handle_is_still_the_handle_time(capsys):
    assert main(["forecast", "--exa", "--interval", "420", "--handle", "240"]) == 1
    assert "divide a day" in capsys.readouterr().err
    assert main(["forecast", "--exa", "--interval", "120", "--handle", "240"]) == 0
    assert "agents" in capsys.readouterr().out
