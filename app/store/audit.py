"""Queries on the audit trail."""

from collections.abc import Sequence

from sqlalchemy import func, select

from app.store.tables.service import AuditRow, audit
from app.store.transaction import Transaction, batches

_CHANGED = audit.c.action == "method.changed"


def latest_changes(tx: Transaction, methods: Sequence[str]) -> dict[str, int]:
    """Return the id of the latest change to the settings of each method that has had one."""
    query = select(audit.c.method, func.max(audit.c.id).label("id")).where(_CHANGED).group_by(audit.c.method)
    return {row.method: row.id for batch in batches(methods) for row in tx.all(query.where(audit.c.method.in_(batch)))}


def changes_after(tx: Transaction, method: str, entry_id: int) -> Sequence[AuditRow]:
    """Return the changes to a method's settings that followed an entry, oldest first."""
    return tx.all(select(audit).where(audit.c.method == method, _CHANGED, audit.c.id > entry_id).order_by(audit.c.id))
