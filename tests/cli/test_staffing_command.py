"""From an export with several queues and their service to agents, by the command."""

import json
import shlex

import numpy as np
import pandas as pd
import pytest

from bagus import datasets
from bagus._cli import main

CALLS = datasets.make_call_center(15, 7, random_state=0).stack().rename_axis(["date", "time"])


@pytest.fixture(autouse=True)
def export(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    queues = {
        name: pd.DataFrame(
            {
                "Offered": n,
                "Abandoned": n // 10,
                "Avg wait": 9,
                "Talk secs": seconds * (n - n // 10),
            }
        )
        for name, n, seconds in (("Sales", CALLS // 9, 200), ("<b>Help", CALLS // 20, 500))
    }
    pd.concat(queues, names=["Queue"]).to_csv("export.csv")


def test_queues_are_staffed_from_the_export_alone_and_as_one_pool(capsys):
    command = "forecast export.csv --handle-time-column 7 --patience auto -j 1 -o f.json -o f.html"
    assert main(command.split()) == 0
    out, err = capsys.readouterr()
    with open("f.json") as file:
        sheets = json.load(file)
    rows, pool = pd.DataFrame(sheets["forecast"]), pd.DataFrame(sheets["pool"])
    assert rows.groupby("queue")["handle_time"].mean().to_dict() == pytest.approx(
        {"Sales": 200, "<b>Help": 500}
    )
    assert list(pool["separately"]) == list(rows.groupby("interval")["agents"].sum())
    assert f"need {pool['agents'].sum()} agent-hours" in " ".join(out.split())
    assert "patience is about" in err
    assert "Erlang A, as estimated" in " ".join(out.split())
    with open("f.html") as page:
        assert "Staffed as one pool" in page.read()


def test_a_saved_model_staffs_by_the_handle_times_that_it_holds(capsys):
    command = "forecast export.csv --queue Sales"
    assert main(f"{command} --handle-time-column 7 --save-model m".split()) == 0
    first = capsys.readouterr().out
    assert main(f"{command} --model m".split()) == 0
    assert capsys.readouterr().out == first


@pytest.mark.parametrize(
    ("columns", "flags", "n_ways"),
    [
        ({"it's $a": CALLS, "-b c": CALLS + 1}, [], 2),
        ({"calls": CALLS, "Way (in)": np.repeat(["In bound", "Outbound"], [98, 7])}, [], 2),
        ({"calls": CALLS, "x": 20}, ["--handle-time-column", "x"], 2),
    ],
)
def test_a_question_ends_in_whole_commands_that_run(columns, flags, n_ways, capsys):
    pd.DataFrame(columns, CALLS.index).to_csv("my file.csv")
    assert main(["forecast", "my file.csv", *flags]) == 1
    commands = capsys.readouterr().err.partition("Run one of these:\n")[2].splitlines()
    assert len(commands) >= n_ways
    for command in commands[:n_ways]:
        assert shlex.split(command)[:3] == ["bagus", "forecast", "my file.csv"]
        assert main(shlex.split(command)[1:]) == 0, command
