"""A grid for a reader that has its cells in arrays."""

from collections.abc import Sequence

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from app.ingest.formats.grid import Column, Grid, Indices, Sheet
from app.ingest.limits import Limits


class BulkGrid(Grid):
    """Collects a sheet many cells at a time. Texts are added first, and cells name them by their codes."""

    def __init__(self, limits: Limits, earlier: Sequence[Sheet] = ()) -> None:
        super().__init__(limits, earlier)
        self._texts, self._typed, self._count = [pa.array([""])], [np.zeros(1, bool)], 1
        self._cells: list[tuple[Indices, Indices, Indices]] = []

    def add_texts(self, texts: pa.Array, *, typed: bool = False) -> Indices:
        """Return a code for each text. That of an empty one is 0."""
        lengths = np.asarray(pc.utf8_length(texts))
        self._limits.check_cell_length(lengths.max(initial=0))
        self._texts.append(texts)
        self._typed.append(np.full(len(texts), typed))
        first, self._count = self._count, self._count + len(texts)
        return np.arange(first, self._count, dtype=np.int32) * (lengths > 0)

    def put_many(self, rows: Indices, positions: Indices, codes: Indices) -> None:
        if (filled := codes > 0).any():
            rows, positions = rows[filled], positions[filled]
            self.reserve(int(rows.max()) + 1, int(positions.max()) + 1)
            self._cells.append((rows.astype(np.int32), positions.astype(np.int16), codes[filled].astype(np.int32)))

    def columns(self) -> list[Column]:
        if not self._cells:
            return []
        rows, positions, codes = map(np.concatenate, zip(*self._cells, strict=True))
        counts = np.bincount(positions)
        self._limits.check_density(self._height * int(np.count_nonzero(counts)), len(codes))
        texts, typed = pa.concat_arrays(self._texts), np.concatenate(self._typed)
        empty = Column.of_cells([""], np.zeros(self._height, np.int32))
        by_column = np.split(np.argsort(positions, kind="stable"), np.cumsum(counts)[:-1])
        return [self._column(texts, typed, rows[own], codes[own]) if len(own) else empty for own in by_column]

    def _column(self, texts: pa.Array, typed: np.ndarray, rows: Indices, codes: Indices) -> Column:
        """The column of these cells. A text that was added several times is listed once."""
        used = pa.array(np.append(np.int32(0), codes)).dictionary_encode()
        distinct = texts.take(used.dictionary).dictionary_encode()
        cells = pa.array(2 * np.asarray(distinct.indices) + typed[np.asarray(used.dictionary)]).dictionary_encode()
        dense = np.zeros(self._height, np.int32)
        dense[rows] = np.asarray(cells.indices.take(used.indices))[1:]
        text, is_typed = np.divmod(np.asarray(cells.dictionary), 2)
        return Column.of_texts(distinct.dictionary.take(text), dense, is_typed.astype(bool))
