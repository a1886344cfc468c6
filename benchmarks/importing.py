"""A million CSV rows over HTTP, against a bare insert of rows already in memory, and against pandas."""

import io
import sqlite3
import statistics
import threading
from collections.abc import Callable
from contextlib import closing, suppress
from functools import partial

import pandas as pd
import psutil
import psycopg
from sqlalchemy import create_engine

from benchmarks.service import DATABASES, as_csv, empty_database, report, running_service, seconds, simulated_results

ROUNDS = 3
# The file's columns, under the two indexes that Topdown keeps on such rows.
SCHEMA = (
    "CREATE TABLE results (id {id} PRIMARY KEY, method text, kind text, material text, measured_at timestamp, "
    "run text, replicate text, value double precision, unit text)",
    "CREATE INDEX by_id ON results (method, id)",
    "CREATE INDEX by_time ON results (method, measured_at)",
)


def create_table(url: str) -> None:
    with closing(_connect(url)) as connection:
        for statement in SCHEMA:
            connection.execute(statement.format(id="integer" if url.startswith("sqlite") else "bigserial"))
        connection.commit()


def _connect(url: str) -> sqlite3.Connection | psycopg.Connection:
    if not url.startswith("sqlite"):
        return psycopg.connect(url)
    connection = sqlite3.connect(url.removeprefix("sqlite:///"))
    connection.executescript("PRAGMA journal_mode=WAL; PRAGMA synchronous=FULL")
    return connection


def bare_insert(url: str, results: pd.DataFrame, data: bytes) -> float:
    create_table(url)
    target, rows = f"results ({', '.join(results.columns)})", list(results.itertuples(index=False, name=None))

    def insert() -> None:
        with closing(_connect(url)) as connection:
            if isinstance(connection, sqlite3.Connection):
                connection.executemany(f"INSERT INTO {target} VALUES ({', '.join('?' * results.shape[1])})", rows)
            else:
                with connection.cursor().copy(f"COPY {target} FROM STDIN (FORMAT csv, HEADER)") as copy:
                    copy.write(data)
            connection.commit()

    return seconds(insert)


def by_pandas(url: str, data: bytes) -> float:
    create_table(url)
    engine = create_engine(url.replace("postgresql:", "postgresql+psycopg:"))
    read = partial(pd.read_csv, io.BytesIO(data), parse_dates=["measured_at"])
    taken = seconds(lambda: read().to_sql("results", engine, if_exists="append", index=False))
    engine.dispose()
    return taken


def by_topdown(url: str, data: bytes, rows: int) -> tuple[float, float]:
    """The time, and the peak memory in MB of the server with its children. Pages that they share count once."""
    with running_service(url) as service:
        replies: list[dict[str, object]] = []
        outcome = with_peak_memory(service.server.process.pid, lambda: replies.append(service.upload(data)))
    if replies[0]["rows_stored"] != rows:
        raise RuntimeError(f"Not every row was stored: {replies[0]['rows_stored']}")
    return outcome


def with_peak_memory(pid: int, work: Callable[[], object]) -> tuple[float, float]:
    server, sizes, ended = psutil.Process(pid), [0], threading.Event()

    def watch() -> None:
        while not ended.wait(0.2):
            with suppress(psutil.NoSuchProcess):
                sizes.append(sum(each.memory_full_info().pss for each in (server, *server.children(recursive=True))))

    threading.Thread(target=watch, daemon=True).start()
    taken = seconds(work)
    ended.set()
    return taken, max(sizes) / 1e6


def main() -> None:
    results = simulated_results()
    data = as_csv(results)
    for name in DATABASES:
        floors, ours = [], []
        for _ in range(ROUNDS):
            with empty_database(name) as url:
                floors.append(bare_insert(url, results, data))
            with empty_database(name) as url:
                ours.append(by_topdown(url, data, len(results)))
        with empty_database(name) as url:
            pandas_time = by_pandas(url, data)
        taken = statistics.median(time for time, _ in ours)
        report(f"{name}: import against a bare insert", taken, statistics.median(floors), "s", at_most=2)
        report(f"{name}: import against pandas", taken, pandas_time, "s")
        report(f"{name}: peak memory of the import", max(peak for _, peak in ours), 1000, "MB", at_most=1)


if __name__ == "__main__":
    main()
