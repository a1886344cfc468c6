"""Cells as a file holds them, before any has a meaning.

A column is a list of texts and, for each row, the number of its text. Rows share texts, so most work is done once for
each distinct text. The list may still hold a text twice.
"""

from array import array
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass, replace
from functools import cached_property, lru_cache
from typing import NamedTuple, Self

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
from numpy.typing import NDArray

from app.errors import InvalidInput, Problem
from app.i18n import Message
from app.ingest.formats.marks import Lines, Places
from app.ingest.limits import Limits

Mask = NDArray[np.bool_]
Indices = NDArray[np.integer]

MAX_PROBLEMS = 20
_FEW_WORDS = 50
_PADDING = " \t\r\n\x00\x1a\xa0\u2007\u2009\u200b\u202f\u3000\ufeff"


class Typed(NamedTuple):
    """A number or time that the file stores as one. Its text has a decimal point, or is ISO 8601."""

    text: str


Cell = str | Typed


class Merge(NamedTuple):
    """Cells shown as one, counted from 0. The ends are exclusive."""

    top: int
    bottom: int
    left: int
    right: int


def as_mask(flags: pa.Array) -> Mask:
    return np.asarray(flags.to_numpy(zero_copy_only=False), dtype=bool)


def matches(texts: pa.Array, pattern: str) -> Mask:
    return as_mask(pc.match_substring_regex(texts, pattern))


@lru_cache(maxsize=1024)
def _few_matches(texts: tuple[str, ...], pattern: str) -> Mask:
    """`matches`, remembered. Arrow compiles a pattern at each call, and many columns hold the same few words."""
    return matches(pa.array(texts, pa.string()), pattern)


@dataclass(frozen=True)
class Column:
    texts: pa.Array
    typed: Mask
    """For each text."""
    codes: Indices
    """For each row."""

    @classmethod
    def of_texts(cls, texts: pa.Array, codes: Indices, typed: Mask | None = None) -> Self:
        return cls(pc.utf8_trim(texts, _PADDING), np.zeros(len(texts), bool) if typed is None else typed, codes)

    @classmethod
    def of_cells(cls, cells: Sequence[Cell], codes: Indices) -> Self:
        texts = pa.array([cell if isinstance(cell, str) else cell.text for cell in cells], pa.string())
        return cls.of_texts(texts, codes, np.array([not isinstance(cell, str) for cell in cells], bool))

    @cached_property
    def lengths(self) -> Indices:
        return np.asarray(pc.utf8_length(self.texts))

    @cached_property
    def filled(self) -> Mask:
        return (self.lengths > 0)[self.codes]

    def where(self, pattern: str) -> Mask:
        """The rows whose text matches an RE2 pattern."""
        found = matches(self.texts, pattern)
        return found[self.codes] if found.any() else np.zeros(len(self.codes), bool)

    @cached_property
    def _words(self) -> tuple[Indices, pa.Array]:
        places = np.flatnonzero(~as_mask(pc.and_(pc.greater_equal(self.texts, "0"), pc.less(self.texts, ":"))))
        return places, self.texts.take(places)

    def where_word(self, pattern: str) -> Mask:
        """The rows whose text matches, as in `where`.

        It passes quickly over the texts that start with a digit, which never match.
        """
        places, words = self._words
        found = np.zeros(len(self.texts), bool)
        is_few = len(words) <= _FEW_WORDS and words.nbytes <= 100 * _FEW_WORDS
        found[places] = _few_matches(tuple(words.to_pylist()), pattern) if is_few else matches(words, pattern)
        return found[self.codes] if found.any() else np.zeros(len(self.codes), bool)

    def identities(self) -> Indices:
        """For each row, a number that is the same exactly where the text is."""
        return np.asarray(self.texts.dictionary_encode().indices, np.int64)[self.codes]

    def at(self, rows: Indices | Sequence[int]) -> list[str]:
        texts: list[str] = self.texts.take(self.codes[rows]).to_pylist()
        return texts

    def take(self, rows: Indices | slice) -> "Column":
        """These rows, with only the texts that they use."""
        codes = self.codes[rows]
        used = np.zeros(len(self.texts), bool)
        used[codes] = True
        if used.all():
            return replace(self, codes=codes)
        return Column(self.texts.filter(used), self.typed[used], (np.cumsum(used, dtype=np.int32) - 1)[codes])

    def copied_down(self, gaps: Mask, among: Mask) -> "Column":
        """Among the given rows, each gap takes the nearest cell above that is not one."""
        own = np.arange(len(gaps))
        source = np.maximum.accumulate(np.where(among & ~gaps, own, -1))
        return replace(self, codes=self.codes[np.where(among & (source >= 0), source, own)])


@dataclass(frozen=True)
class Cells:
    """Part of a column, with the place where a person finds each cell."""

    column: Column
    rows: Indices
    header: str | None

    def refuse(self, code: str, bad: Mask, message: Callable[[str], Message]) -> None:
        """Raise for the first rows that hold one of the texts marked as bad, if there are any."""
        if bad.any():
            self.refuse_rows(code, bad[self.column.codes], message)

    def refuse_rows(self, code: str, bad: Mask, message: Callable[[str], Message]) -> None:
        if len(places := np.flatnonzero(bad)[:MAX_PROBLEMS]):
            found = zip(self.rows[places].tolist(), self.column.at(places), strict=True)
            raise InvalidInput.of([Problem(code, message(text[:80]), row or None, self.header) for row, text in found])


@dataclass(frozen=True, kw_only=True)
class Sheet:
    columns: Sequence[Column]
    name: str | None = None
    hidden: bool = False
    merges: Sequence[Merge] = ()
    widths: Indices | None = None
    """Of separated text: how many cells each row has, empty ones included."""
    keyed: bool = False
    """Made from records. Their keys are row 0, so that the first record is row 1."""
    counts_from_1904: bool = False
    hidden_rows: Sequence[int] = ()
    """Hidden or filtered out. Counted from 0 and listed only if they hold something, like the two below."""
    hidden_columns: Sequence[int] = ()
    struck_cells: Sequence[tuple[int, int]] = ()
    """The row and position of each cell whose text is struck through."""

    @cached_property
    def filled_cells(self) -> Indices:
        """The number of filled cells in each row, down to the last that holds something."""
        counts = np.zeros(len(self.columns[0].codes) if self.columns else 0, np.int16)
        for column in self.columns:
            if column.lengths.any():
                counts += column.filled
        return counts[: np.flatnonzero(counts).max(initial=-1) + 1]

    @property
    def height(self) -> int:
        return len(self.filled_cells)

    @property
    def first_row(self) -> int:
        return 0 if self.keyed else 1

    def rows(self, indices: Indices | Sequence[int]) -> list[tuple[str, ...]]:
        return list(zip(*(column.at(indices) for column in self.columns), strict=True))


@dataclass(frozen=True, kw_only=True)
class Book:
    format: str
    sheets: Sequence[Sheet]
    encoding: str | None = None
    separator: str | None = None


class Grid:
    """Collects a sheet cell by cell, and refuses it as soon as it outgrows the limits."""

    def __init__(self, limits: Limits, earlier: Sequence[Sheet] = ()) -> None:
        limits.check_sheets(len(earlier) + 1)
        self.merges: list[Merge] = []
        self.hidden_rows, self.hidden_columns = Lines(limits.max_rows + 1000), Lines(limits.max_columns)
        self.struck_cells = Places()
        self._limits = limits
        self._height = 0
        self._columns: list[tuple[dict[Cell, int], array[int], array[int]]] = []
        self._earlier_rows = sum(sheet.height for sheet in earlier)
        self._earlier_cells = sum(sheet.height * len(sheet.columns) for sheet in earlier)

    def put(self, row: int, position: int, cell: Cell) -> None:
        if not cell:
            return
        if row >= self._height or position >= len(self._columns):
            self.reserve(row + 1, position + 1)
        known, rows, codes = self._columns[position]
        code = known.get(cell)
        if code is None:
            self._limits.check_cell_length(len(cell))
            code = known[cell] = len(known)
        rows.append(row)
        codes.append(code)

    def put_row(self, row: int, cells: Iterable[Cell]) -> None:
        for position, cell in enumerate(cells):
            self.put(row, position, cell)

    def reserve(self, height: int, width: int) -> None:
        self._height, width = max(self._height, height), max(len(self._columns), width)
        self._limits.check_shape(self._height, width)
        if self._earlier_rows:
            self._limits.check_shape(self._earlier_rows + self._height, 0)
            self._limits.check_cells(self._earlier_cells + self._height * width)
        while len(self._columns) < width:
            self._columns.append(({"": 0}, array("i"), array("i")))

    def columns(self) -> list[Column]:
        used = [len(rows) for _, rows, _ in self._columns if rows]
        self._limits.check_density(self._height * len(used), sum(used))
        empty = Column.of_cells([""], np.zeros(self._height, np.int32))
        columns = []
        for known, rows, codes in self._columns:
            dense = np.zeros(self._height if rows else 0, np.int32)
            dense[np.asarray(rows)] = np.asarray(codes)
            columns.append(Column.of_cells(list(known), dense) if rows else empty)
        return columns

    def sheet(self, name: str, *, hidden: bool = False, counts_from_1904: bool = False) -> Sheet:
        """The finished sheet, with its merges and marks."""
        sheet = Sheet(
            name=name,
            hidden=hidden,
            columns=self.columns(),
            merges=self.merges,
            counts_from_1904=counts_from_1904,
            struck_cells=self.struck_cells or (),
        )
        if not self.hidden_rows and not self.hidden_columns:
            return sheet
        filled_columns = np.array([column.lengths.any() for column in sheet.columns], bool)
        return replace(
            sheet,
            hidden_rows=self.hidden_rows.among(sheet.filled_cells > 0),
            hidden_columns=self.hidden_columns.among(filled_columns),
        )
