"""What ``bagus backtest`` concludes, on days whose causes are known."""

import json
import re
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from arrival_files import wide_text

from bagus import datasets
from bagus._cli import main

CALLS = datasets.make_call_center(40, 4, random_state=0)


@pytest.fixture
def run(tmp_path, monkeypatch, capsys):
    """Backtest a table, and give what was printed and the rows that were written."""
    monkeypatch.chdir(tmp_path)

    def run(options, table):
        Path("calls.csv").write_text(wide_text(table))
        assert main(f"backtest calls.csv {options} --out out.json".split()) == 0
        return capsys.readouterr().out, json.loads(Path("out.json").read_text())["methods"]

    return run


def test_the_backtest_s_verdict_says_which_method_did_better(run):
    # Each day has a level of its own, which its morning gives away.
    factors = np.random.default_rng(0).uniform(0.6, 1.4, len(CALLS))
    out, methods = run("--start 32", CALLS.mul(factors, axis=0).round())
    aafe = {row["method"]: row["aafe"] for row in methods}
    verdicts = re.findall(r"aafe is ([\d.]+)% (higher|lower) than with '([^']+)'", out)
    assert verdicts[0][1:] == ("lower", "no update")
    assert verdicts[1][2] == min(list(aafe)[1:], key=aafe.get)
    for size, direction, rival in verdicts:
        change = float(size) if direction == "higher" else -float(size)
        assert change == pytest.approx(100 * (aafe["BAGUS"] / aafe[rival] - 1), abs=0.06)


def test_the_backtest_foresees_the_events_that_it_is_told_of(run):
    rows, calls = [5, 13, 21, 29, 39], CALLS.copy()
    calls.iloc[rows] *= 2
    pd.DataFrame({"date": CALLS.index[rows], "event": "mailing"}).to_csv("events.csv", index=False)
    _, methods = run("--start 39 --cutoff 0 --events events.csv", calls)
    # Unforeseen, the last mailing would be missed by a whole ordinary day's calls.
    assert methods[0]["total_mae"] < 0.4 * CALLS.iloc[39].sum()
