"""Queries on methods."""

from collections import Counter
from collections.abc import Collection, Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from datetime import datetime
from typing import Any, Literal, Protocol

from sqlalchemy import ColumnElement, bindparam, case, exists, func, or_, select

from app.store.method_groups import members_of, refresh_instruments
from app.store.row_types import JsonObject, TypedRow
from app.store.tables.evaluations import evaluations
from app.store.tables.methods import GroupKind, MethodRow, materials, method_settings, methods
from app.store.tables.observations import observations
from app.store.transaction import AnySelect, Transaction, batches

Status = Literal["review", "draft", "not_evaluated", "approved"]

_c = methods.c
_NEXT_REVISION = methods.update().where(_c.id == bindparam("method_id")).values(revision=_c.revision + 1)
_SHOWN = evaluations.c.id == func.coalesce(_c.approved_id, _c.draft_id)
_SERIOUS = exists().where(_SHOWN, evaluations.c.serious_findings > 0)
_APPROVED, _DRAFTED = _c.approved_id.is_not(None), _c.draft_id.is_not(None)
_RANKS: dict[int, tuple[Status, ColumnElement[bool]]] = {
    0: ("review", _c.review_reasons.is_not(None)),
    10: ("approved", _APPROVED & _SERIOUS),
    20: ("draft", _SERIOUS),
    30: ("approved", _APPROVED & _DRAFTED),
    40: ("draft", _DRAFTED),
    50: ("not_evaluated", ~_APPROVED),
    60: ("approved", _APPROVED),
}
"""A method takes the first rank whose condition holds. The numbers are stored."""
_STATUS = case({rank: status for rank, (status, _) in _RANKS.items()}, value=_c.attention)
_HEADLINE = ("approach", "level", "k", "expanded", "expanded_pct", "serious_findings")


@dataclass(frozen=True)
class Where:
    """Which methods to read. Each field narrows them."""

    search: str | None = None
    status: Status | None = None
    groups: Mapping[GroupKind, str] = field(default_factory=dict)
    keys: Collection[str] | None = None

    def conditions(self) -> list[ColumnElement[bool]]:
        found: list[ColumnElement[bool]] = [_c.id.in_(members_of(kind, name)) for kind, name in self.groups.items()]
        if self.search:
            texts = _c.key, _c.settings["name"].as_string(), _c.settings["matrix"].as_string()
            found.append(or_(*(text.icontains(self.search, autoescape=True) for text in texts)))
        if self.status:
            found.append(_c.attention.in_([rank for rank, (own, _) in _RANKS.items() if own == self.status]))
        if self.keys is not None:
            found.append(_c.key.in_(self.keys))
        return found


class SettingsRow(TypedRow, Protocol):
    settings: JsonObject


class MethodOverviewRow(MethodRow, Protocol):
    """A method with its status and headline.

    The headline's fields are None for a method with neither an approved evaluation nor a draft.
    """

    status: Status
    approach: str | None
    level: float | None
    k: float | None
    expanded: float | None
    expanded_pct: float | None
    serious_findings: int | None


def lock_methods(tx: Transaction, keys: Iterable[str]) -> dict[str, MethodRow]:
    """Lock the methods' rows. Everyone locks in the order of their ids, so two writers cannot deadlock."""
    ids = [row.id for batch in batches(list(keys)) for row in tx.all(select(_c.id).where(_c.key.in_(batch)))]
    return {row.key: row for row in lock_methods_by_id(tx, ids)}


def lock_methods_by_id(tx: Transaction, ids: Iterable[int]) -> list[MethodRow]:
    query = select(methods).order_by(_c.id).with_for_update(key_share=True)
    return [row for batch in batches(sorted(ids)) for row in tx.all(query.where(_c.id.in_(batch)))]


def methods_where(tx: Transaction, where: Where) -> Sequence[MethodRow]:
    return tx.all(select(methods).where(*where.conditions()).order_by(func.lower(_c.key), _c.id))


def all_keys(tx: Transaction) -> list[str]:
    return [row.key for row in tx.all(select(_c.key).order_by(_c.id))]


def units_by_key(tx: Transaction) -> dict[str, str | None]:
    return {row.key: row.unit for row in tx.all(select(_c.key, _c.unit))}


def ordinal_settings(tx: Transaction) -> dict[str, JsonObject]:
    """Return the settings of the methods whose results are grades, by key."""
    query = select(_c.key, _c.settings).where(_c.settings["scale"].as_string() == "ordinal")
    return {row.key: row.settings for row in tx.all(query)}


def keys_in_any_case(tx: Transaction, key: str) -> list[str]:
    return [row.key for row in tx.all(select(_c.key).where(func.lower(_c.key) == func.lower(key)))]


def certified_materials(tx: Transaction) -> list[str]:
    """The names of the materials that have a reference value with its uncertainty, for any method."""
    certified = (materials.c.reference.is_not(None), materials.c.u_reference.is_not(None))
    return [row.name for row in tx.all(select(materials.c.name).where(*certified).distinct())]


def note_change(tx: Transaction, method_id: int, **values: Any) -> None:
    """Record that the method's evidence has changed."""
    note_changes(tx, {method_id: values})


def note_changes(tx: Transaction, values: Mapping[int, Mapping[str, Any]]) -> None:
    """`note_change` for several methods, given by id. All set the same columns."""
    tx.connection.execute(_NEXT_REVISION, [{"method_id": method_id, **own} for method_id, own in values.items()])


def recount(tx: Transaction, method_id: int) -> None:
    current = observations.c.method_id == method_id, observations.c.state == "current"
    n, last = tx.connection.execute(select(func.count(), func.max(observations.c.measured_at)).where(*current)).one()
    note_change(tx, method_id, observation_count=n, last_measured_at=last)
    refresh_instruments(tx, method_id)


def overview_of(tx: Transaction, key: str) -> MethodOverviewRow | None:
    """A method with its status and the headline of its approved evaluation, or else of its draft."""
    return tx.first(_overview().where(_c.key == key))


def overview(
    tx: Transaction, where: Where, *, by_attention: bool, offset: int, limit: int
) -> Sequence[MethodOverviewRow]:
    order: list[ColumnElement[Any]] = [_c.attention] if by_attention else []
    query = _overview().where(*where.conditions()).order_by(*order, func.lower(_c.key), _c.id)
    return tx.all(query.offset(offset).limit(limit))


def count_by_status(tx: Transaction, where: Where) -> dict[str, int]:
    counts: Counter[str] = Counter()
    for place, n in tx.all(select(_c.attention, func.count()).where(*where.conditions()).group_by(_c.attention)):
        counts[_RANKS[place][0]] += n
    return counts


def rank(tx: Transaction, ids: Collection[int]) -> None:
    """Recompute the methods' rank in the order of attention.

    Call it after changing a method's draft, approval or reasons for review.
    """
    tx.update(methods, {"id": list(ids)}, attention=case(*((holds, n) for n, (_, holds) in _RANKS.items())))


def total_observations(tx: Transaction) -> int:
    return int(tx.connection.scalar(select(func.sum(_c.observation_count))) or 0)


def due_for_review(tx: Transaction, now: datetime, edition: int) -> list[str]:
    """Approved methods whose evidence this edition has not checked, or past their review date and not yet marked."""
    overdue = (_c.review_due_at <= now) & _c.review_reasons.is_(None)
    due = _c.approved_id.is_not(None), (_c.revision != _c.checked_revision) | (_c.checked_edition != edition) | overdue
    return [row.key for row in tx.all(select(_c.key).where(*due).order_by(_c.id))]


def settings_before(tx: Transaction, method_id: int, moment: datetime) -> SettingsRow | None:
    history = method_settings.c
    query = select(history.settings).where(history.method_id == method_id, history.created_at < moment)
    return tx.first(query.order_by(history.id.desc()).limit(1))


def _overview() -> AnySelect:
    headline = (evaluations.c[name] for name in _HEADLINE)
    return select(methods, _STATUS.label("status"), *headline).outerjoin(evaluations, _SHOWN)
