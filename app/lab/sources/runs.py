"""Queuing runs, ending them, and their history. A source has at most one unfinished run."""

from collections.abc import Sequence
from dataclasses import replace
from datetime import datetime, timedelta

from app.errors import Conflict, InvalidInput, Problem
from app.i18n import msg
from app.lab.common import audit
from app.lab.common.context import WORKER, Actor, Lab
from app.lab.common.rows import Page, Paging, found, from_json, to_json
from app.lab.operations import jobs
from app.lab.sources.cron import next_time
from app.lab.sources.definition import RunRequest
from app.lab.sources.status import (
    UNFINISHED,
    SourceItem,
    SourceRun,
    SourceRunDetail,
    Trigger,
    errors_of,
    run_of,
    source_row,
)
from app.lab.webhooks import events
from app.store import sources as store
from app.store.tables.sources import SourceRow, SourceRunRow, source_files, source_items, source_runs, sources
from app.store.transaction import Transaction

JOB_KIND = "source"
RETRY_MINUTES = (1, 2, 4, 8, 16, 32)
IDLE_RUNS_KEPT = timedelta(days=30)
_MAX_ERRORS = 20


def run_now(lab: Lab, actor: Actor, source_id: int, request: RunRequest | None = None) -> SourceRun:
    """Queue a run, or return the one that is queued or running."""
    request = request or RunRequest()
    if request.file and not request.reread:
        raise InvalidInput("invalid_value", msg("file is only for a run with reread."), column="file")
    with lab.db.write() as tx:
        source = source_row(tx, source_id, lock=True)
        run = _unfinished_run(tx, source)
        if request.reread:
            if run and run.state == "running":
                raise Conflict("source_running", msg("The source is running. Ask again when that run has ended."))
            _mark_for_rereading(tx, source, request.file)
        audit.record(tx, actor, "source.run_requested", source.id, name=source.name, **dict(request))
        return run_of(tx, lab, run or _queue(tx, lab, actor, source, "manual"))


def list_runs(lab: Lab, source_id: int, paging: Paging) -> Page[SourceRun]:
    with lab.db.read() as tx:
        rows = tx.page(source_runs, **paging.window, newest_first=True, source_id=source_row(tx, source_id).id)
        return paging.page(rows, lambda row: run_of(tx, lab, row))


def get_run(lab: Lab, source_id: int, run_id: int) -> SourceRunDetail:
    with lab.db.read() as tx:
        row = found(tx.get(source_runs, id=run_id, source_id=source_row(tx, source_id).id), msg("source run"), run_id)
        return SourceRunDetail(**vars(run_of(tx, lab, row)), items=_items(tx, row))


def queue_due_runs(lab: Lab) -> None:
    """Queue a run for each idle source whose schedule or retry is due.

    The next time is counted from now, so any number of missed times make one run.
    """
    now = lab.now()
    with lab.db.read() as tx:
        due = store.due_and_idle(tx, now, UNFINISHED)
    for source_id in due:
        with lab.db.write() as tx:
            source = store.lock_source(tx, source_id)
            if source.paused or _unfinished_run(tx, source):
                continue
            if source.next_run_at and source.next_run_at <= now:
                tx.update(sources, {"id": source.id}, next_run_at=next_time(source.schedule, now, lab.zone))
                _queue(tx, lab, WORKER, source, "schedule")
            elif source.retry_at and source.retry_at <= now:
                _queue(tx, lab, WORKER, source, "retry")


def end_abandoned_runs(lab: Lab) -> None:
    """Fail the runs whose job ended without them, as when every worker that took it died."""
    with lab.db.read() as tx:
        abandoned = store.runs_without_job(tx, UNFINISHED)
    for seen in abandoned:
        with lab.db.write() as tx:
            source = store.lock_source(tx, seen.source_id)
            if run := tx.get(source_runs, id=seen.id, state=UNFINISHED):
                end_run(tx, lab, source, run, errors_of(seen), retry=True)


def drop_idle_runs(lab: Lab) -> None:
    with lab.db.write() as tx:
        store.drop_idle_runs(tx, lab.now() - IDLE_RUNS_KEPT)


def end_run(
    tx: Transaction,
    lab: Lab,
    source: SourceRow,
    run: SourceRunRow,
    problems: Sequence[Problem],
    *,
    retry: bool,
    not_before: datetime | None = None,
) -> list[Problem]:
    """Mark a run as done or failed, and return its errors: `problems`, and the first of each item that failed."""
    of_items = (_named(item) for item in _items(tx, run) if item.errors)
    errors = [*problems, *of_items][:_MAX_ERRORS]
    before = tx.page(source_runs, after=run.id, limit=1, newest_first=True, source_id=source.id)
    ending = {"state": "failed" if errors else "done", "errors": to_json(errors, list[Problem])}
    tx.update(source_runs, {"id": run.id}, finished_at=lab.now(), **ending)
    if retry and not source.paused and source.retries < len(RETRY_MINUTES):
        soon = lab.now() + timedelta(minutes=RETRY_MINUTES[source.retries])
        tx.update(sources, {"id": source.id}, retry_at=max(soon, not_before or soon))
    if not_before and source.next_run_at and source.next_run_at < not_before:
        tx.update(sources, {"id": source.id}, next_run_at=next_time(source.schedule, not_before, lab.zone))
    # A source that is down for a weekend is one piece of news, not one a minute.
    if errors and not (before and errors_of(before[0]) == errors):
        causes = [{"code": error.code, "message": str(error.message)} for error in errors]
        events.emit(tx, "source.failed", source_id=source.id, name=source.name, run_id=run.id, errors=causes)
    return errors


def _named(item: SourceItem) -> Problem:
    first = item.errors[0]
    return replace(first, message=msg("{name} was not imported: {reason}", name=item.name, reason=first.message))


def _items(tx: Transaction, run: SourceRunRow) -> list[SourceItem]:
    return [from_json(SourceItem, row.item) for row in tx.find(source_items, run_id=run.id)]


def _unfinished_run(tx: Transaction, source: SourceRow) -> SourceRunRow | None:
    return tx.get(source_runs, source_id=source.id, state=UNFINISHED)


def _queue(tx: Transaction, lab: Lab, actor: Actor, source: SourceRow, trigger: Trigger) -> SourceRunRow:
    tx.update(sources, {"id": source.id}, retry_at=None, retries=source.retries + 1 if trigger == "retry" else 0)
    job = jobs.enqueue(tx, lab, actor, JOB_KIND, {"source_id": source.id})
    made = {"created_at": lab.now(), "created_by": actor.name}
    return tx.insert(source_runs, source_id=source.id, job_id=job.id, trigger=trigger, state="queued", **made)


def _mark_for_rereading(tx: Transaction, source: SourceRow, file: str | None) -> None:
    if file is None:
        tx.update(sources, {"id": source.id}, watermark=None, watermark_rows=None)
        tx.update(source_files, {"source_id": source.id}, reread=True)
    elif not tx.update(source_files, {"source_id": source.id, "name": file}, reread=True):
        message = msg("There is no {what} {name!r}.", what=msg("file"), name=file)
        raise InvalidInput("unknown_file", message, column="file")
