"""Saving, pausing, removing and showing sources."""

from typing import Any

from app.errors import Conflict
from app.i18n import msg
from app.ingest.options import ReadOptions
from app.lab.common import audit
from app.lab.common.context import Actor, Lab
from app.lab.common.etags import etag_of, require_etag
from app.lab.common.outbound import address_of
from app.lab.common.rows import Page, Paging, from_row
from app.lab.importing.profiles import with_profile
from app.lab.sources.allowed import require_allowed
from app.lab.sources.cron import next_time
from app.lab.sources.definition import SourceRequest
from app.lab.sources.status import (
    FileState,
    Source,
    SourceFile,
    errors_of,
    origin_of,
    run_of,
    source_row,
    watermark_of,
)
from app.store import sources as store
from app.store.tables.sources import SourceRow, source_files, source_runs, sources
from app.store.transaction import Transaction


def create_source(lab: Lab, actor: Actor, request: SourceRequest) -> Source:
    values = _checked_values(lab, request)
    with lab.db.write() as tx:
        _require_free_name(tx, request.name)
        row = tx.insert(sources, **values, created_at=lab.now(), created_by=actor.name)
        _audit_saved(tx, actor, "source.created", row)
        return _source(tx, lab, row)


def update_source(lab: Lab, actor: Actor, source_id: int, request: SourceRequest, etag: str | None = None) -> Source:
    values = _checked_values(lab, request)
    with lab.db.write() as tx:
        row = source_row(tx, source_id, lock=True)
        require_etag(etag, _etag(row))
        if request.name != row.name:
            _require_free_name(tx, request.name)
        if any(row.origin.get(key) != values["origin"].get(key) for key in ("connection", "watermark_column")):
            values |= {"watermark": None, "watermark_rows": None}
        row = _revise(tx, row, **values)
        _audit_saved(tx, actor, "source.changed", row)
        return _source(tx, lab, row)


def set_paused(lab: Lab, actor: Actor, source_id: int, paused: bool) -> Source:
    with lab.db.write() as tx:
        row = source_row(tx, source_id, lock=True)
        if paused != row.paused:
            if not paused:
                require_allowed(lab.settings, origin_of(row))
            row = _revise(tx, row, **_timing(lab, row.schedule, paused))
            audit.record(tx, actor, "source.paused" if paused else "source.resumed", row.id, name=row.name)
        return _source(tx, lab, row)


def remove_source(lab: Lab, actor: Actor, source_id: int) -> Source:
    """Remove a source. Its imports stay."""
    with lab.db.write() as tx:
        row = source_row(tx, source_id, lock=True)
        row = _revise(tx, row, **_timing(lab, row.schedule, paused=True))
        tx.update(sources, {"id": row.id}, removed_at=lab.now())
        audit.record(tx, actor, "source.removed", row.id, name=row.name)
        return _source(tx, lab, row)


def get_source(lab: Lab, source_id: int) -> Source:
    with lab.db.read() as tx:
        return _source(tx, lab, source_row(tx, source_id))


def list_sources(lab: Lab, paging: Paging) -> Page[Source]:
    with lab.db.read() as tx:
        return paging.page(store.page_of_sources(tx, **paging.window), lambda row: _source(tx, lab, row))


def list_files(lab: Lab, source_id: int, paging: Paging, *, state: FileState | None = None) -> Page[SourceFile]:
    with lab.db.read() as tx:
        rows = store.page_of_files(tx, source_row(tx, source_id).id, state, **paging.window)
    return paging.page(rows, lambda row: from_row(SourceFile, row, errors=errors_of(row)))


def _checked_values(lab: Lab, request: SourceRequest) -> dict[str, Any]:
    if not request.paused:
        require_allowed(lab.settings, request.origin)
    with_profile(lab, request.profile, request.options)
    return {
        **request.model_dump(mode="json", include={"name", "origin", "schedule", "profile"}),
        "options": request.options.given(),
        **_timing(lab, request.schedule, request.paused),
    }


def _timing(lab: Lab, schedule: str, paused: bool) -> dict[str, Any]:
    next_run_at = None if paused else next_time(schedule, lab.now(), lab.zone)
    return {"paused": paused, "next_run_at": next_run_at, "retry_at": None, "retries": 0}


def _revise(tx: Transaction, row: SourceRow, **values: Any) -> SourceRow:
    tx.update(sources, {"id": row.id}, revision=row.revision + 1, **values)
    return source_row(tx, row.id)


def _require_free_name(tx: Transaction, name: str) -> None:
    tx.take_turn("source names")
    if tx.get(sources, name=name, removed_at=None):
        raise Conflict("name_taken", msg("There is already a source named {name!r}.", name=name), column="name")


def _audit_saved(tx: Transaction, actor: Actor, action: str, row: SourceRow) -> None:
    origin = {key: address_of(value) if key == "url" else value for key, value in row.origin.items()}
    details = {key: getattr(row, key) for key in ("name", "schedule", "profile", "options", "paused")}
    audit.record(tx, actor, action, row.id, origin=origin, **details)


def _etag(row: SourceRow) -> str:
    return etag_of(row.id, row.revision)


def _source(tx: Transaction, lab: Lab, row: SourceRow) -> Source:
    last = tx.page(source_runs, after=None, limit=1, newest_first=True, source_id=row.id)
    return from_row(
        Source,
        row,
        origin=origin_of(row),
        options=ReadOptions.model_validate(row.options),
        next_run_at=min(filter(None, (row.next_run_at, row.retry_at)), default=None),
        watermark=row.watermark and str(watermark_of(row)),
        files_refused=tx.count(source_files, source_id=row.id, state="refused"),
        last_run=run_of(tx, lab, last[0]) if last else None,
        etag=_etag(row),
    )
