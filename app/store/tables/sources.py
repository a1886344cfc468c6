"""Scheduled sources, what they remember of each file, and their runs."""

from sqlalchemy import (
    BigInteger,
    Boolean,
    Column,
    ForeignKey,
    Index,
    Integer,
    LargeBinary,
    Table,
    Text,
    UniqueConstraint,
)

from app.store.tables.base import Id, Instant, Json, created, metadata, primary_key

sources = Table(
    "sources",
    metadata,
    primary_key(),
    Column("name", Text, nullable=False),
    Column("origin", Json, nullable=False),
    Column("profile", Text),
    Column("options", Json, nullable=False),
    Column("schedule", Text, nullable=False),
    Column("paused", Boolean, nullable=False),
    # Raised by each change, so that a run in progress notices it.
    Column("revision", Integer, nullable=False, server_default="0"),
    Column("next_run_at", Instant),
    Column("retry_at", Instant),
    Column("retries", Integer, nullable=False, server_default="0"),
    Column("watermark", Json),
    # Digests of the rows that have been read with exactly that watermark.
    Column("watermark_rows", Json),
    *created(),
    Column("removed_at", Instant),
)

source_files = Table(
    "source_files",
    metadata,
    primary_key(),
    Column("source_id", Id, ForeignKey("sources.id"), nullable=False),
    Column("name", Text, nullable=False),
    Column("state", Text, nullable=False),
    Column("seen_at", Instant, nullable=False),
    # The version of the file, and of the way of reading it, that `state` speaks of.
    Column("stamp", Text),
    Column("reading", Text),
    # Readings that were begun and never ended.
    Column("attempts", Integer, nullable=False, server_default="0"),
    Column("errors", Json),
    # Someone asked for it to be read as if for the first time.
    Column("reread", Boolean, nullable=False),
    # The last version that was read, and the packed digests of the results read so far.
    Column("sha256", Text),
    Column("results", LargeBinary),
    UniqueConstraint("source_id", "name"),
    Index(None, "source_id", "sha256"),
)

source_runs = Table(
    "source_runs",
    metadata,
    primary_key(),
    Column("source_id", Id, ForeignKey("sources.id"), nullable=False),
    Column("job_id", Id, nullable=False, unique=True),
    # The attempt of the job that may write to this run.
    Column("attempt", Integer, nullable=False, server_default="0"),
    Column("trigger", Text, nullable=False),
    Column("state", Text, nullable=False),
    *created(),
    Column("started_at", Instant),
    Column("finished_at", Instant),
    Column("rows_stored", BigInteger, nullable=False, server_default="0"),
    Column("rows_corrected", BigInteger, nullable=False, server_default="0"),
    Column("rows_duplicate", BigInteger, nullable=False, server_default="0"),
    Column("files_waiting", Integer, nullable=False, server_default="0"),
    Column("errors", Json),
    Index(None, "source_id", "id"),
    Index(None, "state"),
)

source_items = Table(
    "source_items",
    metadata,
    primary_key(),
    Column("run_id", Id, ForeignKey("source_runs.id"), nullable=False),
    Column("item", Json, nullable=False),
    Index(None, "run_id"),
)
