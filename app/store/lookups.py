"""What a U look-up reads: how each method stands now, and how it stood before."""

from collections.abc import Collection
from dataclasses import dataclass
from datetime import datetime
from typing import NamedTuple

from sqlalchemy import BigInteger, Text, bindparam, cast, select, type_coerce

from app.store.database import Database
from app.store.tables.base import microseconds
from app.store.tables.evaluations import evaluations
from app.store.tables.methods import method_settings
from app.store.tables.service import audit
from app.store.transaction import Transaction

_e, _s, _a = evaluations.c, method_settings.c, audit.c
_STANDING = (
    "SELECT key, id, unit, revision, approved_id, CAST(settings AS TEXT), review_reasons IS NOT NULL "
    "FROM methods WHERE key"
)
_APPROVALS = (
    select(type_coerce(_e.approved_at, BigInteger), type_coerce(_e.superseded_at, BigInteger), _e.id)
    .where(_e.method_id == bindparam("id"), _e.approved_at.is_not(None))
    .order_by(_e.id.desc())
)
_SETTINGS = (
    select(type_coerce(_s.created_at, BigInteger), cast(_s.settings, Text))
    .where(_s.method_id == bindparam("id"))
    .order_by(_s.id.desc())
)
_MARKS = (
    select(type_coerce(_a.at, BigInteger), _a.details["evaluation_id"].as_integer())
    .where(_a.method == bindparam("key"), _a.action == "method.review")
    .order_by(_a.id.desc())
)


class Standing(NamedTuple):
    """A method as it stands now. Whatever changes an answer of its `History` changes this too."""

    key: str
    id: int
    unit: str | None
    revision: int
    evaluation_id: int | None
    """The approved one."""
    settings: str
    """As JSON text."""
    under_review: bool


@dataclass(frozen=True)
class History:
    """A method's approvals, settings and marks for review, each newest first. Times are in microseconds."""

    approvals: list[tuple[int, int | None, int]]
    """From when, until when, and the evaluation."""
    settings: list[tuple[int, str]]
    marks: list[tuple[int, int]]
    """When, and the evaluation that was marked. A mark stays until another is approved."""

    def before(self, moment: datetime) -> tuple[int | None, str, bool]:
        """The `evaluation_id`, `settings` and `under_review` of the method's standing just before the moment."""
        end = microseconds(moment)
        approved = next((n for since, until, n in self.approvals if since < end <= (until or end)), None)
        settings = next((text for since, text in self.settings if since < end), "{}")
        return approved, settings, approved == next((n for since, n in self.marks if since < end), 0)


def standing_of(db: Database, keys: Collection[str]) -> dict[str, Standing]:
    """How each of these methods stands, by key, in one query. Keys that name none are left out."""
    return {row[0]: Standing._make(row) for row in db.rows_among(_STANDING, keys)}


def history_of(tx: Transaction, method: Standing) -> History:
    run, own = tx.connection.execute, {"id": method.id, "key": method.key}
    return History(
        [(since, until, n) for since, until, n in run(_APPROVALS, own)],
        [(since, text) for since, text in run(_SETTINGS, own)],
        [(since, n) for since, n in run(_MARKS, own)],
    )
