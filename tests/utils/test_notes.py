"""Notes carry their remedies as data, and warnings have classes that users can filter."""

import ast
import io
import pickle
import re
import warnings
from pathlib import Path
from typing import get_args

import numpy as np
import pandas as pd
import pytest
from package_tree import PACKAGE, SOURCES
from sklearn import exceptions as sklearn_exceptions

from bagus import Bagus, JointBagus, baselines, datasets, exceptions, forecast
from bagus._cli import main
from bagus._utils._notes import Kind, Note, Option, advice, as_note

ROWS = datasets.make_samples(datasets.make_precision("ar2", 6), 80, random_state=0)
CIRCLE = np.loadtxt(Path(__file__).parents[1] / "reference/circle_data.csv", delimiter=",")
CALLS = datasets.make_call_center(12, 7, random_state=0)


def test_a_note_keeps_its_parts_through_joining_raising_and_pickling():
    note = "In 'a.csv': " + Note("Two columns. ", "reading") + advice("Give {--layout:log}") + "."
    again = as_note(pickle.loads(pickle.dumps(ValueError(note))))
    assert again == "In 'a.csv': Two columns. Give --layout log."
    assert (again.cause, again.remedy) == ("In 'a.csv': Two columns. ", "Give --layout log.")
    assert (again.kind, again.options) == ("reading", (Option("layout", "log"),))


def test_an_option_is_spelled_for_python_or_for_the_command():
    both = advice("{option} ({option:flag})", option=Option("last_interval", "complete"))
    assert both == 'last_interval="complete" (--last-interval complete)'


@pytest.mark.parametrize("name", ["--stamps", "{--stamps}", "{name}", "a (--year"])
def test_a_users_text_is_never_taken_for_an_option(name):
    text = f"date,time,x {name},other\n2024-01-01,08:00,1,2\n2024-01-01,08:30,3,4\n"
    with pytest.raises(ValueError, match=re.escape(name)) as caught:
        forecast.read_arrivals(io.StringIO(text), value_column="calls")
    assert str(caught.value).endswith("(In Python: value_column=)")
    assert type(caught.value) is ValueError


def test_the_reader_names_flags_only_as_options():
    """A flag in plain text would lack its Python spelling."""
    for source in (PACKAGE / "_io").rglob("*.py"):
        tree = ast.parse(source.read_text("utf-8"))
        docstrings = {id(node.value) for node in ast.walk(tree) if isinstance(node, ast.Expr)}
        for node in ast.walk(tree):
            if isinstance(node, ast.Constant) and id(node) not in docstrings:
                assert not re.search(r"(?<![{+])--[a-z]", str(node.value)), (source, node.lineno)


def test_a_column_named_like_an_option_draws_no_advice(tmp_path, capsys):
    table = pd.DataFrame(ROWS, columns=list("abcdef")).assign(**{"lags=2": 1.0})
    table.to_csv(tmp_path / "rows.csv", index=False)
    with warnings.catch_warnings():
        warnings.simplefilter("default")
        assert main(["graph", str(tmp_path / "rows.csv")]) == 0
    printed = capsys.readouterr().out
    assert "Constant columns: 'lags=2'" in printed
    assert "follow these notes" not in printed


def test_advice_on_lags_starts_from_those_of_the_fit():
    twice_summed = ROWS.cumsum(axis=0).cumsum(axis=0).cumsum(axis=0)
    with pytest.warns(exceptions.DataWarning, match="set lags=2"):
        Bagus(lags=1).fit(pd.DataFrame(twice_summed))


def constant_in_groups():
    JointBagus().fit(np.c_[ROWS, np.ones(80)], np.arange(80) % 2)


def with_idle_option():
    forecast.read_arrivals(io.StringIO(CALLS.to_csv()), opens="08:00", verbose=False)


@pytest.mark.parametrize(
    ("act", "category"),
    [
        (lambda: Bagus().fit(np.c_[ROWS, np.ones(80)]), exceptions.DataWarning),
        (lambda: Bagus().fit(np.cov(ROWS.T)), exceptions.DataWarning),
        (constant_in_groups, exceptions.DataWarning),
        (lambda: Bagus(max_iter=1, tol=1e-12).fit(ROWS), exceptions.ConvergenceWarning),
        (lambda: Bagus(max_iter=1, tol=1e-12).fit(ROWS), sklearn_exceptions.ConvergenceWarning),
        (lambda: baselines.CLIME(0.8).fit(CIRCLE), exceptions.EstimateWarning),
        (with_idle_option, exceptions.ReadingWarning),
        (
            lambda: forecast.SeriesForecaster().fit({"a": [1.0, 3, 2], "b": [np.nan] * 3}),
            exceptions.ForecastWarning,
        ),
    ],
)
def test_each_kind_of_warning_can_be_filtered(act, category):
    with pytest.warns(category) as caught:
        act()
    assert all(issubclass(each.category, exceptions.BagusWarning) for each in caught)
    assert {each.filename for each in caught} == {__file__}
    with warnings.catch_warnings():
        warnings.simplefilter("error")
        warnings.simplefilter("ignore", category)
        act()


def test_every_warning_goes_through_the_one_function_and_every_kind_is_used():
    texts = {source: source.read_text("utf-8") for source in SOURCES}
    assert [s.name for s, text in texts.items() if "warnings.warn(" in text] == ["_messages.py"]
    for kind in get_args(Kind):
        assert any(f'"{kind}"' in text for s, text in texts.items() if s.parent.name != "_utils")


def test_public_notes_are_plain_strings():
    today = CALLS.iloc[-1].where(np.arange(7) < 3, 0)
    week = forecast.IntradayForecaster().fit(CALLS.iloc[:-1]).forecast_days(7, today)
    table = forecast.read_arrivals(io.StringIO(CALLS.to_csv()), verbose=False)
    assert any("last_interval=" in note for note in week.notes)
    assert {type(note) for note in (*week.notes, *week.days[0].notes, table.attrs["notes"])} == {
        str
    }
