"""Queries on the groups that methods belong to: tags, instruments and imports."""

from collections.abc import Collection, Iterable, Mapping, Sequence
from datetime import datetime
from typing import Protocol

from sqlalchemy import func, select

from app.store.row_types import NumberedRow
from app.store.tables.imports import imports
from app.store.tables.methods import GroupKind, method_groups
from app.store.tables.observations import observations
from app.store.transaction import AnySelect, Transaction, batches

_c = method_groups.c


class ImportNameRow(NumberedRow, Protocol):
    filename: str | None
    created_at: datetime


def members_of(kind: GroupKind, name: str) -> AnySelect:
    """A query for the ids of the group's methods."""
    return select(_c.method_id).where(_c.kind == kind, _c.name == name)


def groups_of(tx: Transaction, method_ids: Sequence[int]) -> dict[int, dict[GroupKind, list[str]]]:
    """Each method's tags and instruments, sorted."""
    found: dict[int, dict[GroupKind, list[str]]] = {each: {"tag": [], "instrument": []} for each in method_ids}
    for batch in batches(method_ids):
        for row in sorted(tx.find(method_groups, method_id=list(batch)), key=lambda row: row.name):
            found[row.method_id][row.kind].append(row.name)
    return found


def group_sizes(tx: Transaction, kind: GroupKind) -> dict[str, int]:
    """The number of methods in each group of this kind."""
    query = select(_c.name, func.count().label("size")).where(_c.kind == kind).group_by(_c.name)
    return {row.name: row.size for row in tx.all(query)}


def latest_imports(tx: Transaction, limit: int) -> Sequence[ImportNameRow]:
    """Return the latest imports that came as a named file and are not withdrawn, newest first."""
    standing = imports.c.withdrawn_at.is_(None), imports.c.filename.is_not(None)
    query = select(imports.c.id, imports.c.filename, imports.c.created_at).where(*standing)
    return tx.all(query.order_by(imports.c.id.desc()).limit(limit))


def set_tags(tx: Transaction, method_id: int, tags: Collection[str]) -> None:
    _replace(tx, method_id, "tag", tags)


def add_instruments(tx: Transaction, names: Mapping[int, Iterable[str]]) -> None:
    """Add instruments to the lists of several methods, given by id."""
    _add(tx, "instrument", names)


def refresh_instruments(tx: Transaction, method_id: int) -> None:
    """Rebuild a method's list of instruments from its current results.

    Call it when results have been withdrawn or corrected.
    """
    named = observations.c.instrument
    current = observations.c.method_id == method_id, observations.c.state == "current", named.is_not(None)
    _replace(tx, method_id, "instrument", [row.instrument for row in tx.all(select(named).where(*current).distinct())])


def _replace(tx: Transaction, method_id: int, kind: GroupKind, names: Collection[str]) -> None:
    tx.delete(method_groups, method_id=method_id, kind=kind)
    _add(tx, kind, {method_id: names})


def _add(tx: Transaction, kind: GroupKind, names: Mapping[int, Iterable[str]]) -> None:
    rows = [{"method_id": method_id, "kind": kind, "name": name} for method_id, own in names.items() for name in own]
    tx.insert_missing(method_groups, rows)
