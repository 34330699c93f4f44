"""From bytes to text, by chardet."""

import codecs
import io
from typing import IO

import chardet

from bagus._io.tables import _limits
from bagus._io.tables._table import Notes, unknown_layout
from bagus._utils._notes import advice

BLOCK_BYTES = 1 << 20  # The encoding, the dialect and the width of the rows show in so many.
# Unicode, and what Windows saves "ANSI" text in. Rarer code pages only add wrong guesses.
_ENCODINGS = ["ascii", "utf-8", "utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32"]
_ENCODINGS += [f"cp{page}" for page in (*range(1250, 1258), 932, 949, 950)] + ["gb18030"]


class _Text(io.TextIOWrapper):
    def read(self, size: int | None = -1) -> str:
        """Drop the NULs that pad old systems' exports, for pandas would end a cell at one."""
        text = super().read(size)
        return (text.replace("\0", "") or self.read(size)) if "\0" in text else text

    def close(self) -> None:
        """Leave the bytes open, for they may be read again."""


def as_text(stream: IO[bytes], encoding: str | None, notes: Notes) -> tuple[IO[str], str]:
    """Give the text from its start, and a copy of its first lines."""
    encoding = encoding or _detect(stream, notes)
    stream.seek(0)
    try:
        is_plain = codecs.lookup(encoding).name in ("ascii", "utf-8")
        text = _Text(stream, "utf-8-sig" if is_plain else encoding)
    except LookupError:
        raise ValueError(
            advice("{--encoding} takes a name such as utf-8 or cp1252, not {x!r}.", x=encoding)
        ) from None
    start = text.read(BLOCK_BYTES) + text.readline(_limits.MAX_BYTES).replace("\0", "")
    _limits.check_size(len(start))
    text.seek(0)
    return text, start


def _detect(stream: IO[bytes], notes: Notes) -> str:
    blocks = iter(lambda: stream.read(BLOCK_BYTES) + stream.readline(BLOCK_BYTES), b"")
    first = next(blocks, b"")
    block = next((x for x in blocks if not x.isascii()), first) if first.isascii() else first
    # Rows of figures would drown the evidence of a few names.
    is_narrow = not block.isascii() and b"\0" not in block[:100]
    lines = dict.fromkeys(
        block.translate(None, b"0123456789").splitlines(True) if is_narrow else []
    )
    names = [line for line in lines if not line.isascii()]
    found = chardet.detect(b"".join(names) or block[: 1 << 12], include_encodings=_ENCODINGS)
    if found["encoding"] is None:
        raise unknown_layout(
            f"The file is not text, but {found['mime_type']}. Save the table as CSV or .xlsx."
        )
    if not (name := codecs.lookup(found["encoding"]).name).startswith(("utf", "ascii")):
        if 3 * sum(line.decode(errors="ignore").encode() == line for line in names) >= len(names):
            raise ValueError(f"The file mixes UTF-8 with {name}. Save all of it as UTF-8.")
        notes.remarks.append(
            f"Read the text as {name}" + advice("; if names look wrong, give {--encoding}.")
        )
    return name


def read_whole(text: IO[str]) -> str:
    """Read to the end, within the limit."""
    content = io.StringIO()
    while block := text.read(BLOCK_BYTES):
        content.write(block)
        _limits.check_size(content.tell())
    return content.getvalue()
