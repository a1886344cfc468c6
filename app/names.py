"""One spelling for names that look the same, whether they come in a file, a URL or a request."""

import re
import unicodedata

# NFKC would do too much: it turns 10³ into 103 and SiO₂ into SiO2.
_NARROW = {code: code - 0xFEE0 for code in range(0xFF01, 0xFF5F) if re.match(r"[A-Za-z0-9._-]", chr(code - 0xFEE0))}
_INVISIBLE = re.compile("\x1b\\[[0-9;]*m|[\x00-\x08\x0e-\x1f\x7f\xad\u200b\u200e\u200f\u2060\ufeff]")

MATRIX_HEADERS = ("matrix", "基质", "基体")
"""A further column with one of these headers, in any case, is the factor `matrix`."""


def tidy_label(text: str) -> str:
    """Return a label in its standard spelling.

    That has single spaces, composed accents, plain for full-width letters and digits, and nothing invisible.
    """
    if not (text.isascii() and text.isprintable()):
        text = unicodedata.normalize("NFC", _INVISIBLE.sub("", text).translate(_NARROW))
    return " ".join(text.split())


def safe_filename(name: str) -> str:
    """Users' text, without what would lead to another folder or be refused on a disk."""
    return re.sub(r'[\x00-\x1f\x7f"*/:<>?\\|]', "_", name)
