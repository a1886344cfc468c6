"""Inserts an Arrow table at the database's own best speed."""

import io
from collections.abc import Callable, Iterator, Sequence
from contextlib import closing
from typing import Any

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
import pyarrow.csv
from numpy.typing import NDArray
from sqlalchemy import Table

from app.store.transaction import Transaction

_BATCH_ROWS = 20_000
"""Few enough for the text of a COPY to fit into a socket's buffers."""
_ROWS_A_STATEMENT = 50


def insert_rows(tx: Transaction, table: Table, rows: pa.Table, progress: Callable[[int], None] | None = None) -> None:
    """Insert an Arrow table's rows.

    `rows` has columns named as in `table`, with moments as integers. `progress` hears how many rows are in.
    """
    quote = tx.connection.dialect.identifier_preparer.quote
    target = f"{quote(table.name)} ({', '.join(quote(table.c[name].name) for name in rows.column_names)})"
    batches = [rows.slice(start, _BATCH_ROWS) for start in range(0, len(rows), _BATCH_ROWS)]
    cursor: Any
    with closing(tx.connection.connection.cursor()) as cursor:
        done = 0
        for count in (_insert_each if tx.is_sqlite else _copy_each)(cursor, target, batches):
            done += count
            if progress:
                progress(done)


def _insert_each(cursor: Any, target: str, batches: Sequence[pa.Table]) -> Iterator[int]:
    for batch in batches:
        _execute_many(cursor, target, batch.combine_chunks())
        yield len(batch)


def _execute_many(cursor: Any, target: str, batch: pa.Table) -> None:
    """Insert a batch into SQLite.

    Binding values is most of the cost, so a statement takes many rows, and binds once what they all share.
    """
    shared = [place for place, column in enumerate(batch.columns) if _is_constant(column)]
    cells = {place: _objects(column) for place, column in enumerate(batch.columns) if place not in shared}
    own, constants = list(cells), [batch[place][0].as_py() for place in shared]
    whole = len(batch) - len(batch) % _ROWS_A_STATEMENT
    for start, end, size in (0, whole, _ROWS_A_STATEMENT), (whole, len(batch), 1):
        if end > start:
            values = np.empty(((end - start) // size, len(shared) + size * len(own)), dtype=object)
            values[:, : len(shared)] = constants
            for offset, place in enumerate(own, len(shared)):
                values[:, offset :: len(own)] = cells[place][start:end].reshape(-1, size)
            cursor.executemany(f"INSERT INTO {target} VALUES {_placeholders(shared, own, size)}", values.tolist())


def _is_constant(column: pa.ChunkedArray) -> bool:
    if column.null_count:
        return bool(column.null_count == len(column))
    return bool(pc.all(pc.equal(column, column[0])).as_py())


def _placeholders(shared: list[int], own: list[int], rows: int) -> str:
    """Return the numbered placeholders for several rows, with the shared values bound once.

    >>> _placeholders([1], [0, 2], 2)
    '(?2, ?1, ?3), (?4, ?1, ?5)'
    """

    def number(row: int, place: int) -> int:
        return 1 + (shared.index(place) if place in shared else len(shared) + row * len(own) + own.index(place))

    places = range(len(shared) + len(own))
    return ", ".join("(" + ", ".join(f"?{number(row, place)}" for place in places) + ")" for row in range(rows))


def _objects(column: pa.ChunkedArray) -> NDArray[np.object_]:
    """Return a column as an array of Python objects.

    NumPy makes Python objects many times faster than Arrow does, but would turn a null number into NaN.
    """
    if not column.null_count:
        return np.asarray(column.to_numpy(), dtype=object)
    objects = np.full(len(column), None, dtype=object)
    objects[column.is_valid().to_numpy()] = _objects(column.drop_null())
    return objects


def _copy_each(cursor: Any, target: str, batches: Sequence[pa.Table]) -> Iterator[int]:
    """Copy the batches into PostgreSQL. Each is written out as text while the server stores the one before."""
    texts = map(_as_csv, batches)
    text = next(texts, None)
    for batch in batches:
        with cursor.copy(f"COPY {target} FROM STDIN (FORMAT csv)") as copy:
            copy.write(text)
            text = next(texts, None)
        yield len(batch)


def _as_csv(batch: pa.Table) -> memoryview:
    # Arrow quotes every text and leaves nulls bare, which is how COPY tells them apart.
    text = io.BytesIO()
    pyarrow.csv.write_csv(batch, text, pyarrow.csv.WriteOptions(include_header=False))
    return text.getbuffer()
