"""Connections and transactions that behave alike on SQLite and PostgreSQL."""

import logging
import sqlite3
import time
from collections.abc import Collection, Iterator
from contextlib import closing, contextmanager
from pathlib import Path
from typing import Any, Self
from zoneinfo import ZoneInfo

from sqlalchemy import URL, Engine, create_engine, event, exc, make_url
from sqlalchemy.pool import ConnectionPoolEntry

from app.errors import InvalidInput, Unavailable
from app.i18n import msg
from app.store.transaction import Transaction

log = logging.getLogger(__name__)

LOCK_WAIT_SECONDS = 30
_OLDEST_SQLITE = (3, 35)
"""The first with RETURNING."""
_TRUSTED_SECONDS = 0.2
"""A connection to PostgreSQL that has lain idle for longer is tested before it is used."""


class Database:
    def __init__(self, url: str | URL, timezone: str = "UTC", *, is_backup: bool = False) -> None:
        self.url = _parse(url)
        self.is_sqlite = self.url.get_backend_name() == "sqlite"
        if self.is_sqlite and not is_backup:
            _check_sqlite_version()
        self.engine = _sqlite_engine(self.url) if self.is_sqlite else _postgresql_engine(self.url)
        self.engine.dialect.zone = ZoneInfo(timezone)  # type: ignore[attr-defined]  # read by Instant
        driver = self.engine.dialect.loaded_dbapi
        self._outages = (exc.OperationalError, exc.InterfaceError, exc.TimeoutError, driver.OperationalError)

    @classmethod
    def at(cls, path: Path) -> Self:
        """The backup in this file. Its rows are only copied, which an older SQLite can do too."""
        return cls(URL.create("sqlite", database=str(path)), is_backup=True)

    @property
    def missing_file(self) -> Path | None:
        """Where a SQLite database would be made, if there is none yet."""
        path = Path(self.url.database or "").absolute()
        return path if self.is_sqlite and not path.exists() else None

    @contextmanager
    def read(self) -> Iterator[Transaction]:
        """Open a transaction that reads one consistent snapshot."""
        with self.outage_as_unavailable(), self.engine.connect() as connection:
            if self.is_sqlite:
                connection.exec_driver_sql("BEGIN")
            else:
                connection.execution_options(isolation_level="REPEATABLE READ")
            yield Transaction(connection)

    def rows_among(self, query: str, values: Collection[str]) -> list[Any]:
        """Run SQL that ends with a column's name, for the rows in which that column holds one of the values.

        For the queries that every request makes: the driver alone takes a quarter of the time that SQLAlchemy does.
        """
        with self.outage_as_unavailable(), closing(self.engine.raw_connection()) as pooled:
            driver: Any = pooled.driver_connection
            if self.is_sqlite:
                return list(driver.execute(f"{query} IN ({','.join('?' * len(values))})", list(values)))
            driver.autocommit = True
            try:
                return list(driver.execute(f"{query} = ANY(%s)", [list(values)]).fetchall())
            finally:
                if driver.closed:
                    pooled.invalidate()
                else:
                    driver.autocommit = False

    @contextmanager
    def write(self) -> Iterator[Transaction]:
        """Open a write transaction, which commits when the block ends, and rolls back if it raises."""
        with self.outage_as_unavailable(), self.engine.begin() as connection:
            if self.is_sqlite:
                # A deferred transaction that reads first would fail at once, despite the busy timeout.
                connection.exec_driver_sql("BEGIN IMMEDIATE")
            yield Transaction(connection)

    @contextmanager
    def outage_as_unavailable(self) -> Iterator[None]:
        try:
            yield
        except self._outages as error:
            cause = str(getattr(error, "orig", None) or error).strip().partition("\n")[0]
            log.warning("The database is unavailable: %s", cause)
            message = msg("The database cannot answer now. It is safe to send the request again.")
            raise Unavailable("database_unavailable", message) from error

    def ping(self) -> None:
        with self.read() as tx:
            tx.connection.exec_driver_sql("SELECT version_num FROM alembic_version").all()

    def close(self) -> None:
        self.engine.dispose()


def _parse(text: str | URL) -> URL:
    try:
        url = make_url(text)
    except (exc.ArgumentError, ValueError):
        url = None
    if url and url.get_backend_name() in ("postgresql", "postgres"):
        return url.set(drivername="postgresql+psycopg")
    if url and url.get_backend_name() == "sqlite" and url.database not in (None, "", ":memory:"):
        return url
    raise InvalidInput(
        "bad_database_url", msg("The database URL must look like sqlite:///topdown.db or postgresql://user@host/name.")
    )


def _check_sqlite_version() -> None:
    if sqlite3.sqlite_version_info < _OLDEST_SQLITE:
        message = msg(
            "This Python has SQLite {found}, and Topdown needs {needed} or later. "
            "Use a Python with a newer SQLite, or set TOPDOWN_DATABASE_URL to a PostgreSQL database.",
            found=sqlite3.sqlite_version,
            needed=".".join(map(str, _OLDEST_SQLITE)),
        )
        raise InvalidInput("old_sqlite", message)


def _sqlite_engine(url: URL) -> Engine:
    engine = create_engine(
        url, connect_args={"timeout": LOCK_WAIT_SECONDS}, pool_size=8, max_overflow=-1, hide_parameters=True
    )

    @event.listens_for(engine, "connect")
    def prepare(connection: sqlite3.Connection, _: Any) -> None:
        connection.isolation_level = None  # the driver would issue no BEGIN for reads or DDL
        _switch_to_wal(connection)
        for pragma in ("foreign_keys=ON", "synchronous=FULL", "cache_size=-32000", "journal_size_limit=67108864"):
            connection.execute(f"PRAGMA {pragma}")

    return engine


def _switch_to_wal(connection: sqlite3.Connection) -> None:
    # This pragma ignores the busy timeout when two processes open a new file together.
    deadline = time.monotonic() + LOCK_WAIT_SECONDS
    while True:
        try:
            connection.execute("PRAGMA journal_mode=WAL")
            return
        except sqlite3.OperationalError as error:
            if error.sqlite_errorcode != sqlite3.SQLITE_BUSY or time.monotonic() > deadline:
                raise
            time.sleep(0.05)


def _postgresql_engine(url: URL) -> Engine:
    engine = create_engine(
        url,
        connect_args={"connect_timeout": 5, "client_encoding": "utf8"},
        pool_size=10,
        max_overflow=10,
        hide_parameters=True,
    )

    @event.listens_for(engine, "connect")
    def prepare(connection: Any, _: Any) -> None:
        # A pooler such as PgBouncer greets us with a made-up process id, and may give each transaction to another
        # server process, which lacks the statements that we have prepared.
        [process] = connection.execute("SELECT pg_backend_pid()").fetchone()
        if process != connection.info.backend_pid:
            connection.prepare_threshold = None
        connection.rollback()

    @event.listens_for(engine, "checkin")
    def note_use(_: Any, record: ConnectionPoolEntry) -> None:
        record.info["used_at"] = time.monotonic()

    @event.listens_for(engine, "checkout")
    def ping_if_idle(connection: Any, record: ConnectionPoolEntry, _: Any) -> None:
        # `pool_pre_ping` would test it every time, which doubles the cost of a short query.
        if "used_at" in record.info and time.monotonic() - record.info["used_at"] > _TRUSTED_SECONDS:
            try:
                engine.dialect.do_ping(connection)
            except engine.dialect.loaded_dbapi.Error as error:
                raise exc.InvalidatePoolError from error

    return engine
