"""Webhooks, and the messages that each has been or is still to be sent."""

from sqlalchemy import Boolean, Column, ForeignKey, Index, Integer, Table, Text

from app.store.tables.base import Id, Instant, Json, created, metadata, primary_key

webhooks = Table(
    "webhooks",
    metadata,
    primary_key(),
    Column("name", Text, nullable=False),
    Column("url", Text, nullable=False),
    Column("events", Json),
    Column("paused", Boolean, nullable=False),
    # Signing needs the secret itself, so it cannot be kept as a hash.
    Column("secret", Text, nullable=False),
    # Events up to this one have their deliveries.
    Column("last_event_id", Id, nullable=False),
    *created(),
    Column("removed_at", Instant),
)

webhook_deliveries = Table(
    "webhook_deliveries",
    metadata,
    primary_key(),
    Column("webhook_id", Id, ForeignKey("webhooks.id"), nullable=False),
    Column("event_id", Id),
    Column("type", Text, nullable=False),
    Column("message_id", Text, nullable=False),
    Column("body", Text, nullable=False),
    Column("state", Text, nullable=False),
    Column("created_at", Instant, nullable=False),
    # When it is due or, while it is being sent, when the sender's lease ends.
    Column("next_attempt_at", Instant),
    # Raised by each claim; the sender's token.
    Column("claims", Integer, nullable=False, server_default="0"),
    Column("attempts", Json, nullable=False),
    Index(None, "webhook_id", "id"),
    Index(None, "state", "next_attempt_at"),
)
