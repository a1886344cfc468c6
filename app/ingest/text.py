"""Tidying text without changing what it says."""

import re
import unicodedata

HAN = re.compile("[\u3400-\u9fff]")

# NFKC would do too much: it turns 10³ into 103 and SiO₂ into SiO2.
_NARROW = {code: code - 0xFEE0 for code in range(0xFF01, 0xFF5F)}
_NARROW_IN_NAMES = {wide: narrow for wide, narrow in _NARROW.items() if chr(narrow).isalnum() or chr(narrow) in "-._"}
_INVISIBLE = re.compile("\x1b\\[[0-9;]*m|[\x00-\x08\x0e-\x1f\x7f\xad\u200b\u200e\u200f\u2060\ufeff]")
_UMLAUTS = str.maketrans({"ä": "ae", "ö": "oe", "ü": "ue"})


def narrow(text: str) -> str:
    """Full-width letters, digits and punctuation as ASCII, with single spaces."""
    return tidy_label(text).translate(_NARROW)


def tidy_label(text: str) -> str:
    """One spelling for names that look the same."""
    return " ".join(unicodedata.normalize("NFC", _INVISIBLE.sub("", text).translate(_NARROW_IN_NAMES)).split())


def key(text: str) -> str:
    """A word without its case, spaces and punctuation."""
    folded = unicodedata.normalize("NFKC", text).casefold().translate(_UMLAUTS)
    return "".join(filter(str.isalnum, folded)) or folded.strip()
