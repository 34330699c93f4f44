"""Columns that say whose each row is, or when it is from, and measure nothing."""

from math import inf
from typing import Any

import pandas as pd

from bagus._utils._messages import list_names
from bagus._utils._notes import Note
from bagus._utils._text import split_words

_SUBJECT_WORDS = frozenset(
    {"subject", "subj", "participant", "person", "patient", "respondent", "pid", "batch"}
)
_NUMBER_WORDS = frozenset({"no", "nr", "num", "number", "code"})
# In political surveys, PID is the party that one identifies with, on a short scale.
_MOST_PARTIES = 10
_TIME_WORDS = frozenset(
    {"date", "time", "timestamp", "day", "week", "month", "year", "period", "wave"}
)


def names_subjects(name: str, n_values: float = inf) -> bool:
    """Tell whether a column is named as those of identifiers are. 'ID1' may be a gene."""
    own = set(split_words(name))
    if own == {"pid"} and n_values <= _MOST_PARTIES:
        return False
    is_subject = _names_people(name) and len(own - _NUMBER_WORDS) == 1
    return (is_subject or "id" in own) and not any(letter.isdigit() for letter in name)


def names_time(name: str) -> bool:
    own = split_words(name)
    return len(own) == 1 and own[0] in _TIME_WORDS and not any(map(str.isdigit, name))


def _names_people(name: str) -> bool:
    return any({word, word.removesuffix("id")} & _SUBJECT_WORDS for word in split_words(name))


def subject_among(identifiers: dict[Any, pd.Series], remedy: Note) -> Any:
    """Return the name of the identifier that says whose each row is, or None if none repeats.

    Of nested ones, such as a patient's and a site's, the finer takes out the levels of both. Of
    crossed ones, only one that is named for people is plainly meant.
    """
    counts = {name: labels.nunique() for name, labels in identifiers.items()}
    repeating = [name for name in counts if 1 < counts[name] <= len(identifiers[name]) / 2]
    if not repeating:
        return None
    finest = max(repeating, key=counts.__getitem__)
    together = pd.DataFrame({name: identifiers[name].to_numpy() for name in repeating})
    if len(together.drop_duplicates()) == identifiers[finest].nunique(dropna=False):
        return finest
    if len(people := [name for name in repeating if _names_people(str(name))]) == 1:
        return people[0]
    raise ValueError(f"Each of {list_names(repeating)} could say whose a row is. " + remedy)
