"""What a check reports, and the standard of evidence that all of them share."""

from typing import NamedTuple

import numpy as np
import pandas as pd
from scipy.special import ndtr

from bagus._model._diagnostics._harm import Harm
from bagus._utils._messages import list_names
from bagus._utils._notes import Kind, Note, Option, advice
from bagus._utils._typing import BoolArray, FloatArray

# The level of each test. There are seven, and together they must stay well under 1 in 20.
LEVEL = 0.003


class Finding(NamedTuple):
    note: Note
    harm: Harm


def finding(kind: Kind, cause: str, remedy: str, option: Option) -> Note:
    """Report a way in which rows break the model. The ``remedy`` names ``{option}``."""
    return Note(f"{cause} ", kind) + advice(remedy, option=option)


def discoveries(z_scores: FloatArray) -> BoolArray:
    """Mark the significant columns by Benjamini and Hochberg's rule, with two-sided tests."""
    p_values = 2 * ndtr(-np.abs(z_scores))
    ordered = np.sort(p_values)
    passed = ordered[ordered * len(ordered) <= LEVEL * np.arange(1, len(ordered) + 1)]
    return p_values <= (passed[-1] if len(passed) else -1)


def worst_first(labels: pd.Index, marked: BoolArray, severity: FloatArray) -> str:
    """Name the marked columns or rows."""
    places = np.flatnonzero(marked)
    return list_names(labels[places[np.argsort(-severity[places], kind="stable")]].tolist())


def count_of(number: int, noun: str) -> str:
    return f"{number:,} {noun}{'' if number == 1 else 's'}"
