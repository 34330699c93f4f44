"""How totals and missing values are spelled in exported files, and what a cell looks like."""

import re
from enum import Enum, auto
from functools import lru_cache

from bagus._time._spelling import CLOCK, CLOCK_START, DATE, WHOLE_DAY
from bagus._utils._text import fold, split_words

# Words before the date on which a report was made, which is not a date of its data.
PRINTED = re.compile(r"print|generat|export|created|\brun\b|gedruckt|erstellt|imprim|\bstand\b")

BLANKS = frozenset({"", "-", "--", "\N{EN DASH}", "\N{EM DASH}"})
_MISSING = re.compile(
    r"n/?a|n\.a\.|-?nan|nat|<na>|null|\(null\)|none|missing|\\n|[.?:]|\.\.\.?|#+|#n/a|#nv|#\S+[!?]"
)
_TOTAL = re.compile(
    r"\b(?:(?:sub|grand)?total[seit]?|totaal|totaux|sum|summe|summary|somme|suma|gesamt\w*"
    r"|average|avg|mean|overall|итого|всего)\b|合计|合計|总计|합계"
    rf"|^(?:all|daily|(?:all|whole|full) day|{WHOLE_DAY})$"
)
# A count may have its share after it, as in '12 (3%)'.
SHARE = r" ?\([\d.,]+ ?%\)"
_NUMBER = re.compile(
    rf"[-+(]?[$€£¥]? ?[-+]?[.,]?\d[\d.,' ]*(?:e[-+]?\d+)?"
    rf"(?:[%$€£)]|{SHARE}|-(?: ?[%$€£])?|[%$€£]-)?|[-+]?inf(inity)?"
)
_DATE_WITHOUT_YEAR = re.compile(r"(?:[a-z]+,? )?\d{1,2}(?:[/-]\d{1,2}|\.\d{1,2}\.)(?: |$)")
_COMPACT_STAMP = re.compile(r"(?:\d{6}|\d{8})[ t]\d\d?:?\d\d")
_GLUED = re.compile(
    r"\b(calls?|start|end|answer|date|queue|row|event|talk|hold|wait|ring|handle|acd|abn)"
    r"(calls|offered|start|end|date|time|name|type|answered|abandoned|handled)\b"
)
# The same few cells and names are asked about again and again.
_REMEMBERED = 4096


class Kind(Enum):
    """What a cell looks like, before its value is read."""

    MISSING = auto()
    NUMBER = auto()
    DATE = auto()
    CLOCK = auto()
    TEXT = auto()


@lru_cache(_REMEMBERED)
def words(name: str) -> frozenset[str]:
    """Split a column name such as ``CallStart_time`` or ``STARTTIME`` into its words."""
    return frozenset(_GLUED.sub(r"\1 \2", " ".join(split_words(name))).split())


def is_missing(cell: str) -> bool:
    """Tell whether a cell is empty or a marker such as ``#N/A``."""
    return (text := fold(cell)) in BLANKS or _MISSING.fullmatch(text) is not None


def is_total(cell: str) -> bool:
    """Tell whether a label announces a total or an average."""
    return _TOTAL.search(fold(cell).replace("_", " ")) is not None


@lru_cache(_REMEMBERED)
def kind_of(cell: str) -> Kind:
    """Classify a cell by its look. A date with a time is a date."""
    text = fold(cell)
    if is_missing(text):
        return Kind.MISSING
    if _COMPACT_STAMP.match(text) or _DATE_WITHOUT_YEAR.match(text):
        return Kind.DATE
    if date := DATE.search(text):
        # Only a weekday or a time may come first; anything longer is a title.
        before = re.sub(CLOCK, "", text[: date.start()])
        is_title = len(before.split()) > 1 or re.search(r"[\d:]|\w-$", before)
        if not is_title and not PRINTED.search(before):
            return Kind.DATE
    if _NUMBER.fullmatch(text):
        return Kind.NUMBER
    return Kind.CLOCK if CLOCK_START.match(text) else Kind.TEXT
