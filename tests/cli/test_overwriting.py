"""The command replaces its own output, and nothing else of the user's."""

from pathlib import Path

import pandas as pd
import pytest
from waves import as_long, wave

from bagus import datasets
from bagus._cli import main

CALLS = datasets.make_call_center(18, 4, random_state=0)
SHOPS = pd.DataFrame({name: wave(30, "MS", 12, seed=n)[0] for n, name in enumerate("abc")})
SOURCES = {
    "days": ("", CALLS.to_csv, CALLS[-6:].to_csv),
    "steps": ("--steps 2", SHOPS["a"].to_csv, SHOPS["a"][-6:].to_csv),
    "a series less": (
        "--steps 2",
        lambda path: as_long(SHOPS).to_csv(path, index=False),
        lambda path: as_long(SHOPS[["a", "b"]]).to_csv(path, index=False),
    ),
}


@pytest.fixture
def refused(tmp_path, monkeypatch, capsys):
    """Check that a command leaves a file as it was, and replaces it once that is allowed."""
    monkeypatch.chdir(tmp_path)

    def refused(command, name, reason):
        before = Path(name).read_bytes()
        assert main(command.split()) == 1
        said = capsys.readouterr().err
        assert reason in said
        assert "--overwrite" in said
        assert Path(name).read_bytes() == before
        assert main([*command.split(), "--overwrite"]) == 0
        assert Path(name).read_bytes() != before

    return refused


@pytest.mark.parametrize("sheet", ["roster", "forecast"])
@pytest.mark.parametrize(
    "command",
    [
        "forecast calls.csv --days 2",
        "forecast calls.csv --steps 2",
        "backtest calls.csv",
        "graph calls.csv --centrality",
    ],
)
def test_a_workbook_with_the_users_sheets_is_kept(command, sheet, refused):
    CALLS.to_csv("calls.csv")
    pd.DataFrame({"agent": ["A", "B"]}).to_excel("plan.xlsx", sheet_name=sheet)
    refused(f"{command} --out plan.xlsx", "plan.xlsx", repr(sheet))
    assert main(f"{command} --out plan.xlsx".split()) == 0


def test_a_workbook_that_cannot_be_read_is_kept(refused):
    CALLS.to_csv("calls.csv")
    Path("plan.xlsx").write_text("encrypted")
    refused("forecast calls.csv --out plan.xlsx", "plan.xlsx", "cannot be read")


@pytest.mark.parametrize("source", SOURCES)
def test_a_model_replaces_neither_another_file_nor_a_longer_history(source, refused):
    options, write_all, write_less = SOURCES[source]
    write_all("all.csv"), write_less("less.csv"), write_all("kept")
    refused(f"forecast all.csv {options} --save-model kept", "kept", "not a model")
    assert main(f"forecast all.csv {options} --save-model kept".split()) == 0
    assert main(f"forecast less.csv {options} --model kept --save-model kept".split()) == 0
    refused(f"forecast less.csv {options} --save-model kept", "kept", "longer history")


def test_a_moving_window_replaces_its_own_model(refused):
    for window in (CALLS[:15], CALLS[2:16]):
        window.to_csv("calls.csv")
        assert main(["forecast", "calls.csv", "--save-model", "kept"]) == 0
    CALLS[2:15].to_csv("calls.csv")
    refused("forecast calls.csv --save-model kept", "kept", "14 rows against 13")
