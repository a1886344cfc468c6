"""Queries on evaluations."""

from collections.abc import Mapping, Sequence
from typing import Any, Protocol

from sqlalchemy import case, select

from app.store.methods import rank
from app.store.row_types import NumberedRow
from app.store.tables.evaluations import EvaluationRow, evaluations
from app.store.tables.methods import methods
from app.store.transaction import Transaction, batches

_c = evaluations.c
_BULKY = ("inputs", "observation_ids", "result", "seal")
_BY_GROUP = _c.recipe[("by", 0)].as_string().is_not(None)
_WITH_METHOD = methods.c.key.label("method"), methods.c.unit


class EvaluationWithMethodRow(EvaluationRow, Protocol):
    method: str
    unit: str | None


def insert_drafts(tx: Transaction, drafts: Sequence[Mapping[str, Any]]) -> dict[int, int]:
    """Store evaluations, and make each its method's draft, unless the same job has evaluated that already.

    The new ids, by method id.
    """
    ids = {row.method_id: row.id for row in tx.insert_missing(evaluations, drafts, returning=["method_id", "id"])}
    if ids:
        tx.update(methods, {"id": list(ids)}, draft_id=case(ids, value=methods.c.id))
        rank(tx, ids)
    return ids


def whole(tx: Transaction, evaluation_id: int) -> EvaluationWithMethodRow | None:
    return tx.first(select(evaluations, *_WITH_METHOD).join(methods).where(_c.id == evaluation_id))


def headlines(
    tx: Transaction, *, method_id: int | None, status: str | None, after: int | None, limit: int
) -> Sequence[NumberedRow]:
    query = select(*(column for column in _c if column.name not in _BULKY), *_WITH_METHOD).join(methods)
    if method_id is not None:
        query = query.where(_c.method_id == method_id)
    if status is not None:
        query = query.where(_c.status == status)
    return tx.page_of(query, _c.id, after, limit, newest_first=True)


def first_findings(tx: Transaction, ids: Sequence[int]) -> dict[int, Any]:
    """Return the most severe finding of each evaluation, without reading the rest of its result."""
    query = select(_c.id, _c.result[("findings", 0)].label("finding"))
    return {row.id: row.finding for batch in batches(ids) for row in tx.all(query.where(_c.id.in_(batch)))}


def scaled_headlines(tx: Transaction, ids: Sequence[int]) -> dict[int, dict[str, Any]]:
    """Return the `unit` and the typical result's `text` of the evaluations on a log or ordinal scale.

    The others' results are not read.
    """
    scale = case((_c.expanded_pct.is_(None), _c.inputs[("method", "scale")].as_string()))
    columns = _c.result["unit"].as_string().label("unit"), _c.result[("typical", "text")].as_string().label("text")
    query = select(_c.id, *columns).where(scale.in_(("log", "ordinal")))
    rows = (row for batch in batches(ids) for row in tx.all(query.where(_c.id.in_(batch))))
    return {row.id: {"unit": row.unit, "text": row.text} for row in rows}


def groups_of(tx: Transaction, ids: Sequence[int]) -> dict[int, Any]:
    """Return the groups of the evaluations that give U by matrix or instrument. The others' results are not read."""
    query = select(_c.id, _c.result["groups"].label("groups")).where(_BY_GROUP)
    return {row.id: row.groups for batch in batches(ids) for row in tx.all(query.where(_c.id.in_(batch)))}


def recipes_of(tx: Transaction, ids: Sequence[int]) -> dict[int, EvaluationRow]:
    """Return evaluations by id, with no other column than their recipe."""
    query = select(_c.id, _c.recipe)
    return {row.id: row for batch in batches(ids) for row in tx.all(query.where(_c.id.in_(batch)))}


def scopes_of(tx: Transaction, ids: Sequence[int]) -> dict[int, Any]:
    """Return the group that the headline is of, for the evaluations that give U by matrix or instrument."""
    query = select(_c.id, _c.result["scope"].label("scope")).where(_BY_GROUP)
    return {row.id: row.scope for batch in batches(ids) for row in tx.all(query.where(_c.id.in_(batch)))}


def evaluations_of_job(tx: Transaction, job_id: int) -> dict[str, int]:
    """Return the ids of the evaluations that a job made, by method."""
    return {
        row.key: row.id for row in tx.all(select(methods.c.key, _c.id).join(evaluations).where(_c.job_id == job_id))
    }


def evaluation_ids(tx: Transaction, method_id: int | None) -> list[int]:
    of_method = [] if method_id is None else [_c.method_id == method_id]
    return [row.id for row in tx.all(select(_c.id).where(*of_method).order_by(_c.id))]
