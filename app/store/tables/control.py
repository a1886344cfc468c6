"""Frozen control limits, and the verdicts on posted runs. No row of either ever changes."""

from sqlalchemy import Column, Double, ForeignKey, Index, Table, Text, UniqueConstraint

from app.store.tables.base import Id, Instant, Json, created, metadata, primary_key

control_limits = Table(
    "control_limits",
    metadata,
    primary_key(),
    Column("method_id", Id, ForeignKey("methods.id"), nullable=False),
    Column("material", Text),
    Column("lot", Text),
    Column("valid_from", Instant),
    Column("center", Double, nullable=False),
    Column("sd", Double, nullable=False),
    Column("unit", Text),
    Column("rules", Json, nullable=False),
    Column("baseline", Json),
    Column("warnings", Json, nullable=False),
    Column("reason", Text),
    *created(),
    Index(None, "method_id", "id"),
)

run_verdicts = Table(
    "run_verdicts",
    metadata,
    primary_key(),
    Column("method_id", Id, ForeignKey("methods.id"), nullable=False),
    Column("import_id", Id, ForeignKey("imports.id"), nullable=False, unique=True),
    # A hash of the ids of the run's results: the same results are judged once.
    Column("fingerprint", Text, nullable=False),
    Column("run", Text),
    Column("measured_at", Instant, nullable=False),
    Column("verdict", Text, nullable=False),
    Column("results", Json, nullable=False),
    Column("signals", Json, nullable=False),
    Column("warnings", Json, nullable=False),
    *created(),
    UniqueConstraint("method_id", "fingerprint"),
    Index(None, "method_id", "id"),
)
