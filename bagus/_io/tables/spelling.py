"""How dates, times, totals and missing values are spelled in exported files."""

import re
import unicodedata
from enum import Enum, auto
from functools import lru_cache

# English, German, French, Spanish, Italian, Portuguese and Dutch, without accents.
_MONTH_NAMES = (
    "january januar janner janvier enero gennaio janeiro januari",
    "february februar fevrier febrero febbraio fevereiro februari",
    "march marz maerz mrz mars marzo marco maart mrt",
    "april avril abril aprile",
    "may mai mayo maggio maio mei",
    "june juni juin junio giugno junho",
    "july juli juillet julio luglio julho",
    "august aout agosto augustus",
    "september septembre septiembre settembre setembro",
    "october oktober octobre octubre ottobre outubro",
    "november novembre noviembre novembro",
    "december dezember decembre diciembre dicembre dezembro",
)
MONTHS = {
    name[:length]: month
    for month, names in enumerate(_MONTH_NAMES, start=1)
    for name in names.split()
    for length in (3, 4, len(name))
    if name[:length] != "jui"  # June or July
}
_WEEKDAY_NAMES = (
    "monday montag lundi lunes lunedi segunda maandag",
    "tuesday dienstag mardi martes martedi terca dinsdag",
    "wednesday mittwoch mercredi miercoles mercoledi quarta woensdag",
    "thursday donnerstag jeudi jueves giovedi quinta donderdag",
    "friday freitag vendredi viernes venerdi sexta vrijdag",
    "saturday samstag samedi sabado sabato zaterdag",
    "sunday sonntag dimanche domingo domenica zondag",
)
_WEEKDAYS = {
    name[:length]: weekday
    for weekday, names in enumerate(_WEEKDAY_NAMES)
    for name in names.split()
    for length in (3, 4, 5, len(name))
} | {name: weekday for weekday, name in enumerate(["mo", "di", "mi", "do", "fr", "sa", "so"])}
_MONTH = "(?:" + "|".join(sorted(MONTHS, key=len, reverse=True)) + r")(?![a-z])\.?"
_DAY = r"\d{1,2}(?:st|nd|rd|th|er|\.)?"
_YEAR = r"(?:,?[ /-](?:de )?'?(?:\d{4}|\d\d(?![\d:]| \S+ \S)))"

NAMED_DATE = (
    rf"(?:\d{{4}}[ /-]{_MONTH}[ /-]\d{{1,2}}"
    rf"|{_DAY}[ /-]?(?:de |of )?{_MONTH}(?:{_YEAR}|\d{{4}}|\d\d)?"
    rf"|(?<![a-z]){_MONTH}[ /-]?{_DAY}(?!\d){_YEAR}?)"
)
NUMERIC_DATE = r"\d{1,4}(?:[-/]|\. ?|[年년] ?)\d{1,2}(?:[-/]|\. ?|[月월] ?)\d{1,4}[日일]?"
MERIDIEM = r"[ap]\.? ?m\b\.?"
CLOCK = (
    rf"(?:\d{{1,2}}[:h]\d\d(?::\d\d(?:[.,]\d+)?)?(?: ?{MERIDIEM})?"
    rf"|\d{{1,2}}(?:\.\d\d)? ?{MERIDIEM})"
)
DATE = re.compile(rf"(?<![\d.:])(?:{NAMED_DATE}|{NUMERIC_DATE})(?!\d)")

# Words before the date on which a report was made, which is not a date of its data.
PRINTED = re.compile(r"print|generat|export|created|\brun\b|gedruckt|erstellt|imprim|\bstand\b")

BLANKS = frozenset({"", "-", "--", "\N{EN DASH}", "\N{EM DASH}"})
_MISSING = re.compile(
    r"n/?a|n\.a\.|-?nan|nat|<na>|null|\(null\)|none|missing|\\n|[.?]|#+|#n/a|#nv|#\S+[!?]"
)
_TOTAL = re.compile(
    r"\b(?:(?:sub|grand)?total[seit]?|totaal|totaux|sum|summe|summary|somme|suma|gesamt\w*"
    r"|average|avg|mean|overall|итого|всего)\b|合计|合計|总计|합계"
    r"|^(?:all|daily|(?:all|whole|full) day|00?:00 ?- ?(?:24:00|23:59|00?:00))$"
)
# A count may have its share after it, as in '12 (3%)'.
SHARE = r" ?\([\d.,]+ ?%\)"
_NUMBER = re.compile(
    rf"[-+(]?[$€£¥]? ?[-+]?[.,]?\d[\d.,' ]*(?:e[-+]?\d+)?"
    rf"(?:[%$€£)]|{SHARE}|-(?: ?[%$€£])?|[%$€£]-)?|[-+]?inf(inity)?"
)
_CLOCK_START = re.compile(rf"{CLOCK}|\d{{1,2}} ?h$")
_DATE_WITHOUT_YEAR = re.compile(r"(?:[a-z]+,? )?\d{1,2}(?:[/-]\d{1,2}|\.\d{1,2}\.)(?: |$)")
_COMPACT_STAMP = re.compile(r"(?:\d{6}|\d{8})[ t]\d\d?:?\d\d")
_GLUED = re.compile(
    r"\b(calls?|start|end|answer|date|queue|row|event|talk|hold|wait|ring|handle|acd|abn)"
    r"(calls|offered|start|end|date|time|name|type)\b"
)
# The same few cells and names are asked about again and again.
_REMEMBERED = 4096
_INVISIBLE = re.compile("\x1b\\[[0-9;]*m|[\x00-\x08\x0e-\x1f\u200b\u200e\u200f\ufeff]")
_TYPOGRAPHY = str.maketrans({"\N{MINUS SIGN}": "-", "\N{RIGHT SINGLE QUOTATION MARK}": "'"})


class Kind(Enum):
    """What a cell looks like, before its value is read."""

    MISSING = auto()
    NUMBER = auto()
    DATE = auto()
    CLOCK = auto()
    TEXT = auto()


def tidy(cell: str) -> str:
    """Give a cell as its writer saw it: one line, with no padding or invisible marks."""
    text = " ".join(unicodedata.normalize("NFC", _INVISIBLE.sub("", cell)).split())
    # ="0800" is how exports stop a spreadsheet from reinterpreting a cell.
    return text[2:-1] if text.startswith('="') and text.endswith('"') else text


def fold(cell: str) -> str:
    """Reduce a cell for matching: lower case, plain digits and spaces, no accents."""
    if cell.isascii() and cell.isprintable() and "=" not in cell and "  " not in cell:
        return cell.strip().lower()
    letters = unicodedata.normalize("NFKD", tidy(cell).translate(_TYPOGRAPHY))
    bare = "".join(letter for letter in letters if not "\u0300" <= letter <= "\u036f")
    return unicodedata.normalize("NFC", bare).lower()


@lru_cache(_REMEMBERED)
def words(name: str) -> frozenset[str]:
    """Split a column name such as ``CallStart_time`` or ``STARTTIME`` into its words."""
    text = fold(re.sub(r"(?<=[a-z])(?=[A-Z])", " ", name))
    return frozenset(_GLUED.sub(r"\1 \2", " ".join(re.findall(r"[^\W\d_]+", text))).split())


def is_missing(folded: str) -> bool:
    """Tell whether a folded cell is empty or a marker such as ``#N/A``."""
    return folded in BLANKS or _MISSING.fullmatch(folded) is not None


def is_total(cell: str) -> bool:
    """Tell whether a label announces a total or an average."""
    return _TOTAL.search(fold(cell).replace("_", " ")) is not None


def weekday_of(cell: str) -> int | None:
    """Number a weekday's name from Monday, which is 0."""
    return _WEEKDAYS.get(fold(cell).rstrip(".,"))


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
    return Kind.CLOCK if _CLOCK_START.match(text) else Kind.TEXT
