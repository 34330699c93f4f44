"""How dates and times of day are spelled, in text that has been folded."""

import re
from functools import lru_cache

from bagus._utils._text import fold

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
CLOCK_START = re.compile(rf"{CLOCK}|\d{{1,2}} ?h$")
WHOLE_DAY = r"00?:00 ?- ?(?:24:00|23:59|00?:00)"
_CLOCK_IN_STAMP = re.compile(
    rf"(?:(?<![\d:])|(?<=\d{{4}}:)){CLOCK}(?: ?(?:-|\N{{EN DASH}}|to) ?{CLOCK})?"
    r"(?: ?(?:z|utc|gmt))?(?: ?[-+]\d\d(?::?\d\d)?(?![\d/.-]))?(?: [a-z]{1,3}[sd]t\b| ces?t\b)?"
)
_BARE_CLOCK_IN_STAMP = re.compile(
    r"(\d{8}(?=\d\d)|(?:\d{6}|\d{8}|\d+[-/.]\d+[-/.]\d+)[ t_])(\d{1,6}(?:\.\d+)*z?)"
)


def weekday_of(cell: str) -> int | None:
    """Number a weekday's name from Monday, which is 0."""
    return _WEEKDAYS.get(fold(cell).rstrip(".,"))


@lru_cache(1 << 14)
def split_stamp(cell: str) -> tuple[str, str]:
    """Cut a cell into its date and its time."""
    text = fold(cell)
    if match := _CLOCK_IN_STAMP.search(text):
        before, after = text[: match.start()], text[match.end() :]
        # After a whole date, what follows the time is the end of the interval, or the year.
        is_whole = DATE.search(before) and not re.fullmatch(r" \d{4}", after)
        return (before if is_whole else before + after).strip(), match[0]
    if match := _BARE_CLOCK_IN_STAMP.fullmatch(text):
        return match[1].rstrip(" t_"), match[2]
    return text, ""
