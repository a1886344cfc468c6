"""Carries out an import's plan."""

from collections.abc import Callable, Sequence
from datetime import UTC, datetime, timedelta
from typing import Any

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from app.lab.common.context import Actor, Lab
from app.lab.importing.plan import MethodPlan, Plan
from app.lab.observations.exclusions import mark_excluded
from app.store import observations as store
from app.store.bulk import insert_rows
from app.store.method_groups import add_instruments
from app.store.methods import note_changes, recount
from app.store.tables.methods import materials
from app.store.tables.observations import CONTENT, exclusions, observations
from app.store.transaction import Transaction

Progress = Callable[[int, int], None]
"""Hears how much is done, and of how much."""


def write_plan(tx: Transaction, lab: Lab, actor: Actor, plan: Plan, import_id: int, progress: Progress | None) -> None:
    parts = [part for part in plan.methods if len(part.rows)]
    if not parts:
        return
    after_id = store.last_id(tx)
    rows = _for_store(parts, import_id)
    insert_rows(tx, observations, rows, progress and (lambda done: progress(done, len(rows))))
    tx.insert_missing(
        materials, [{"method_id": part.method.id, "name": name} for part in parts for name in part.new_materials]
    )
    note_changes(tx, {part.method.id: _totals(part) for part in parts})
    add_instruments(tx, {part.method.id: _instruments(part.rows) for part in parts})
    for part in parts:
        _exclude(tx, lab, actor, part, store.Filter(part.method.id, {"import_id": [import_id]}, after_id=after_id))
        if part.matches.corrects:
            store.set_state(tx, list(part.matches.corrects.values()), "corrected")
            recount(tx, part.method.id)


def _for_store(parts: Sequence[MethodPlan], import_id: int) -> pa.Table:
    rows = pa.concat_tables([part.rows for part in parts], promote_options="default")
    rows = rows.select([name for name in rows.column_names if name in observations.c])
    method_ids = np.repeat([part.method.id for part in parts], [len(part.rows) for part in parts])
    rows = rows.append_column("method_id", pa.array(method_ids))
    rows = rows.append_column("import_id", pa.repeat(import_id, len(rows)))
    if any(part.matches.corrects for part in parts):
        corrected = [part.matches.corrects.get(position) for part in parts for position in part.matches.keep]
        rows = rows.append_column("corrects_id", pa.array(corrected, pa.int64()))
    return rows


def _exclude(tx: Transaction, lab: Lab, actor: Actor, part: MethodPlan, just_stored: store.Filter) -> None:
    """Exclude the new rows that came marked so, and those that correct an excluded result but keep its value."""
    marked = "exclusion_reason" in part.rows.column_names and part.rows["exclusion_reason"].null_count < len(part.rows)
    if not (marked or part.matches.still_excluded):
        return
    reasons = part.rows["exclusion_reason"].to_pylist() if marked else [None] * len(part.rows)
    ids = sorted(row[0] for row in store.values_of(tx, ["id"], just_stored))
    for position, observation_id, reason in zip(part.matches.keep, ids, reasons, strict=True):
        if position in part.matches.still_excluded:
            reason = tx.find(exclusions, id=part.matches.still_excluded[position])[0].reason
        if reason is not None:
            mark_excluded(tx, lab, actor, observation_id, reason)


def _instruments(rows: pa.Table) -> list[str]:
    return rows["instrument"].unique().drop_null().to_pylist() if "instrument" in rows.column_names else []


def _totals(part: MethodPlan) -> dict[str, Any]:
    """Return what the method's own row says of its results once these are added."""
    method, rows = part.method, part.rows
    filled = {name for name in rows.column_names if name in CONTENT and rows[name].null_count < len(rows)}
    times = [method.last_measured_at] if method.last_measured_at else []
    if "measured_at" in filled:
        times.append(datetime(1970, 1, 1, tzinfo=UTC) + timedelta(microseconds=pc.max(rows["measured_at"]).as_py()))
    return {
        "unit": part.unit,
        "filled_columns": sorted(filled.union(method.filled_columns or ())),
        "observation_count": method.observation_count + len(rows),
        "last_measured_at": max(times, default=None),
    }
