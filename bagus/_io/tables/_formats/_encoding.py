"""From a stream of text in any encoding to blocks of whole lines in UTF-8."""

import codecs
import io
import re
from collections.abc import Iterator
from itertools import chain

from charset_normalizer import from_bytes

from bagus._io.tables._limits import check_size
from bagus._io.tables._table import Notes
from bagus._utils._notes import advice

# Large enough to spread NumPy's overhead, and small enough to stay near the processor.
BLOCK_BYTES = 1 << 21

_PROBE = 1 << 16
_MOST_LINES_IN_A_CELL = 200
_STRAY_BYTE = re.compile("[\udc80-\udcff]")
_BYTE_ORDER_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
# What Windows saves "ANSI" text in. Rarer code pages only add wrong guesses.
_CODE_PAGES = ["cp1252", "cp1250", "cp1251", "cp1253", "cp1254", "cp1255", "cp1256"]
_CODE_PAGES += ["cp932", "gb18030", "cp949", "cp950"]


def utf8_blocks(stream: io.BufferedReader, encoding: str | None, notes: Notes) -> Iterator[bytes]:
    """Yield whole rows as UTF-8, with plain line ends and no byte-order mark."""
    first = stream.read(BLOCK_BYTES)
    pieces: Iterator[bytes] = chain([first], iter(lambda: stream.read(BLOCK_BYTES), b""))
    encoding = encoding or _marked_encoding(first)
    if encoding is not None:
        pieces = _recode(pieces, encoding)
    elif len(re.findall(rb"[\x01-\x08\x0e-\x19]", first[:_PROBE])) > min(len(first), _PROBE) / 50:
        raise ValueError("The file is not text. Save the table as CSV or .xlsx.")
    code_page = None
    for data in _whole_rows(pieces):
        if not data.isascii():
            data, code_page = _recode_unmarked(data, code_page, notes)
        # Marks turn up inside files that were joined; NUL and Ctrl-Z pad old systems' exports.
        for padding in (codecs.BOM_UTF8, b"\x00", b"\x1a"):
            if padding[:1] in data:
                data = data.replace(padding, b"")
        if b"\r" in data:
            data = data.replace(b"\r\n", b"\n").replace(b"\r", b"\n")
        yield data


def _recode(pieces: Iterator[bytes], encoding: str) -> Iterator[bytes]:
    try:
        b"".decode(encoding)  # It refuses codecs that are not for text, such as 'hex'.
        yield from (text.encode() for text in codecs.iterdecode(pieces, encoding))
    except (LookupError, UnicodeError, TypeError) as error:
        raise ValueError(
            f"The file cannot be read as {encoding} ({error}). "
            + advice("Give {--encoding} the right name, such as utf-8 or cp1252.")
        ) from error


def _whole_rows(pieces: Iterator[bytes]) -> Iterator[bytes]:
    data = bytearray(next(pieces, b""))
    check_size(len(data))
    for piece in pieces:
        # A document on one line grows without being searched or copied again and again.
        has_line = any(data.find(mark, -BLOCK_BYTES) >= 0 for mark in (b"\n", b"\r"))
        if has_line and (cut := _end_of_last_row(data)):
            yield bytes(memoryview(data)[:cut])
            del data[:cut]
        data += piece
        check_size(len(data))
    yield bytes(data)


def _end_of_last_row(data: bytearray) -> int:
    """Find the last line end that is not inside quotes, or failing that the last."""
    # A final carriage return may be the first half of a Windows line end.
    mark = b"\n" if b"\n" in data else b"\r"
    last = end = data.rfind(mark, 0, len(data) - (mark == b"\r")) + 1
    n_quotes = data.count(b'"', 0, end) if b'"' in data else 0
    for _ in range(_MOST_LINES_IN_A_CELL):
        if not n_quotes % 2:
            return end
        earlier = data.rfind(mark, 0, end - 1) + 1
        n_quotes, end = n_quotes - data.count(b'"', earlier, end), earlier
    return last


def _marked_encoding(data: bytes) -> str | None:
    for mark, encoding in _BYTE_ORDER_MARKS:
        if data.startswith(mark):
            return encoding
    # Without a mark, UTF-16 shows in the zero byte beside each digit.
    even, odd = data[0:_PROBE:2], data[1:_PROBE:2]
    for zeros, others, encoding in ((odd, even, "utf-16-le"), (even, odd, "utf-16-be")):
        if zeros.count(0) > len(zeros) / 2 > others.count(0):
            return encoding
    return None


def _recode_unmarked(data: bytes, code_page: str | None, notes: Notes) -> tuple[bytes, str | None]:
    """Give a block as UTF-8, and the code page that serves for it and for those that follow."""
    if code_page is None:
        try:
            data.decode()
        except UnicodeDecodeError:
            text = data.decode(errors="surrogateescape")
        else:
            return data, None
        foreign = "".join(re.findall(r"[^\x00-\x7f]+", text))
        if len(_STRAY_BYTE.findall(foreign)) <= len(foreign) / 4:
            notes.remarks.append("Read a few bytes that are not UTF-8 as cp1252.")
            return _STRAY_BYTE.sub(_as_western, text).encode(), None
        code_page = _guess_code_page(data)
        notes.remarks.append(
            f"Read the text as {code_page}" + advice("; if names look wrong, give {--encoding}.")
        )
    return data.decode(code_page, errors="replace").encode(), code_page


def _as_western(byte: re.Match[str]) -> str:
    return byte[0].encode(errors="surrogateescape").decode("cp1252", "replace")


def _guess_code_page(data: bytes) -> str:
    # The detector is given the words alone, since columns of digits drown their evidence.
    phrases = re.findall(rb"[A-Za-z \x80-\xff][@-~ \x80-\xff]*", data[: 16 * _PROBE])
    text = b" ".join(dict.fromkeys(phrase for phrase in phrases if not phrase.isascii()))
    # Western text has an accent here and there; other scripts have runs of high bytes.
    if not re.search(rb"[\x80-\xff]{3}", text):
        return "cp1252"
    best = from_bytes(text, cp_isolation=_CODE_PAGES).best()
    return "cp1252" if best is None else best.encoding
