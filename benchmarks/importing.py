"""A million CSV rows over HTTP, against a bare insert of rows already in memory, and against release 0.1.0."""

import argparse
import compileall
import shutil
import sqlite3
import statistics
import subprocess
import tempfile
import threading
from collections.abc import Callable, Iterator, Sequence
from contextlib import closing, contextmanager, suppress
from pathlib import Path

import pandas as pd
import psutil
import psycopg

from benchmarks.service import DATABASES, as_csv, empty_database, report, running_service, seconds, simulated_results
from scripts.serving import ROOT

FIRST_RELEASE = "cbaec4c"
"""The commit of 0.1.0."""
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


@contextmanager
def first_release() -> Iterator[Path]:
    """A folder with the source of 0.1.0, from this repository's history."""
    with tempfile.TemporaryDirectory() as folder:
        archive = Path(folder) / "release.zip"
        subprocess.run(["git", "archive", "--output", archive, FIRST_RELEASE], cwd=ROOT, check=True)
        shutil.unpack_archive(archive, folder)
        compileall.compile_dir(Path(folder) / "app", quiet=1)
        yield Path(folder)


def by_topdown(url: str, data: bytes, rows: int, source: Path) -> tuple[float, float]:
    """The time of a new server's first import, and the peak memory in MB of the server with its children.

    The server has come to rest before the clock starts. Pages that the processes share count once.
    """
    with running_service(url, source=source) as service:
        service.wait_until_idle(0.5)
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


def summarise(what: str, ratios: Sequence[float], at_most: float) -> None:
    figures = {"median": statistics.median(ratios), "worst": max(ratios)}
    verdicts = (f"{name} {ratio:.2f} ({'met' if ratio <= at_most else 'MISSED'})" for name, ratio in figures.items())
    print(f"{what}, at most {at_most:.2g}: {', '.join(verdicts)}", flush=True)


def compare(name: str, results: pd.DataFrame, data: bytes, release: Path, rounds: int) -> None:
    to_floor, to_release, peaks = [], [], []
    for number in range(1, rounds + 1):
        with empty_database(name) as url:
            floor = bare_insert(url, results, data)
        with empty_database(name) as url:
            ours, peak = by_topdown(url, data, len(results), ROOT)
        with empty_database(name) as url:
            released, _ = by_topdown(url, data, len(results), release)
        to_floor.append(ours / floor)
        to_release.append(ours / released)
        peaks.append(peak)
        print(
            f"{name}, round {number}: {ours:.2f} s in {peak:.0f} MB; bare insert {floor:.2f} s, ratio "
            f"{to_floor[-1]:.2f}; 0.1.0 {released:.2f} s, ratio {to_release[-1]:.2f}",
            flush=True,
        )
    summarise(f"{name}: import against a bare insert", to_floor, 2)
    summarise(f"{name}: import against 0.1.0", to_release, 2 / 3)
    report(f"{name}: peak memory of the import", max(peaks), 1000, "MB", at_most=1)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--rounds", type=int, default=5)
    parser.add_argument("--database", choices=DATABASES, help="only this one")
    options = parser.parse_args()
    if options.rounds < 1:
        parser.error("--rounds must be at least 1")
    results = simulated_results()
    data = as_csv(results)
    with first_release() as release:
        for name in [options.database] if options.database else DATABASES:
            compare(name, results, data, release, options.rounds)


if __name__ == "__main__":
    main()
