"""The query that every request with a key makes."""

from collections.abc import Collection

from app.store.database import Database
from app.store.tables.users import Role


def valid_keys(db: Database, digests: Collection[str]) -> list[tuple[str, str, Role]]:
    """Return the digest, name and role of each of these keys that is not revoked."""
    return db.rows_among("SELECT sha256, name, role FROM keys WHERE revoked_at IS NULL AND sha256", digests)
