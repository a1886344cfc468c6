"""Every result, in one long table. Only `state` and `exclusion_id` of a row ever change."""

from sqlalchemy import BigInteger, Boolean, Column, Double, ForeignKey, Index, Table, Text, text

from app.store.tables.base import Id, Instant, created, metadata, primary_key

# No foreign keys: PostgreSQL checks them row by row, which doubles the time of an import, and no parent is deleted.
observations = Table(
    "observations",
    metadata,
    primary_key(),
    Column("method_id", Id, nullable=False),
    Column("import_id", Id, nullable=False),
    Column("source_sheet", Text),
    Column("source_row", BigInteger, nullable=False),
    Column("source_column", Text),
    # current, corrected (a later row has this one's id in `corrects_id`) or withdrawn
    Column("state", Text, nullable=False, server_default="current"),
    Column("corrects_id", Id),
    Column("exclusion_id", Id),
    Column("external_id", Text),
    Column("kind", Text, nullable=False),
    Column("material", Text),
    Column("lot", Text),
    Column("reagent_lot", Text),
    Column("measured_at", Instant),
    Column("run", Text),
    Column("replicate", Text),
    Column("operator", Text),
    Column("instrument", Text),
    Column("lab", Text),
    Column("value", Double),
    Column("qualifier", Text),
    Column("reference", Double),
    Column("u_reference", Double),
    Column("s_reference_pct", Double),
    Column("labs", BigInteger),
    Column("robust", Boolean),
    Column("sigma_pt", Double),
    Column("unspiked", Double),
    # JSON, kept as the reader's own text because duplicates are found by comparing it.
    Column("attributes", Text),
    Index(None, "method_id", "id"),
    Index(None, "method_id", "measured_at"),
    Index(
        None,
        "method_id",
        "external_id",
        sqlite_where=text("external_id IS NOT NULL"),
        postgresql_where=text("external_id IS NOT NULL"),
    ),
)

CONTENT = tuple(observations.c.keys()[observations.c.keys().index("kind") :])
"""The columns that say what was measured, as against where the row came from and what became of it."""

exclusions = Table(
    "exclusions",
    metadata,
    primary_key(),
    Column("observation_id", Id, ForeignKey("observations.id"), nullable=False),
    Column("reason", Text, nullable=False),
    *created(),
    Column("undone_at", Instant),
    Column("undone_by", Text),
    Column("undo_reason", Text),
    Index(None, "observation_id"),
)
