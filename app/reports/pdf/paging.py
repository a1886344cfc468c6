"""A document is a stack of strips, which are dealt out to pages."""

from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass

from app.reports.figures.shapes import Circle, Line, Polygon
from app.reports.pdf.text import Runs, Style


@dataclass(frozen=True)
class Writing:
    x: float
    baseline: float
    runs: Runs
    style: Style


Mark = Writing | Line | Polygon | Circle


@dataclass(frozen=True)
class Strip:
    """Marks, placed from the strip's top left corner. A strip without any is a gap."""

    height: float
    marks: Sequence[Mark] = ()
    keep: bool = False
    """It stays on one page with the next strip, if a page can hold them."""
    head: Sequence["Strip"] = ()
    """Comes first where this strip begins a page."""
    bookmark: str | None = None


def paginate(strips: Iterable[Strip], room: float) -> list[list[Strip]]:
    pages: list[list[Strip]] = [[]]
    used = 0.0
    for chain in _chains(strips):
        fits_a_page = sum(strip.height for strip in (*chain[0].head, *chain)) <= room
        for part in [chain] if fits_a_page else [[strip] for strip in chain]:
            if used + sum(strip.height for strip in part) > room:
                if not (part := _without_gaps_above(part)):
                    continue
                pages.append(list(part[0].head))
                used = sum(strip.height for strip in pages[-1])
            pages[-1] += part
            used += sum(strip.height for strip in part)
    return pages


def _chains(strips: Iterable[Strip]) -> Iterator[list[Strip]]:
    chain = []
    for strip in strips:
        chain.append(strip)
        if not strip.keep:
            yield chain
            chain = []
    if chain:
        yield chain


def _without_gaps_above(strips: list[Strip]) -> list[Strip]:
    return strips[next((place for place, strip in enumerate(strips) if strip.marks), len(strips)) :]
