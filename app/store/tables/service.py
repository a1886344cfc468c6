"""Keys, jobs, the audit trail and events."""

from sqlalchemy import BigInteger, Column, Index, Integer, Table, Text

from app.store.tables.base import Instant, Json, created, metadata, primary_key

keys = Table(
    "keys",
    metadata,
    primary_key(),
    Column("name", Text, nullable=False),
    Column("role", Text, nullable=False),
    Column("prefix", Text, nullable=False),
    Column("sha256", Text, nullable=False, unique=True),
    *created(),
    Column("revoked_at", Instant),
)

jobs = Table(
    "jobs",
    metadata,
    primary_key(),
    Column("kind", Text, nullable=False),
    Column("state", Text, nullable=False),
    # Held while the job is queued or running, so that the same work is not queued twice.
    Column("slot", Text, unique=True),
    # When a queued job may start, or a running job's lease ends.
    Column("available_at", Instant, nullable=False),
    Column("attempts", Integer, nullable=False, server_default="0"),
    Column("done", BigInteger, nullable=False, server_default="0"),
    Column("total", BigInteger),
    *created(),
    Column("finished_at", Instant),
    Column("payload", Json, nullable=False),
    Column("result", Json),
    Column("errors", Json),
    Index(None, "state", "available_at"),
)

# Triggers refuse UPDATE and DELETE.
audit = Table(
    "audit",
    metadata,
    primary_key(),
    Column("at", Instant, nullable=False),
    Column("actor", Text, nullable=False),
    Column("action", Text, nullable=False),
    Column("subject", Text, nullable=False),
    Column("method", Text),
    Column("reason", Text),
    Column("details", Json, nullable=False),
    Index(None, "method", "id"),
)

events = Table(
    "events",
    metadata,
    primary_key(),
    Column("at", Instant, nullable=False),
    Column("type", Text, nullable=False),
    Column("method", Text),
    Column("data", Json, nullable=False),
)
