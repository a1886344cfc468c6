"""Long work, kept in the database. A job is claimed under a lease and marked done only afterwards.

A worker that dies loses its lease and the job runs again, so every task must be safe to repeat.
"""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from datetime import datetime, timedelta
from typing import Any, Literal

from app.errors import Problem
from app.i18n import LANGUAGES, current_language, msg
from app.lab.common.context import Actor, Lab
from app.lab.common.rows import Page, Paging, found, from_json, from_row, to_json
from app.schema import Record
from app.store import jobs as store
from app.store.tables.service import JobRow, jobs
from app.store.transaction import Transaction

JobState = Literal["queued", "running", "done", "failed"]


@dataclass(frozen=True, kw_only=True)
class Job(Record):
    id: int
    kind: str
    state: JobState
    done: int
    total: int | None
    """Null until the amount of work is known."""
    attempts: int
    created_at: datetime
    created_by: str
    finished_at: datetime | None
    result: dict[str, Any] | None
    """For an import, the reply that it would have given at once."""
    errors: list[Problem]


@dataclass
class Running:
    """A claimed job, as its task sees it."""

    id: int
    kind: str
    attempt: int
    actor: Actor
    payload: Mapping[str, Any]
    lab: Lab

    def progress(self, done: int, total: int) -> None:
        """Note the job's progress.

        The worker writes it when it renews the lease, so this may be called in a transaction.
        """
        self.lab.job_progress[self.id] = done, total


def enqueue(
    tx: Transaction, lab: Lab, actor: Actor, kind: str, payload: Mapping[str, Any], *, slot: str | None = None
) -> Job:
    """Queue a job, and return it.

    While a job with the same `slot` is queued or running, that job is returned and no other is made.
    """
    now = lab.now()
    values = {
        "kind": kind,
        "state": "queued",
        "slot": slot,
        "available_at": now,
        "created_at": now,
        "created_by": actor.name,
    }
    while True:  # the slot's holder may finish between the two statements
        rows = tx.insert_missing(jobs, [{**values, "payload": payload}]) or tx.find(jobs, slot=slot)
        if rows:
            return _job(lab, rows[0])


def start(lab: Lab, actor: Actor, kind: str, payload: Mapping[str, Any]) -> Job:
    """Queue a job that someone is waiting for."""
    with lab.db.write() as tx:
        job = enqueue(tx, lab, actor, kind, payload)
    lab.job_queued.set()
    return job


def get_job(lab: Lab, job_id: int) -> Job:
    with lab.db.read() as tx:
        return _job(lab, found(tx.get(jobs, id=job_id), msg("job"), job_id))


def progress_of(tx: Transaction, lab: Lab, job_id: int) -> tuple[int, int | None]:
    """How much of a job is done, and of how much."""
    row = tx.get(jobs, id=job_id)
    return _progress(lab, row) if row else (0, None)


def list_jobs(lab: Lab, paging: Paging, *, kind: str | None = None, state: JobState | None = None) -> Page[Job]:
    with lab.db.read() as tx:
        rows = tx.page(jobs, **paging.window, newest_first=True, kind=kind, state=state)
    return paging.page(rows, lambda row: _job(lab, row))


def claim_next(lab: Lab) -> Running | None:
    while True:
        with lab.db.read() as tx:
            seen = store.next_available(tx, lab.now())
        if seen is None:
            return None
        with lab.db.write() as tx:
            row = store.claim(tx, seen.id, seen.attempts, lab.now(), _lease_end(lab))
        if row is not None:
            return Running(row.id, row.kind, row.attempts, Actor(row.created_by, "analyst"), row.payload, lab)


def renew(lab: Lab, job: Running) -> None:
    _update_if_held(lab, job, available_at=_lease_end(lab))


def retry_later(lab: Lab, job: Running, problems: Sequence[Problem], delay: timedelta) -> None:
    _update_if_held(
        lab, job, state="queued", available_at=lab.now() + delay, errors=to_json(list(problems), list[Problem])
    )


def finish(lab: Lab, job: Running, result: Record | None = None, problems: Sequence[Problem] = ()) -> None:
    _update_if_held(
        lab,
        job,
        state="failed" if problems else "done",
        slot=None,
        finished_at=lab.now(),
        result=None if result is None else to_json(result),
        errors=to_json(list(problems), list[Problem]),
    )


def _lease_end(lab: Lab) -> datetime:
    return lab.now() + timedelta(seconds=lab.settings.job_lease_seconds)


def _update_if_held(lab: Lab, job: Running, **values: Any) -> None:
    with lab.db.write() as tx:
        done, total = lab.job_progress.get(job.id, (0, None))
        tx.update(jobs, {"id": job.id, "attempts": job.attempt, "state": "running"}, done=done, total=total, **values)


def _progress(lab: Lab, row: JobRow) -> tuple[int, int | None]:
    return lab.job_progress.get(row.id, (row.done, row.total))


def _job(lab: Lab, row: JobRow) -> Job:
    done, total = _progress(lab, row)
    errors = from_json(list[Problem], row.errors or [])
    return from_row(Job, row, done=done, total=total, result=_in_one_language(row.result), errors=errors)


def _in_one_language(value: Any) -> Any:
    """Return a job's result with its messages in the current language.

    A result has no fixed type, so its messages are recognised by their shape.
    """
    if isinstance(value, dict):
        if value.keys() == set(LANGUAGES):
            return value[current_language.get()]
        return {name: _in_one_language(item) for name, item in value.items()}
    return [_in_one_language(item) for item in value] if isinstance(value, list) else value
