"""What Topdown says about sources and their runs."""

from collections.abc import Sequence
from dataclasses import dataclass
from datetime import datetime
from typing import Literal

from app.errors import Problem
from app.i18n import msg
from app.ingest.options import ReadOptions
from app.lab.common.context import Lab
from app.lab.common.rows import found, from_json, from_row
from app.lab.importing.report import ImportReport
from app.lab.operations.jobs import progress_of
from app.lab.sources.definition import Origin
from app.schema import Notice, Record
from app.store.lims import Watermark
from app.store.sources import AbandonedRunRow
from app.store.tables.sources import SourceFileStateRow, SourceRow, SourceRunRow, sources
from app.store.transaction import Transaction

Trigger = Literal["schedule", "retry", "manual"]
FileState = Literal["waiting", "reading", "read", "empty", "refused", "unreadable"]
UNFINISHED = ("queued", "running")


@dataclass(frozen=True, kw_only=True)
class SourceItem(Record):
    """What became of one file, or one batch of a query's rows."""

    name: str
    outcome: Literal["imported", "unchanged", "empty", "withdrawn", "failed"]
    """`withdrawn`: these very bytes were imported before, and that import was withdrawn."""
    import_id: int | None = None
    rows_stored: int = 0
    rows_corrected: int = 0
    rows_duplicate: int = 0
    warnings: Sequence[Notice] = ()
    errors: Sequence[Problem] = ()


@dataclass(frozen=True, kw_only=True)
class SourceRun(Record):
    id: int
    source_id: int
    job_id: int
    trigger: Trigger
    state: Literal["queued", "running", "done", "failed", "stopped"]
    """`failed` if any file or batch did. `stopped` if the source was changed or removed meanwhile."""
    created_at: datetime
    created_by: str
    started_at: datetime | None
    finished_at: datetime | None
    rows_stored: int
    rows_corrected: int
    rows_duplicate: int
    files_done: int
    """Of a folder's files, those that the run has dealt with so far, unchanged ones included."""
    files_total: int | None
    """Null until the folder has been listed, and for a query or a URL."""
    files_waiting: int
    """Files that were still being written."""
    errors: list[Problem]


@dataclass(frozen=True, kw_only=True)
class SourceRunDetail(SourceRun):
    items: list[SourceItem]
    """Files that have not changed since an earlier run are left out."""


@dataclass(frozen=True, kw_only=True)
class SourceFile(Record):
    id: int
    name: str
    state: FileState
    seen_at: datetime
    errors: list[Problem]


@dataclass(frozen=True, kw_only=True)
class Source(Record):
    id: int
    name: str
    origin: Origin
    schedule: str
    profile: str | None
    options: ReadOptions
    paused: bool
    next_run_at: datetime | None
    """By the schedule or for a retry, whichever comes first. Null while paused."""
    watermark: str | None
    """Of a query: the highest value whose rows are stored."""
    files_refused: int
    """Files that are passed over until they, or the way of reading them, change."""
    last_run: SourceRun | None
    created_at: datetime
    created_by: str
    etag: str


def source_row(tx: Transaction, source_id: int, *, lock: bool = False) -> SourceRow:
    """Return a source's row, or raise `NotFound`.

    Whoever changes a source, its runs or its files locks its row first.
    """
    return found(tx.get(sources, id=source_id, removed_at=None, lock=lock), msg("source"), source_id)


def origin_of(source: SourceRow) -> Origin:
    origin: Origin = from_json(Origin, source.origin)  # type: ignore[arg-type]
    return origin


def watermark_of(source: SourceRow) -> Watermark | None:
    """Return a source's watermark, if it has one.

    It is kept inside an object, because SQLite may round a bare number in a JSON column.
    """
    return source.watermark["value"] if source.watermark else None


def errors_of(row: SourceRunRow | SourceFileStateRow | AbandonedRunRow) -> list[Problem]:
    return from_json(list[Problem], row.errors or [])


def run_of(tx: Transaction, lab: Lab, row: SourceRunRow) -> SourceRun:
    done, total = progress_of(tx, lab, row.job_id)
    return from_row(SourceRun, row, files_done=done, files_total=total, errors=errors_of(row))


def failed_item(name: str, problems: Sequence[Problem]) -> SourceItem:
    return SourceItem(name=name, outcome="failed", errors=problems)


def item_of(name: str, report: ImportReport) -> SourceItem:
    return SourceItem(
        name=name,
        outcome="imported" if report.changed_anything else "unchanged" if report.methods else "empty",
        import_id=report.id,
        rows_stored=report.rows_stored,
        rows_corrected=report.rows_corrected,
        rows_duplicate=report.rows_duplicate,
        warnings=report.warnings,
    )
