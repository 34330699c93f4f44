"""Text as its writer saw it, and as it is compared."""

import re
import unicodedata

_INVISIBLE = re.compile("\x1b\\[[0-9;]*m|[\x00-\x08\x0e-\x1f\u200b\u200e\u200f\ufeff]")
_TYPOGRAPHY = str.maketrans({"\N{MINUS SIGN}": "-", "\N{RIGHT SINGLE QUOTATION MARK}": "'"})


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


def split_words(name: str) -> list[str]:
    """Split a name such as ``CallStart_time`` into its folded words."""
    return re.findall(r"[^\W\d_]+", fold(re.sub(r"(?<=[a-z])(?=[A-Z])", " ", name)))
