"""The strings of an xlsx, which are written alike in its shared table and inside a cell."""

import re
from dataclasses import dataclass
from itertools import groupby
from operator import itemgetter
from typing import IO

import numpy as np
import pyarrow as pa

from app.ingest.formats.grid import Indices
from app.ingest.formats.rich_text import Font, StoredRun
from app.ingest.formats.xml_elements import Elements, read_elements, rewritten
from app.ingest.limits import Limits

YES = ("1", "true")

_ESCAPE = re.compile("_x((?![Dd][89A-Fa-f])[0-9A-Fa-f]{4})_")
_RUN_FONTS = (None, Font(), Font(struck=True), Font(raised=True), Font(raised=True, struck=True))

Runs = tuple[StoredRun, ...]


@dataclass(frozen=True)
class Strings:
    plain: pa.Array
    """Empty for a string that has runs."""
    rich: Indices
    """For each string, the number of its runs, or -1."""
    runs: list[Runs]


def is_struck(strike: dict[str, str]) -> bool:
    return strike.get("val", "1") in YES


def is_raised(vertical_alignment: dict[str, str]) -> bool:
    return vertical_alignment.get("val") == "superscript"


def unescaped(texts: pa.Array) -> pa.Array:
    return rewritten(texts, "_x", lambda text: _ESCAPE.sub(lambda escape: chr(int(escape[1], 16)), text))


def read_shared_strings(file: IO[bytes] | None, limits: Limits) -> Strings:
    plain, rich, count = [pa.array([], pa.string())], [np.zeros(0, np.int32)], 0
    known: dict[Runs, int] = {}
    for elements in read_elements(file, "si", 1, limits) if file else ():
        items = elements.named("si", 1)
        limits.check_cells(count := count + len(items))
        texts, numbers = strings_in(elements, items, known)
        plain.append(unescaped(elements.texts(texts)))
        rich.append(numbers.astype(np.int32))
    return Strings(pa.concat_arrays(plain), np.concatenate(rich), list(known))


def strings_in(elements: Elements, items: Indices, known: dict[Runs, int]) -> tuple[Indices, Indices]:
    """For each item, the element that holds its whole text, or else the number of its runs in `known`.

    Runs that are new are added. An item may hold its text with no `t` around it. A guide to pronunciation is no part of
    the text.
    """
    bare, of_bare = elements.children(items, "t")
    runs, of_runs = elements.children(items, "r")
    is_rich = np.bincount(of_bare, minlength=len(items)) > 1
    is_rich[of_runs] = True
    whole, numbers = np.where(elements.are_leaves(items), items, -1), np.full(len(items), -1)
    whole[of_bare] = np.where(is_rich[of_bare], -1, bare)
    if not is_rich.any():
        return whole, numbers

    properties = elements.child(runs, "rPr")
    struck = elements.where(elements.child(properties, "strike"), is_struck)
    raised = elements.where(elements.child(properties, "vertAlign"), is_raised)
    in_runs, run = elements.children(runs, "t")
    bare, of_bare = bare[is_rich[of_bare]], of_bare[is_rich[of_bare]]
    order = np.argsort(parts := np.concatenate([bare, in_runs]))
    owners = np.concatenate([of_bare, of_runs[run]])[order].tolist()
    fonts = np.concatenate([np.zeros_like(bare), ((properties >= 0) + 2 * raised + struck)[run]])[order].tolist()
    texts = unescaped(elements.texts(parts[order])).to_pylist()
    for item, own in groupby(zip(owners, texts, fonts, strict=True), itemgetter(0)):
        numbers[item] = known.setdefault(tuple((text, _RUN_FONTS[font]) for _, text, font in own), len(known))
    return whole, numbers
