"""Finds English that was left in Chinese text."""

import re

_CODE = re.compile(r"`[^`\n]*`|--[\w-]+(?: \S+)?")
_WORD = r"(?<![\w./=:-])[A-Za-z][a-z]+(?![\w/=(-])"
_PROSE = r"\b(?:and|or|to|of|[Aa]nnex|[Aa]ppendix|clause|edition|revision|section)\b(?![-_=])"
_ENGLISH = re.compile(rf"{_WORD}(?: (?=[a-z]){_WORD})+|{_PROSE}", re.ASCII)


def english_in(text):
    """Return the runs of two or more English words, and the single words that only prose has. Code and names pass."""
    return _ENGLISH.findall(_CODE.sub("…", text))
