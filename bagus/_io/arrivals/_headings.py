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
    "caller callerid clid phone ani cli src dst from to customer client account user name "
    "agent server operator technician assignee"
)
RATE = vocabulary("percent pct rate sl sla occupancy agents staff staffed fte")
IDENTIFIER = vocabulary("id index row rownames phone ani dnis caller extension")
CALENDAR = vocabulary("year month day week weekday dow of quarter hour minute min second")
COUNT = vocabulary(
    "calls count counts volume offered presented arrivals contacts n anrufe appels llamadas"
)

CONTACT = vocabulary("ticket case incident request issue chat order vorgang")
YES = vocabulary("1 true yes y t")

# A name is plainly the count if it has a word of the first set, and none outside the two.
_ARRIVALS = COUNT | vocabulary(
    "offer queued received incoming inbound entered chats tickets visits visitors nco vol"
)
_BESIDE_A_COUNT = vocabulary("call contact total number no num nr of in actual")
_ANSWERED = vocabulary("answered answer handled acd ans")
_ABANDONED = vocabulary("abandoned abandon abandons abandonment aband abn abnd hang hung")
_EXTREME = vocabulary("max maximum longest minimum shortest target threshold")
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


def names_key(name: str) -> bool:
    """Tell the name of any identifier, such as 'Product ref' or 'Ticket'."""
    return bool(words(name) & (_KEY | _CALL_KEY | CONTACT))


def names_arrivals(name: str) -> bool:
    """Tell 'Calls offered' from 'Calls answered' and 'Sales calls'."""
    own = words(name)
    return bool(own & _ARRIVALS) and own <= _ARRIVALS | _BESIDE_A_COUNT


def names_answered(name: str) -> bool:
    own = words(name)
    return bool(own & _ANSWERED) and own <= _ANSWERED | COUNT | _BESIDE_A_COUNT


def names_abandoned(name: str) -> bool:
    """Tell 'Abandoned calls' from 'Time to abandon' and 'Short abandons'."""
    own = words(name)
    return bool(own & _ABANDONED) and not own & (DURATION | _EXTREME | {"time", "short"})


def says_abandoned(cell: str) -> bool:
    """Tell a call's flag or outcome which says that the caller hung up."""
    return cell in YES or (names_abandoned(cell) and "not" not in words(cell))


def names_handling(name: str) -> bool:
    own = words(name)
    return bool(own & {"aht", "handle", "handling"}) and not own & (_EXTREME | {"count", "n"})


def names_wait(name: str) -> bool:
    own = words(name)
    is_wait = own & {"wait", "waiting", "asa", "delay"} or {"speed", "answer"} <= own
    is_wait = is_wait or (own & {"queue", "q"} and own & (DURATION | {"time"}))
    return bool(is_wait) and not own & (_EXTREME | _ABANDONED | COUNT | START)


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
