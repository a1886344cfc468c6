"""Inserts an Arrow table at the database's own best speed."""

import io
from collections.abc import Callable, Iterator, Sequence
from contextlib import closing
from itertools import accumulate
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
_ROWS_A_STATEMENT = 200


def insert_rows(tx: Transaction, table: Table, rows: pa.Table, progress: Callable[[int], None] | None = None) -> None:
    """Insert an Arrow table's rows. After an error some may be in, so the transaction must be rolled back.

    `rows` has columns named as in `table`, with moments as integers. `progress` hears how many rows are in.
    """
    quote = tx.connection.dialect.identifier_preparer.quote
    rows = rows.rename_columns([quote(table.c[name].name) for name in rows.column_names])
    batches = [rows.slice(start, _BATCH_ROWS) for start in range(0, len(rows), _BATCH_ROWS)]
    with closing(tx.connection.connection.cursor()) as cursor:
        for done in accumulate((_insert_each if tx.is_sqlite else _copy_each)(cursor, quote(table.name), batches)):
            if progress:
                progress(done)


def _insert_each(cursor: Any, table: str, batches: Sequence[pa.Table]) -> Iterator[int]:
    """Insert the batches into SQLite, and yield the size of each when it is in.

    A statement takes many rows, and binds once what they all share. With OR FAIL, SQLite keeps no journal to undo a
    single statement.
    """
    for batch in batches:
        columns = dict(zip(batch.column_names, batch.combine_chunks().columns, strict=True))
        shared = {name: column[0].as_py() for name, column in columns.items() if _is_constant(column)}
        own = {name: _objects(column) for name, column in columns.items() if name not in shared}
        insert = f"INSERT OR FAIL INTO {table} ({', '.join([*shared, *own])}) VALUES "
        # A bare ? takes the next free number.
        row = f"({', '.join([f'?{n}' for n in range(1, len(shared) + 1)] + ['?'] * len(own))})"
        whole = len(batch) - len(batch) % _ROWS_A_STATEMENT
        for start, end, size in (0, whole, _ROWS_A_STATEMENT), (whole, len(batch), 1):
            if end > start:
                values = np.empty(((end - start) // size, len(shared) + size * len(own)), dtype=object)
                values[:, : len(shared)] = list(shared.values())
                for offset, cells in enumerate(own.values(), len(shared)):
                    values[:, offset :: len(own)] = cells[start:end].reshape(-1, size)
                cursor.executemany(insert + ", ".join([row] * size), values.tolist())
        yield len(batch)


def _is_constant(column: pa.ChunkedArray) -> bool:
    if column.null_count:
        return bool(column.null_count == len(column))
    return bool(pc.all(pc.equal(column, column[0])).as_py())


def _objects(column: pa.ChunkedArray) -> NDArray[np.object_]:
    """Return a column as an array of Python objects.

    NumPy makes Python objects many times faster than Arrow does, but would turn a null number into NaN.
    """
    if not column.null_count:
        return np.asarray(column.to_numpy(), dtype=object)
    objects = np.full(len(column), None, dtype=object)
    objects[column.is_valid().to_numpy()] = _objects(column.drop_null())
    return objects


def _copy_each(cursor: Any, table: str, batches: Sequence[pa.Table]) -> Iterator[int]:
    """Copy the batches into PostgreSQL, and yield the size of each when it is in.

    Each is written out as text while the server stores the one before.
    """
    texts = map(_as_csv, batches)
    text = next(texts, None)
    for batch in batches:
        with cursor.copy(f"COPY {table} ({', '.join(batch.column_names)}) FROM STDIN (FORMAT csv)") as copy:
            copy.write(text)
            text = next(texts, None)
        yield len(batch)


def _as_csv(batch: pa.Table) -> memoryview:
    # Arrow quotes every text and leaves nulls bare, which is how COPY tells them apart.
    text = io.BytesIO()
    pyarrow.csv.write_csv(batch, text, pyarrow.csv.WriteOptions(include_header=False))
    return text.getbuffer()
