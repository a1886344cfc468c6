"""API keys. A key is 256 random bits, so an unsalted SHA-256 of it is safe to store and quick to look up."""

import hashlib
import secrets
from collections.abc import Collection
from dataclasses import dataclass
from datetime import datetime

from app.i18n import msg
from app.lab.common import audit
from app.lab.common.context import Actor, Lab, Role
from app.lab.common.rows import Page, Paging, found, from_row
from app.schema import Label, Record, Strict
from app.store.keys import valid_keys
from app.store.tables.service import keys


class KeyRequest(Strict):
    name: Label
    """Who or what holds the key. The audit trail shows this name."""
    role: Role


@dataclass(frozen=True)
class Key(Record):
    id: int
    name: str
    role: Role
    prefix: str
    """The key's first characters, to tell keys apart."""
    created_at: datetime
    created_by: str
    revoked_at: datetime | None


@dataclass(frozen=True)
class NewKey(Key):
    key: str
    """Shown this once."""


def digest(secret: str) -> str:
    return hashlib.sha256(secret.encode()).hexdigest()


def create_key(lab: Lab, actor: Actor, request: KeyRequest) -> NewKey:
    secret = f"td_{secrets.token_urlsafe(32)}"
    with lab.db.write() as tx:
        made = {"created_at": lab.now(), "created_by": actor.name}
        row = tx.insert(keys, **dict(request), prefix=secret[:9], sha256=digest(secret), **made)
        audit.record(tx, actor, "key.created", row.id, **dict(request))
    return from_row(NewKey, row, key=secret)


def list_keys(lab: Lab, paging: Paging) -> Page[Key]:
    with lab.db.read() as tx:
        return paging.page(tx.page(keys, **paging.window), lambda row: from_row(Key, row))


def revoke_key(lab: Lab, actor: Actor, key_id: int) -> Key:
    with lab.db.write() as tx:
        if tx.update(keys, {"id": key_id, "revoked_at": None}, revoked_at=lab.now()):
            audit.record(tx, actor, "key.revoked", key_id)
        return from_row(Key, found(tx.get(keys, id=key_id), msg("key"), key_id))


def holders_of(lab: Lab, given: Collection[str]) -> dict[str, Actor]:
    """Return the holder of each valid key among those given.

    Asks the database every time, so a revoked key fails at once on every replica.
    """
    by_digest = {digest(secret): secret for secret in given}
    return {by_digest[sha256]: Actor(name, role) for sha256, name, role in valid_keys(lab.db, by_digest)}
