"""One worksheet of an xlsx: its cells as they are shown, and what is hidden, struck through or merged."""

import re
from dataclasses import dataclass
from functools import cache
from typing import IO, NamedTuple

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from app.ingest.formats.bulk_grid import BulkGrid
from app.ingest.formats.grid import Indices, Mask, Merge, as_mask
from app.ingest.formats.rich_text import PLAIN, Font, in_cell
from app.ingest.formats.workbook import UNCALCULATED, all_shown
from app.ingest.formats.xlsx_strings import YES, Runs, Strings, strings_in, unescaped
from app.ingest.formats.xml_elements import Elements, read_elements
from app.ingest.limits import Limits

_RANGE = re.compile(r"([A-Z]{1,3})([1-9]\d*):([A-Z]{1,3})([1-9]\d*)")
_ROW_DEPTH, _CELL_DEPTH = 2, 3


class CellFormat(NamedTuple):
    number_style: str = ""
    font: Font = PLAIN


@dataclass(frozen=True)
class Shared:
    """What the sheets of a workbook have in common."""

    from_1904: bool
    calculate_on_load: bool
    """Set by programs that cannot calculate, and save 0 for each formula."""
    strings: Strings
    formats: dict[str, CellFormat]
    """By their numbers."""


class SheetReader:
    """Reads one worksheet's XML into a grid. Cells of one kind and format are converted together."""

    def __init__(self, grid: BulkGrid, shared: Shared) -> None:
        self._grid, self._shared = grid, shared
        self._string_codes = grid.add_texts(shared.strings.plain)
        [self._uncalculated] = grid.add_texts(pa.array([UNCALCULATED]))
        self._row = self._position = -1
        """Where the last piece of XML ended."""

    def read(self, file: IO[bytes], limits: Limits) -> None:
        for elements in read_elements(file, "c", _CELL_DEPTH, limits):
            cells = elements.named("c")
            rows, positions = self._places(elements, cells)
            if (rows < 0).any() or (elements.depths[cells] != _CELL_DEPTH).any():
                raise ValueError("a cell outside the rows")
            codes, struck = self._contents(elements, cells)
            self._grid.put_many(rows, positions, codes)
            struck &= codes > 0
            for row, position in zip(rows[struck].tolist(), positions[struck].tolist(), strict=True):
                self._grid.struck_cells.add(row, position)
            self._read_layout(elements)

    def _places(self, elements: Elements, cells: Indices) -> tuple[Indices, Indices]:
        """The row and position of each cell. A row or cell that does not say where it is follows the one before."""
        rows = elements.named("row", _ROW_DEPTH)
        written = pc.utf8_trim_whitespace(elements.references(rows, "r"))
        stated = as_mask(pc.not_equal(written, ""))
        numbers = _counted_on(self._row, np.asarray(pc.if_else(stated, written, "1").cast(pa.int64())) - 1, stated)
        for row in numbers[1:][elements.where(rows, lambda row: _is_hidden(row, "ht"))].tolist():
            self._grid.hidden_rows.add(row)

        of_cell = np.searchsorted(rows, cells)
        written = elements.references(cells, "r")
        stated = as_mask(pc.not_equal(written, ""))
        letters = pc.ascii_rtrim(pc.if_else(stated, written, "A"), "0123456789").dictionary_encode()
        given = np.array(list(map(_position, letters.dictionary.to_pylist())), int)[np.asarray(letters.indices)]
        positions = _counted_on(self._position, given, stated | (np.diff(of_cell, prepend=0) > 0))
        self._row, self._position = numbers[-1], positions[-1] if of_cell.max(initial=0) == len(rows) else -1
        return numbers[of_cell], positions[1:]

    def _read_layout(self, elements: Elements) -> None:
        for column in map(elements.attributes, elements.named("col")):
            if _is_hidden(column, "width"):
                first = int(column["min"])
                self._grid.hidden_columns.add(first - 1, int(column["max"]) - first + 1)
        for merged in elements.references(elements.named("mergeCell"), "ref").to_pylist():
            if span := _RANGE.fullmatch(merged):
                merge = Merge(int(span[2]) - 1, int(span[4]), _position(span[1]), _position(span[3]) + 1)
                self._grid.merges.append(merge)

    def _contents(self, elements: Elements, cells: Indices) -> tuple[Indices, Mask]:
        """For each cell the code of its text, and whether it is struck through."""
        inline_runs: dict[Runs, int] = {}
        values, inline = elements.child(cells, "v"), elements.child(cells, "is")
        whole, inline_rich = strings_in(elements, inline, inline_runs)
        stored = elements.texts(np.where(inline > values, whole, values))
        has_formula, has_result = elements.child(cells, "f") >= 0, np.maximum(values, inline) >= 0

        codes, struck = np.zeros(len(cells), np.int32), np.zeros(len(cells), bool)
        for (kind, (number_style, font)), own in self._groups(elements, cells).items():
            distinct = stored.take(own).dictionary_encode()
            texts, which = pc.utf8_trim_whitespace(distinct.dictionary), np.asarray(distinct.indices)
            found, is_zero, shared_rich = self._convert(kind, number_style, texts)
            codes[own], struck[own] = found[which], font.struck
            for runs, rich in (self._shared.strings.runs, shared_rich[which]), (list(inline_runs), inline_rich[own]):
                if (is_rich := rich >= 0).any():
                    codes[own[is_rich]], struck[own[is_rich]] = self._rich_texts(runs, rich[is_rich], font)
            if has_formula[own].any():
                is_missing = (codes[own] == 0) & ~(has_result[own] & (kind == "str"))
                is_placeholder = is_zero[which] & self._shared.calculate_on_load
                codes[own[has_formula[own] & (is_missing | is_placeholder)]] = self._uncalculated
        return codes, struck

    def _groups(self, elements: Elements, cells: Indices) -> dict[tuple[str, CellFormat], Indices]:
        """The places in `cells` of those of each kind and format."""
        groups: dict[tuple[str, CellFormat], int] = {}
        of_tag = np.zeros(len(elements.tags), np.intp)
        for code, (name, attributes) in enumerate(elements.tags):
            if name == "c":
                kind = attributes.get("t", "n")
                kind = kind if kind in ("n", "s", "b", "d", "str") else "inlineStr"  # an error is shown as its text
                cell_format = self._shared.formats.get(attributes.get("s", "0"), CellFormat())
                of_tag[code] = groups.setdefault((kind, cell_format), len(groups))
        of_cell = of_tag[elements.codes[cells]]
        return {group: np.flatnonzero(of_cell == number) for group, number in groups.items()}

    def _convert(self, kind: str, number_style: str, texts: pa.Array) -> tuple[Indices, Mask, Indices]:
        """For each stored text: the code of what is shown, whether it is 0, and the number of its shared runs or -1."""
        codes, is_zero, rich = np.zeros(len(texts), np.int32), np.zeros(len(texts), bool), np.full(len(texts), -1)
        texts = texts.filter(filled := as_mask(pc.not_equal(texts, "")))
        if kind == "n":
            numbers = np.asarray(texts.cast(pa.float64()))
            codes[filled] = self._grid.add_texts(all_shown(numbers, number_style, self._shared.from_1904), typed=True)
            is_zero[filled] = numbers == 0
        elif kind == "s":
            strings = np.asarray(texts.cast(pa.uint32()))
            codes[filled], rich[filled] = self._string_codes[strings], self._shared.strings.rich[strings]
        elif kind == "b":
            is_false = pc.is_in(pc.ascii_lower(texts), pa.array(["0", "false"]))
            codes[filled] = self._grid.add_texts(pc.if_else(is_false, "false", "true"))
        elif kind == "d":
            codes[filled] = self._grid.add_texts(pc.ascii_rtrim(texts, "Z"), typed=True)
        else:
            codes[filled] = self._grid.add_texts(unescaped(texts))
            is_zero[filled] = as_mask(pc.equal(texts, "0")) & (kind == "str")
        return codes, is_zero, rich

    def _rich_texts(self, runs: list[Runs], numbers: Indices, font: Font) -> tuple[Indices, Mask]:
        distinct, which = np.unique(numbers, return_inverse=True)
        texts, struck = zip(*(in_cell(runs[number], font) for number in distinct.tolist()), strict=True)
        return self._grid.add_texts(pa.array(texts, pa.string()))[which], np.array(struck, bool)[which]


def _is_hidden(line: dict[str, str], size: str) -> bool:
    return line.get("hidden") in YES or line.get(size) == "0"


def _counted_on(start: int, values: Indices, stated: Mask) -> Indices:
    """`start` and then the values, with each that is not stated one more than the value before it."""
    own = np.arange(len(values) + 1)
    last_stated = np.maximum.accumulate(own * np.append(True, stated))
    counted: Indices = np.append(start, values)[last_stated] + own - last_stated
    return counted


@cache
def _position(letters: str) -> int:
    if not re.fullmatch("[A-Z]{1,3}", letters):
        raise ValueError("not a column")
    return sum((ord(letter) - 64) * 26**power for power, letter in enumerate(reversed(letters))) - 1
