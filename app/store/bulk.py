"""Inserts an Arrow table at the database's own best speed."""

import io
from collections.abc import Callable
from typing import Any

import pyarrow as pa
import pyarrow.csv
from sqlalchemy import Table

from app.store.transaction import Transaction

_BATCH_ROWS = 50_000


def insert_rows(tx: Transaction, table: Table, rows: pa.Table, progress: Callable[[int], None] | None = None) -> None:
    """`rows` has columns named as in `table`, with moments as integers. `progress` hears how many rows are in."""
    quote = tx.connection.dialect.identifier_preparer.quote
    target = f"{quote(table.name)} ({', '.join(quote(table.c[name].name) for name in rows.column_names)})"
    cursor: Any = tx.connection.connection.cursor()
    try:
        for start in range(0, len(rows), _BATCH_ROWS):
            batch = rows.slice(start, _BATCH_ROWS)
            (_execute_many if tx.is_sqlite else _copy)(cursor, target, batch)
            if progress:
                progress(start + len(batch))
    finally:
        cursor.close()


def _execute_many(cursor: Any, target: str, batch: pa.Table) -> None:
    values = zip(*(column.to_pylist() for column in batch.columns), strict=True)
    cursor.executemany(f"INSERT INTO {target} VALUES ({', '.join('?' * batch.num_columns)})", values)


def _copy(cursor: Any, target: str, batch: pa.Table) -> None:
    # Arrow quotes every text and leaves nulls bare, which is how COPY tells them apart.
    text = io.BytesIO()
    pyarrow.csv.write_csv(batch, text, pyarrow.csv.WriteOptions(include_header=False))
    with cursor.copy(f"COPY {target} FROM STDIN (FORMAT csv)") as copy:
        copy.write(text.getbuffer())
