"""The words by which a column's name tells what it holds."""

from bagus._io.tables.spelling import words
from bagus._utils._text import fold


def vocabulary(text: str) -> frozenset[str]:
    """Make a set of words."""
    return frozenset(text.split())


DATE = vocabulary("date day datum tag fecha jour dia dt ds ts epoch datetime timestamp yymmdd")
HOUR = vocabulary("hour hours hr stunde heure hora he")
TIME = vocabulary("time hour hr interval period slot zeit uhrzeit stunde heure hora hhmm he")
START = vocabulary(
    "start started starting begin beginning from arrival arrived entry received created initiation "
    "origination beginn von debut inicio"
)
WHEN = DATE | TIME | START
TIME_OF_DAY = WHEN | vocabulary("local utc gmt of the call half")
END = vocabulary("end ending ended to until stop finish exit ende bis fin he")
# What happens to a call, or to its record, after it has arrived.
LATER = END | vocabulary(
    "answer answered connect connected disconnect disconnected hangup completed finished released "
    "abandon abandoned export exported update updated modified closed solved enqueue dequeue"
)
SHIFT = vocabulary("shift business trading operating operational work working schicht")
DURATION = vocabulary(
    "duration talk talking wait waiting hold handle handling aht asa acw att wrap ring ringing ser "
    "service length avg average seconds secs sec dauer"
)
PARTY = vocabulary(
    "caller callerid clid phone ani cli src dst from to customer client account user agent name"
)
RATE = vocabulary("percent pct rate sl sla occupancy agents staff staffed fte")
IDENTIFIER = vocabulary("id index row rownames phone ani dnis caller extension")
CALENDAR = vocabulary("year month day week weekday dow of quarter hour minute min second")
COUNT = vocabulary(
    "calls count counts volume offered presented arrivals contacts n anrufe appels llamadas"
)

_TOTALS = frozenset({"total", "totals", "subtotal", "all", "all queues"})
_QUEUE = vocabulary("queue skill split csq campaign warteschlange cola")
_CALL = vocabulary(
    "call contact conversation session interaction unique linked anruf appel llamada global master"
)
_PARENT = vocabulary("parent previous initial original")
_KEY = vocabulary("id ref reference uuid guid sid key")
_CALL_KEY = vocabulary("callid uniqueid linkedid ucid contactid conversationid sessionid callref")


def names_queue(name: str) -> bool:
    """Tell 'Queue name' from 'Queue time'."""
    own = words(name)
    return bool(own & _QUEUE) and own <= _QUEUE | {"name", "id", "group", "call", "no", "number"}


def names_call(name: str) -> bool:
    """Tell 'Call ID' from 'Caller ID' and 'Agent ID'."""
    own = words(name)
    return bool(own & _CALL_KEY) or (bool(own & _KEY) and own <= _KEY | _CALL)


def names_parent(name: str) -> bool:
    """Tell a column that holds, for a later leg, the identifier of the call that it continues."""
    own = words(name)
    return bool(own & _PARENT and own & _KEY) and own <= _PARENT | _KEY | _CALL


def names_total(label: str) -> bool:
    """Tell 'Sales Total', a subtotal, from 'Total Care', which may be a product."""
    parts = fold(label).split(" / ")
    return any(part in _TOTALS or part.endswith((" total", " subtotal")) for part in parts)


def marks_ends(name: str) -> bool:
    """Tell whether a column's times are the ends of intervals."""
    return bool(words(name) & END) and not words(name) & START
