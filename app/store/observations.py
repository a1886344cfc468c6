"""Queries on the observations table."""

import json
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from datetime import datetime
from functools import cache, lru_cache
from typing import Any, Protocol

from sqlalchemy import BigInteger, ColumnElement, any_, bindparam, func, select, type_coerce
from sqlalchemy.types import NullType

from app.store.tables.methods import methods
from app.store.tables.observations import ObservationRow, exclusions, observations
from app.store.transaction import AnySelect, Transaction, batches

_c = observations.c
_MICROSECONDS = type_coerce(_c.measured_at, BigInteger)

Values = tuple[Any, ...]


class ObservationWithMethodRow(ObservationRow, Protocol):
    method: str
    unit: str | None
    exclusion_reason: str | None


@dataclass(frozen=True)
class Filter:
    """Which observations to read. `one_of` maps columns to their accepted values."""

    method_id: int | None = None
    one_of: Mapping[str, Sequence[Any]] = field(default_factory=dict)
    since: datetime | None = None
    before: datetime | None = None
    states: Sequence[str] = ("current",)
    excluded: bool | None = None
    untimed: bool = False
    after_id: int | None = None
    last_id: int | None = None

    def conditions(self) -> Iterator[ColumnElement[bool]]:
        yield _c.state.in_(self.states)
        yield from (_c[name].in_(values) for name, values in self.one_of.items())
        if self.method_id is not None:
            yield _c.method_id == self.method_id
        if self.since is not None:
            yield _c.measured_at >= self.since
        if self.before is not None:
            yield _c.measured_at < self.before
        if self.excluded is not None:
            yield _c.exclusion_id.is_not(None) if self.excluded else _c.exclusion_id.is_(None)
        if self.untimed:
            yield _c.measured_at.is_(None)
        if self.after_id is not None:
            yield _c.id > self.after_id
        if self.last_id is not None:
            yield _c.id <= self.last_id


def values_of(tx: Transaction, columns: Sequence[str], where: Filter) -> list[Values]:
    """Bare tuples in no particular order, with `measured_at` in microseconds."""
    return _bare(tx, columns, *where.conditions())


def values_by_id(tx: Transaction, columns: Sequence[str], ids: Sequence[int]) -> list[Values]:
    return [row for batch in batches(ids) for row in _bare(tx, columns, _c.id.in_(batch))]


def ids_set_aside(tx: Transaction, method_id: int) -> list[int]:
    """Return the ids of the method's rows that are corrected, withdrawn or excluded."""
    aside = (_c.state != "current") | _c.exclusion_id.is_not(None)
    return [row[0] for row in _bare(tx, ["id"], _c.method_id == method_id, aside)]


def with_external_ids(tx: Transaction, columns: Sequence[str], method_id: int, ids: Sequence[str]) -> list[Values]:
    """Every version, not withdrawn, of the results that carry these sender's ids."""
    query = _by_external_id(tuple(columns), is_sqlite=tx.is_sqlite)
    lists = (json.dumps(batch, ensure_ascii=False) if tx.is_sqlite else list(batch) for batch in batches(ids))
    return [row for each in lists for row in _fetch(tx, query, {"method": method_id, "ids": each})]


@lru_cache
def _by_external_id(columns: tuple[str, ...], *, is_sqlite: bool) -> AnySelect:
    """Return the query for `with_external_ids`.

    The ids are one parameter: SQLAlchemy takes longer to write one for each than the database takes to find it.
    """
    ids: ColumnElement[Any] = bindparam("ids", type_=NullType())
    listed = select(func.json_each(ids).table_valued("value").c.value)
    is_wanted = _c.external_id.in_(listed) if is_sqlite else _c.external_id.op("=")(any_(ids))
    known = _c.method_id == bindparam("method"), _c.external_id.is_not(None), _c.state != "withdrawn"
    return _select(columns).where(*known, is_wanted)


def in_period(tx: Transaction, columns: Sequence[str], method_id: int, period: tuple[int, int] | None) -> list[Values]:
    """Rows, not withdrawn, between two times in microseconds; or, for None, those without a time."""
    when = _c.measured_at.is_(None) if period is None else _MICROSECONDS.between(*period)
    return _bare(tx, columns, _c.method_id == method_id, when, _c.state != "withdrawn")


def any_in_period(tx: Transaction, method_id: int, period: tuple[int, int] | None) -> bool:
    given = {"method": method_id} | ({"first": period[0], "last": period[1]} if period else {})
    return tx.connection.execute(_first_within(timed=period is not None), given).first() is not None


@cache
def _first_within(*, timed: bool) -> AnySelect:
    """Return the query for a method's first result in a period, or for one without a time.

    Built once: an import runs it for each of its methods. The order keeps the planner on the index.
    """
    when = _MICROSECONDS.between(bindparam("first"), bindparam("last")) if timed else _c.measured_at.is_(None)
    return select(_MICROSECONDS).where(_c.method_id == bindparam("method"), when).order_by(_c.measured_at).limit(1)


def count(tx: Transaction, where: Filter) -> int:
    return tx.connection.execute(select(func.count()).where(*where.conditions())).scalar_one()


def last_id(tx: Transaction) -> int:
    return tx.connection.execute(select(func.max(_c.id))).scalar() or 0


def page(
    tx: Transaction, where: Filter, *, after: int | None, limit: int, newest_first: bool = False
) -> Sequence[ObservationWithMethodRow]:
    """Whole rows with their method's key and unit, and the reason for any exclusion."""
    query = (
        select(
            observations, methods.c.key.label("method"), methods.c.unit, exclusions.c.reason.label("exclusion_reason")
        )
        .join(methods, methods.c.id == _c.method_id)
        .outerjoin(exclusions, exclusions.c.id == _c.exclusion_id)
        .where(*where.conditions())
    )
    return tx.page_of(query, _c.id, after, limit, newest_first)


def set_state(tx: Transaction, ids: Sequence[int], state: str) -> None:
    for batch in batches(ids):
        tx.update(observations, {"id": batch}, state=state)


def refresh_statistics(tx: Transaction) -> None:
    """Update PostgreSQL's planner statistics on the observations.

    Until PostgreSQL learns of a large import, which may take it minutes, it plans for the old table.
    """
    if not tx.is_sqlite:
        columns = "id, method_id, state, kind, material, measured_at, external_id, exclusion_id"
        tx.connection.exec_driver_sql(f"ANALYZE (SKIP_LOCKED) observations ({columns})")


def _select(columns: Sequence[str]) -> AnySelect:
    return select(*(_MICROSECONDS if name == "measured_at" else _c[name] for name in columns))


def _bare(tx: Transaction, columns: Sequence[str], *conditions: ColumnElement[bool]) -> list[Values]:
    return _fetch(tx, _select(columns).where(*conditions))


def _fetch(tx: Transaction, query: AnySelect, given: Mapping[str, Any] | None = None) -> list[Values]:
    # The driver's own tuples: wrapping each in a Row would take as long as reading it.
    with tx.connection.execute(query, given) as result:
        return list(result.cursor.fetchall())
