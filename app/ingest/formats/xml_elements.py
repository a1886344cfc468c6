"""Large XML as arrays, about a megabyte at a time.

A parser that calls into Python for each tag takes several times as long as a compiled reader. But the millions of tags
in a sheet are a few dozen, repeated. So they are found and told apart in bulk, and expat reads each kind once.

Nesting is checked by counting: an end tag's name is not compared with its start tag's. A document type is refused, and
with it every entity that could expand.
"""

import io
import re
from collections.abc import Callable, Iterator
from typing import IO, NamedTuple

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
from numpy.typing import NDArray

from app.ingest.formats.grid import Indices, Mask
from app.ingest.formats.workbook import local, stream_xml
from app.ingest.limits import Limits

Bytes = NDArray[np.uint8]

_PIECE = 1 << 20
_LONGEST_ITEM = 8 << 20
_ENCODING = re.compile(rb"""<\?xml[^>]*encoding\s*=\s*["']((?:iso|windows|cp|latin|gb)[\w-]+)""", re.IGNORECASE)
_UTF_16 = {b"\xff\xfe": "utf-16", b"\xfe\xff": "utf-16", b"<\0": "utf-16-le", b"\0<": "utf-16-be"}
_NO_ELEMENT = re.compile(rb"<(?:!--.*?-->|\?.*?\?>|!\[CDATA\[(.*?)\]\]>|([!?].*))", re.DOTALL)
_TAG = re.compile(rb"""<(?:[^"'<>]|"[^"<]*"|'[^'<]*')*+>""")
_NAME = re.compile(rb"<(?:[^\s:>]+:)?([^\s>]*)")
_ENTITY = re.compile(r"&(?:#x([0-9A-Fa-f]+);|#([0-9]+);|(\w+);)?")
_ENTITIES = {"lt": "<", "gt": ">", "amp": "&", "quot": '"', "apos": "'"}


class Tag(NamedTuple):
    name: str
    """Without its prefix."""
    attributes: dict[str, str]
    """`r` and `ref` may be left empty: see `Elements.references`."""


class _Spans(NamedTuple):
    """Where each tag starts and stops, end tags included."""

    starts: Indices
    stops: Indices
    steps: Indices
    """1 for a start tag, -1 for an end tag, and 0 for an empty element."""


class Elements:
    """The elements that start in one piece of a document. Each is known by its index, and -1 stands for none."""

    def __init__(self, data: Bytes, spans: _Spans, depths: Indices) -> None:
        self._data, self._spans = data, spans
        self._own = np.flatnonzero(spans.steps >= 0)
        self.depths = depths[self._own]
        """The root's is 0."""
        starts, stops = spans.starts[self._own], spans.stops[self._own]
        self._references = first, last = _references(data, starts, stops)
        kinds = _slices(data, starts, first, last, stops).dictionary_encode()
        self.tags = _tags(kinds.dictionary.to_pylist())
        self.codes: Indices = np.asarray(kinds.indices, np.intp)
        """For each element, the number of its tag."""
        self._named: dict[str, Indices] = {}
        self._above: dict[int, Indices] = {}

    def named(self, name: str, depth: int | None = None) -> Indices:
        if name not in self._named:
            wanted = np.array([tag.name == name for tag in self.tags], bool)
            self._named[name] = np.flatnonzero(wanted[self.codes] if wanted.any() else wanted)
        found = self._named[name]
        return found if depth is None else found[self.depths[found] == depth]

    def children(self, parents: Indices, name: str) -> tuple[Indices, Indices]:
        """The elements of this name right inside `parents`, and for each its parent's place in `parents`.

        The parents lie at one depth.
        """
        depth = int(self.depths[parents.max()]) if len(parents) else 0
        found = self.named(name, depth + 1)
        if not len(found):
            return found, found
        if depth not in self._above:
            self._above[depth] = np.maximum.accumulate(np.where(self.depths == depth, np.arange(len(self.depths)), -1))
        places = np.full(len(self.depths) + 1, -1)
        places[parents] = np.arange(len(parents))
        places[-1] = -1
        places = places[self._above[depth][found]]
        return found[places >= 0], places[places >= 0]

    def child(self, parents: Indices, name: str) -> Indices:
        """For each of `parents`, its last child of this name."""
        found, places = self.children(parents, name)
        last = np.full(len(parents), -1)
        last[places] = found
        return last

    def are_leaves(self, elements: Indices) -> Mask:
        """Which of these elements are there, and hold no other element."""
        leaves: Mask = self.depths.take(elements + 1, mode="clip") <= self.depths[elements]
        return leaves & (elements >= 0)

    def where(self, elements: Indices, test: Callable[[dict[str, str]], bool]) -> Mask:
        """Which of these elements are there, and have attributes that pass the test."""
        passing: Mask = np.array([test(tag.attributes) for tag in self.tags], bool)[self.codes[elements]]
        return passing & (elements >= 0)

    def attributes(self, element: int) -> dict[str, str]:
        return self.tags[int(self.codes[element])].attributes

    def references(self, elements: Indices, attribute: str) -> pa.Array:
        """The attribute `r` or `ref` of each element, in the document's order. It is empty where there is none."""
        written = [tag.attributes.get(attribute, "") for tag in self.tags]
        first, last = (places[elements] for places in self._references)
        is_cut = self.where(elements, lambda attributes: attributes.get(attribute) == "")
        cut = _slices(self._data, first, np.where(is_cut, last, first)).view(pa.string())
        return pc.if_else(is_cut, cut, pa.array(written).take(self.codes[elements])) if any(written) else cut

    def texts(self, elements: Indices) -> pa.Array:
        """The text of each element, in the document's order. None of them may hold another element."""
        spans, own = self._spans, self._own[elements]
        filled = (elements >= 0) & (spans.steps[own] > 0)
        own = own[filled]
        if (spans.steps[own + 1] >= 0).any():
            raise ValueError("an element inside a text")
        stops = np.zeros(len(elements), np.intp)
        stops[filled] = spans.starts[own + 1]
        starts = (stops := np.maximum.accumulate(stops)).copy()
        starts[filled] = spans.stops[own]
        texts = _slices(self._data, starts, stops).view(pa.string())
        return rewritten(texts, "&", lambda text: _ENTITY.sub(_character, text))


def read_elements(file: IO[bytes], item: str, depth: int, limits: Limits) -> Iterator[Elements]:
    """A document's elements, in pieces. No piece ends inside an `item`, which lies at this depth."""
    text, rest, level = _decoded(file), b"", 0
    while True:
        more = text.read(max(_PIECE, len(rest))).encode()
        piece, rest = _plain(rest + more)
        whole = max(piece.rfind(b"<"), 0) if more else len(piece)
        data = np.frombuffer(piece, np.uint8)
        spans = _spans(piece, data[:whole])
        after = level + np.cumsum(spans.steps, dtype=np.int32)
        depths, count = after - spans.steps, len(after)
        if count and after[-1] > depth and len(opened := np.flatnonzero(depths == depth)):
            name = _NAME.match(piece, spans.starts[opened[-1]])
            if name and name[1] == item.encode():
                count, whole = int(opened[-1]), int(spans.starts[opened[-1]])
        if count:
            level = int(after[count - 1])
            if after.min() < 0:
                raise ValueError("an end tag too many")
            if (spans.steps[:count] >= 0).any():
                yield Elements(data, _Spans(*(each[:count] for each in spans)), depths[:count])
        rest = piece[whole:] + rest
        if len(rest) > _LONGEST_ITEM:
            limits.check_cell_length(len(rest))
        if not more:
            if rest or level or not count:
                raise ValueError("an unfinished document")
            return


def rewritten(texts: pa.Array, sign: str, rewrite: Callable[[str], str]) -> pa.Array:
    """The texts, with those that hold `sign` rewritten."""
    data = texts.buffers()[2]
    if data is None or sign.encode() not in data.to_pybytes():
        return texts
    chosen = pc.match_substring(texts, sign)
    distinct = texts.filter(chosen).dictionary_encode()
    new = pa.array([rewrite(text) for text in distinct.dictionary.to_pylist()], pa.string())
    return pc.replace_with_mask(texts, chosen, new.take(distinct.indices))


def _decoded(file: IO[bytes]) -> io.TextIOWrapper:
    """The document's text, with its line ends made alike as XML asks."""
    start = file.read(200)
    file.seek(0)
    declared = _ENCODING.match(start)
    return io.TextIOWrapper(file, _UTF_16.get(start[:2]) or (declared[1].decode() if declared else "utf-8"))


def _plain(data: bytes) -> tuple[bytes, bytes]:
    """The XML without comments, instructions and CDATA, and whatever follows the start of one that is unfinished."""
    if not any(sign in data and b"<" + sign in data for sign in (b"!", b"?")):  # one byte is found much faster
        return data, b""
    parts = _NO_ELEMENT.split(data)
    unfinished = b"<" + parts[-2] if parts[-2] else b""
    texts = [(text or b"").replace(b"&", b"&amp;").replace(b"<", b"&lt;") for text in parts[1::3]]
    return b"".join(before + text for before, text in zip(parts[::3], [*texts, b""], strict=True)), unfinished


def _spans(piece: bytes, data: Bytes) -> _Spans:
    starts, stops = np.flatnonzero(data == ord("<")), np.flatnonzero(data == ord(">")) + 1
    if len(starts) != len(stops):  # a text or an attribute may hold a >
        first = np.searchsorted(stops, starts, "right")
        unclear = np.flatnonzero(np.diff(first, append=len(stops)) != 1)
        stops = np.append(stops, 0)[first]
        stops[unclear] = [tag.end() if (tag := _TAG.match(piece, start)) else 0 for start in starts[unclear].tolist()]
    if (stops <= starts).any() or (stops[:-1] > starts[1:]).any():
        raise ValueError("an unfinished tag")
    is_end, is_empty = data[starts + 1] == ord("/"), data[stops - 2] == ord("/")
    return _Spans(starts, stops, 1 - 2 * is_end.view(np.int8) - is_empty.view(np.int8))


def _references(data: Bytes, starts: Indices, stops: Indices) -> tuple[Indices, Indices]:
    """Where the value of `r` or `ref` starts and stops in each tag. Few tags would be alike with it."""
    first, last = stops.copy(), stops.copy()
    quotes = np.flatnonzero(data[: stops[-1]] == ord('"'))
    endings = data.take(quotes[:-1] - 2, mode="clip")
    for name in b" r=", b" ref=":
        found = np.flatnonzero(endings == name[-2])
        for back, byte in enumerate(reversed(name), 1):
            found = found[data.take(quotes[found] - back, mode="clip") == byte]
        tags = np.searchsorted(stops, quotes[found], "right")
        inside = (starts[tags] < quotes[found]) & (quotes[found + 1] < stops[tags])
        tags, found = tags[inside], found[inside]
        first[tags], last[tags] = quotes[found] + 1, quotes[found + 1]
    return first, last


def _slices(data: Bytes, *bounds: Indices) -> pa.Array:
    """For each item, its bytes from the first bound to the second, and then those from any third to a fourth."""
    count, parts = len(bounds[0]), len(bounds) // 2
    offsets = np.zeros(count * len(bounds) + 1, np.int32)
    for place, bound in enumerate(bounds, 1):
        offsets[place :: len(bounds)] = bound
    with_gaps = pa.Array.from_buffers(pa.binary(), len(offsets) - 1, [None, pa.py_buffer(offsets), pa.py_buffer(data)])
    _, taken, contents = with_gaps.take(np.arange(1, len(with_gaps), 2, dtype=np.int32)).buffers()
    joined = np.frombuffer(taken, np.int32, count * parts + 1)[::parts].copy()
    return pa.Array.from_buffers(pa.binary(), count, [None, pa.py_buffer(joined), contents])


def _tags(written: list[bytes]) -> list[Tag]:
    found: list[Tag] = []
    xml = io.BytesIO(b"<all>%s</all>" % b"".join(tag[:-1].removesuffix(b"/") + b"/>" for tag in written))
    stream_xml(xml, lambda name, attributes: found.append(Tag(local(name), attributes)), None, None)
    return found[1:]


def _character(entity: re.Match[str]) -> str:
    return chr(int(entity[1], 16)) if entity[1] else chr(int(entity[2])) if entity[2] else _ENTITIES[entity[3]]
