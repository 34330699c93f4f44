"""Simulated tables of 400 rows on a lattice of 25 columns, each with one fault of real tables."""

from collections.abc import Callable
from typing import Any

import numpy as np
import pandas as pd
from _real_rows import make_graph
from _row_kinds import standard_rows
from scipy import signal

TRUTH = make_graph("lattice", 25, 0)
N_ROWS = 400
Rng = np.random.Generator


def answers(rows: np.ndarray) -> np.ndarray:
    return np.digitize(rows, [-1.2, -0.4, 0.4, 1.2]) + 1.0


def dated(rows: np.ndarray) -> pd.DataFrame:
    return pd.DataFrame(rows, pd.bdate_range("2020", periods=len(rows)))


def with_totals(rows: np.ndarray, rng: Rng) -> np.ndarray:
    items = answers(rows)
    return np.c_[items, items.reshape(len(rows), 5, 5).sum(axis=2)]


def by_person(rows: np.ndarray, rng: Rng) -> pd.DataFrame:
    people = np.arange(len(rows)) // 20
    levels = rng.normal(size=(people[-1] + 1, rows.shape[1]))
    return pd.DataFrame(rows + levels[people]).add_prefix("x").assign(subject_id=people)


FAULTS: dict[str, Callable[[np.ndarray, Rng], Any]] = {
    "Clean": lambda rows, rng: rows,
    "Clean, with dates": lambda rows, rng: dated(rows),
    "-99 in 2% of the answers": lambda rows, rng: np.where(
        rng.random(rows.shape) < 0.02, -99, answers(rows)
    ),
    "Totals beside the answers": with_totals,
    "A copy in other units": lambda rows, rng: np.c_[rows, 2.54 * rows[:, 12]],
    "Shares": lambda rows, rng: np.exp(rows) / np.exp(rows).sum(axis=1, keepdims=True),
    "People, with their column": by_person,
    "Survey weights": lambda rows, rng: (rows, rng.lognormal(6, 0.5, len(rows))),
    "Random walks": lambda rows, rng: dated(rows.cumsum(axis=0)),
    "Straight trends": lambda rows, rng: dated(
        rows + np.outer(np.linspace(0, 1, len(rows)), rng.normal(0, 4, rows.shape[1]))
    ),
    "Serial rows": lambda rows, rng: dated(signal.lfilter([1], [1, -0.8], rows, axis=0)),
    "Skew": lambda rows, rng: np.exp(rows),
    "Heavy tails": lambda rows, rng: rows / np.sqrt(rng.chisquare(3, (len(rows), 1)) / 3),
    "Two hidden factors": lambda rows, rng: (
        rows + rng.normal(size=(len(rows), 2)) @ rng.normal(0, 0.6, (2, rows.shape[1]))
    ),
}


def simulate(fault: str, seed: int) -> tuple[Any, np.ndarray | None]:
    """Return a table, whose first columns are those of `TRUTH`, and its weights if it has any."""
    rng = np.random.default_rng(seed)
    made = FAULTS[fault](standard_rows(TRUTH, rng, N_ROWS), rng)
    return made if isinstance(made, tuple) else (made, None)
