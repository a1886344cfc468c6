"""People who sign in, their sessions, and recent attempts to sign in."""

from sqlalchemy import Boolean, Column, ForeignKey, Table, Text

from app.store.tables.base import Id, Instant, created, metadata, primary_key

users = Table(
    "users",
    metadata,
    primary_key(),
    Column("name", Text, nullable=False),
    Column("folded_name", Text, nullable=False, unique=True),
    Column("role", Text, nullable=False),
    # Null for a user who comes in by a link alone.
    Column("password_hash", Text),
    Column("disabled", Boolean, nullable=False),
    *created(),
    Column("signed_in_at", Instant),
)

sessions = Table(
    "sessions",
    metadata,
    primary_key(),
    Column("sha256", Text, nullable=False, unique=True),
    Column("user_id", Id, ForeignKey("users.id"), nullable=False),
    # A link's secret is only ever exchanged for a session; it is no session itself.
    Column("is_link", Boolean, nullable=False),
    Column("expires_at", Instant, nullable=False),
)

sign_in_attempts = Table(
    "sign_in_attempts",
    metadata,
    primary_key(),
    # Hashed, since people type passwords into the wrong box.
    Column("name_sha256", Text, nullable=False),
    Column("address", Text, nullable=False),
    Column("expires_at", Instant, nullable=False),
)
