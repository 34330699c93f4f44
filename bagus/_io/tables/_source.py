"""From a path or an open file to bytes, and from bytes in any encoding to UTF-8."""

import bz2
import codecs
import gzip
import io
import lzma
import os
import re
import zipfile
import zlib
from pathlib import Path
from typing import IO, Any, TypeAlias

from charset_normalizer import from_bytes

from bagus._io.tables._table import Notes, listed

Source: TypeAlias = str | os.PathLike[str] | IO[bytes] | IO[str]

# About fifty million calls. Reading takes several times a file's size in memory.
MAX_BYTES = 2 * 1024**3

_BLOCK = 1 << 24
_PROBE = 1 << 16
_COMPRESSED: dict[bytes, Any] = {b"\x1f\x8b": gzip, b"BZh9": bz2, b"\xfd7zXZ": lzma}
_OTHER_FORMATS = {
    b"\xd0\xcf\x11\xe0": "an old (.xls) or password-protected Excel workbook",
    b"%PDF": "a PDF document",
    b"PAR1": "a Parquet file",
    b"\x89PNG": "a picture",
    b"\xff\xd8\xff": "a picture",
    b"SQLite": "a database",
}
_MARKUP = re.compile(rb"\s*(?:<(?:!doctype|html|table|\?xml)|\[?\s*\{\s*\")", re.IGNORECASE)
_BYTE_ORDER_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
# What Windows saves "ANSI" text in. Rarer code pages only add wrong guesses.
_CODE_PAGES = ["cp1252", "cp1250", "cp1251", "cp1253", "cp1254", "cp1255", "cp1256"]
_CODE_PAGES += ["cp932", "gb18030", "cp949", "cp950"]


def read_bytes(source: Source) -> bytes:
    """Read a whole file, unpacking it if it is compressed."""
    if isinstance(source, str | os.PathLike):
        path = Path(source).expanduser()
        if path.is_dir():
            raise IsADirectoryError(f"{path} is a folder. Give the name of a file in it.")
        if not path.exists():
            raise FileNotFoundError(f"There is no file {path}. Check its name and folder.")
        check_size(path.stat().st_size)
        with path.open("rb") as stream:
            data = _read_within_limit(stream)
    elif hasattr(source, "read"):
        data = _read_within_limit(source)
    else:
        raise TypeError(f"Expected a path or an open file, not {type(source).__name__}.")
    try:
        data = _unpack(data)
    except (OSError, EOFError, RuntimeError, zipfile.BadZipFile, zlib.error, lzma.LZMAError) as e:
        raise ValueError(f"The file is damaged or cut short ({e}). Export it again.") from e
    for signature, description in _OTHER_FORMATS.items():
        if data.startswith(signature):
            raise ValueError(f"The file is {description}. Save the table as CSV or .xlsx.")
    return data


def is_workbook(data: bytes) -> bool:
    """Tell an xlsx file from text, once other archives have been unpacked."""
    return data.startswith(b"PK\x03\x04")


def check_size(n_bytes: int) -> None:
    """Refuse a file beyond the limit."""
    if n_bytes > MAX_BYTES:
        raise ValueError(
            f"The file holds more than the limit of {MAX_BYTES / 1024**3:g} GiB. "
            "Export fewer days or columns, or counts by interval."
        )


def _read_within_limit(stream: IO[Any]) -> bytes:
    content = io.BytesIO()
    while block := stream.read(_BLOCK):
        content.write(block.encode() if isinstance(block, str) else block)
        check_size(content.tell())
    return content.getvalue()


def _unpack(data: bytes) -> bytes:
    for signature, module in _COMPRESSED.items():
        if data.startswith(signature):
            return _read_within_limit(module.open(io.BytesIO(data)))
    if not is_workbook(data):
        return data
    archive = zipfile.ZipFile(io.BytesIO(data))
    check_size(sum(member.file_size for member in archive.infolist()))
    names = [name for name in archive.namelist() if not name.endswith("/") and "__MAC" not in name]
    if "xl/workbook.xml" in names:
        return data
    if len(names) != 1:
        raise ValueError(
            f"The file is an archive of {listed(names)}, not one table. "
            "Unpack it, or save the table as CSV or .xlsx."
        )
    return archive.read(names[0])


def to_utf8(data: bytes, encoding: str | None, notes: Notes) -> bytes:
    """Recode text as UTF-8 with plain line ends and no byte-order mark."""
    encoding = encoding or _marked_encoding(data)
    if encoding is not None:
        try:
            data = data.decode(encoding).encode()
        except (LookupError, UnicodeError) as error:
            raise ValueError(
                f"The file cannot be read as {encoding} ({error}). "
                "Give --encoding the right name, such as utf-8 or cp1252."
            ) from error
    elif len(re.findall(rb"[\x01-\x08\x0e-\x19]", data[:_PROBE])) > min(len(data), _PROBE) / 50:
        raise ValueError("The file is not text. Save the table as CSV or .xlsx.")
    elif not data.isascii():
        data = _recode_unmarked(data, notes)
    # Marks turn up inside files that were joined; NUL and Ctrl-Z pad the exports of old systems.
    for padding in (codecs.BOM_UTF8, b"\x00", b"\x1a"):
        if padding[:1] in data:
            data = data.replace(padding, b"")
    if _MARKUP.match(data):
        raise ValueError("The file is HTML, XML or JSON. Save the table as CSV or .xlsx.")
    if b"\r" in data:
        data = data.replace(b"\r\n", b"\n").replace(b"\r", b"\n")
    return data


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


def _recode_unmarked(data: bytes, notes: Notes) -> bytes:
    try:
        data.decode()
    except UnicodeDecodeError:
        text = data.decode(errors="surrogateescape")
    else:
        return data
    stray = re.compile("[\udc80-\udcff]")
    foreign = "".join(re.findall(r"[^\x00-\x7f]+", text))
    if len(stray.findall(foreign)) <= len(foreign) / 4:
        notes.remarks.append("Read a few bytes that are not UTF-8 as cp1252.")
        return stray.sub(
            lambda byte: byte[0].encode(errors="surrogateescape").decode("cp1252", "replace"), text
        ).encode()
    encoding = _guess_code_page(data)
    notes.remarks.append(f"Read the text as {encoding}; if names look wrong, give --encoding.")
    return data.decode(encoding, errors="replace").encode()


def _guess_code_page(data: bytes) -> str:
    # The detector is given the words alone, since columns of digits drown their evidence.
    phrases = re.findall(rb"[A-Za-z \x80-\xff][@-~ \x80-\xff]*", data[: 16 * _PROBE])
    text = b" ".join(dict.fromkeys(phrase for phrase in phrases if not phrase.isascii()))
    # Western text has an accent here and there; other scripts have runs of high bytes.
    if not re.search(rb"[\x80-\xff]{3}", text):
        return "cp1252"
    best = from_bytes(text, cp_isolation=_CODE_PAGES).best()
    return "cp1252" if best is None else best.encoding
