"""A plain search of the manual: the passages that hold every word asked for."""

import re
import unicodedata
from dataclasses import dataclass

from app.errors import TooLarge
from app.i18n import msg
from app.web.manual.document import Passage
from app.web.manual.library import CODES, Page, pages

LONGEST_QUERY = 200
_BEFORE, _EXCERPT = 60, 220
_HYPHEN_IN_A_WORD = re.compile(r"(?<=[a-z])-(?=[a-z])")


@dataclass(frozen=True)
class Hit:
    page: Page
    passage: Passage
    words: tuple[str, ...]

    @property
    def excerpt(self) -> list[str]:
        """The text around the first word found, in pieces of which every second is a word asked for."""
        text = self.passage.text.strip()
        spellings = ("-?".join(map(re.escape, word)) for word in self.words)
        asked = re.compile(f"({'|'.join(spellings)})", re.IGNORECASE)
        start = max(found.start() - _BEFORE, 0) if (found := asked.search(text)) else 0
        return asked.split("…" * bool(start) + text[start : start + _EXCERPT] + "…" * (len(text) > start + _EXCERPT))


def search(query: str) -> list[Hit]:
    """Return the hits, best first. A word may be part of a longer one, since Chinese has no spaces."""
    if len(query) > LONGEST_QUERY:
        raise TooLarge("query_too_long", msg("A search may have at most {n} characters.", n=LONGEST_QUERY))
    words = tuple(dict.fromkeys(_folded(query).split()))
    ranked = [
        ((*rank, page.name == CODES), Hit(page, passage, words))
        for page in (pages().values() if words else ())
        for passage in (*page.document.sections, *page.document.rows)
        if (rank := _rank(passage, words))
    ]
    return [hit for _, hit in sorted(ranked, key=lambda each: each[0], reverse=True)]


def _rank(passage: Passage, words: tuple[str, ...]) -> tuple[int, ...] | None:
    """A title counts before the text, and the whole phrase before its words. A row is found by its code alone."""
    title, phrase = _folded(passage.title), " ".join(words)
    text = _folded(passage.text) if passage.level else ""
    if not all(word in title or word in text for word in words):
        return None
    in_title = sum(word in title for word in words)
    return title == phrase, bool(passage.level), in_title, text.count(phrase), sum(map(text.count, words))


def _folded(text: str) -> str:
    """Without case or hyphens within words, so that `email` finds `E-mail`."""
    return _HYPHEN_IN_A_WORD.sub("", unicodedata.normalize("NFKC", text).casefold())
