"""The import use cases: a file, or rows of fields."""

import json
from collections.abc import Mapping, Sequence
from concurrent.futures import ThreadPoolExecutor
from contextlib import suppress
from dataclasses import dataclass, replace
from typing import Any

import pyarrow as pa

from app.errors import Conflict, Unavailable
from app.i18n import msg
from app.ingest.limits import Limits
from app.ingest.options import ReadOptions
from app.ingest.reader import Examined, examine, read_file, read_records
from app.ingest.table import Table
from app.lab.common import audit
from app.lab.common.context import Actor, Lab
from app.lab.common.rows import from_json, to_json
from app.lab.importing.conversion import units_in
from app.lab.importing.earlier_file import not_yet_stored
from app.lab.importing.known import known_for_records, known_to
from app.lab.importing.matching import Provenance
from app.lab.importing.plan import Plan, by_method, make_plan, similar_names
from app.lab.importing.report import ImportReport
from app.lab.importing.rereading import EarlierImports
from app.lab.importing.run_verdicts import judge_import
from app.lab.importing.writing import Progress, write_plan
from app.lab.methods.methods import create_missing
from app.schema import Notice
from app.settings import MB
from app.store.files import PackedFile, keep_file
from app.store.imports import standing_imports_of
from app.store.methods import all_keys, lock_methods
from app.store.observations import last_id, refresh_statistics
from app.store.packing import pack_ids
from app.store.tables.imports import ImportRow, imports
from app.store.transaction import Transaction

_MANY_ROWS = 50_000


@dataclass(frozen=True)
class Delivery:
    """Results that have been read and checked, and wait to be stored."""

    parts: Mapping[str, pa.Table]
    """By method."""
    report: ImportReport
    """What is known before the store is asked."""
    file: PackedFile
    options: ReadOptions
    is_file: bool
    """The same file twice is one delivery. The same rows twice are judged row by row."""
    idempotency_key: str | None = None


def limits_of(lab: Lab) -> Limits:
    settings = lab.settings
    return Limits(
        max_bytes=int(settings.max_upload_mb * MB),
        max_rows=settings.max_rows,
        max_unpacked_bytes=int(settings.max_unpacked_mb * MB),
    )


def import_file(
    lab: Lab,
    actor: Actor,
    data: bytes,
    *,
    filename: str | None = None,
    options: ReadOptions | None = None,
    dry_run: bool = False,
    progress: Progress | None = None,
) -> ImportReport:
    limits_of(lab).check_bytes(len(data))
    with ThreadPoolExecutor(1) as beside:  # hashing and compressing let go of the interpreter lock
        file = beside.submit(PackedFile.of, data)
        delivery = _delivery(read_table(lab, data, filename, options or ReadOptions()), file.result(), filename, True)
    return deliver(lab, actor, delivery, dry_run, progress)


def read_table(lab: Lab, data: bytes, filename: str | None, options: ReadOptions) -> Table:
    zone = lab.settings.timezone
    return read_file(
        data, filename=filename, options=options, timezone=zone, limits=limits_of(lab), known=known_to(lab)
    )


def examine_file(lab: Lab, data: bytes, filename: str | None, options: ReadOptions) -> Examined:
    zone = lab.settings.timezone
    return examine(data, filename=filename, options=options, timezone=zone, limits=limits_of(lab), known=known_to(lab))


def import_records(
    lab: Lab,
    actor: Actor,
    records: Sequence[Mapping[str, Any]],
    *,
    filename: str | None = None,
    options: ReadOptions | None = None,
    idempotency_key: str | None = None,
    dry_run: bool = False,
) -> ImportReport:
    return deliver(lab, actor, read_rows(lab, records, filename, options, idempotency_key), dry_run, None)


def read_rows(
    lab: Lab,
    records: Sequence[Mapping[str, Any]],
    filename: str | None = None,
    options: ReadOptions | None = None,
    idempotency_key: str | None = None,
) -> Delivery:
    """Check rows before a transaction starts. Their JSON is kept as the import's file."""
    options = options or ReadOptions()
    table = read_records(
        records, options=options, timezone=lab.settings.timezone, limits=limits_of(lab), known=known_for_records(lab)
    )
    data = json.dumps([dict(record) for record in records], default=str, ensure_ascii=False).encode(
        errors="backslashreplace"
    )
    return replace(delivery_of(table, data, filename, is_file=False), idempotency_key=idempotency_key)


def store_delivery(
    tx: Transaction,
    lab: Lab,
    actor: Actor,
    delivery: Delivery,
    *,
    dry_run: bool = False,
    progress: Progress | None = None,
    judge: bool = True,
) -> ImportReport:
    """Store the results in the caller's transaction, which then holds the locks of their methods.

    Their runs get verdicts, unless the caller turns `judge` off to see to that itself.
    """
    if replayed := _replay(tx, actor, delivery):
        return replayed
    given = delivery.options.model_copy(update={"detect_profile": None}).given()
    rest = not_yet_stored(tx, delivery.parts, _same_file(tx, delivery), given)
    units = {key: next(iter(units_in(rows)), None) for key, rows in rest.parts.items()}
    created = create_missing(tx, lab, actor, units)
    methods = lock_methods(tx, rest.parts)
    same_file = _same_file(tx, delivery)  # again, now that no other import of it can be under way
    provenance = Provenance(same_file, EarlierImports(tx), lab.zone, delivery.report.reading.batch, rest.is_whole)
    plan = make_plan(tx, rest, methods, provenance)
    report = _report(tx, delivery, plan, created, bool(same_file))
    if dry_run:
        tx.connection.rollback()  # the methods just created
        return replace(report, dry_run=True)
    if same_file and not report.changed_anything:
        return replace(report, id=same_file[-1])

    keep_file(tx, delivery.file, lab.now())
    repeated = [observation_id for part in plan.methods for observation_id in part.matches.repeated_ids]
    after_id = last_id(tx)
    row = tx.insert(
        imports,
        sha256=report.sha256,
        filename=report.filename,
        idempotency_key=_scoped_key(actor, delivery.idempotency_key),
        created_at=lab.now(),
        created_by=actor.name,
        after_id=after_id,
        last_id=after_id,
        options=delivery.options.given(),
        report=to_json(report),
        repeated_ids=pack_ids(repeated) if repeated else None,
    )
    write_plan(tx, lab, actor, plan, row.id, progress)
    tx.update(imports, {"id": row.id}, last_id=last_id(tx))
    counts = {name: getattr(report, name) for name in ("filename", "rows_stored", "rows_corrected", "rows_duplicate")}
    only_method = report.methods[0] if len(report.methods) == 1 else None
    audit.record(tx, actor, "import.stored", row.id, method=only_method, methods_created=created, **counts)
    if judge and (judged := judge_import(tx, lab, actor, plan, report, row.id)) != report:
        tx.update(imports, {"id": row.id}, report=to_json(report := judged))
    return replace(report, id=row.id)


def deliver(lab: Lab, actor: Actor, delivery: Delivery, dry_run: bool, progress: Progress | None) -> ImportReport:
    with lab.db.write() as tx:
        report = store_delivery(tx, lab, actor, delivery, dry_run=dry_run, progress=progress)
    if report.changed_anything and report.rows_stored >= _MANY_ROWS:
        with suppress(Unavailable), lab.db.write() as tx:
            refresh_statistics(tx)
    return report


def delivery_of(table: Table, data: bytes, filename: str | None, *, is_file: bool) -> Delivery:
    return _delivery(table, PackedFile.of(data), filename, is_file)


def _delivery(table: Table, file: PackedFile, filename: str | None, is_file: bool) -> Delivery:
    parts = by_method(table.rows)
    report = ImportReport(
        filename=filename,
        sha256=file.sha256,
        rows_stored=0,
        rows_duplicate=0,
        rows_corrected=0,
        rows_skipped=table.rows_skipped,
        methods=tuple(parts),
        methods_created=(),
        reading=table.reading,
        warnings=table.warnings,
    )
    return Delivery(parts, report, file, table.options, is_file)


def _same_file(tx: Transaction, delivery: Delivery) -> list[int]:
    return standing_imports_of(tx, delivery.file.sha256) if delivery.is_file else []


def import_with_key(tx: Transaction, actor: Actor, idempotency_key: str) -> ImportRow | None:
    return tx.get(imports, idempotency_key=_scoped_key(actor, idempotency_key))


def _scoped_key(actor: Actor, idempotency_key: str | None) -> str | None:
    return idempotency_key and json.dumps([actor.name, idempotency_key], ensure_ascii=False)


def _replay(tx: Transaction, actor: Actor, delivery: Delivery) -> ImportReport | None:
    """The first reply to a request with this Idempotency-Key."""
    key = delivery.idempotency_key
    if key is None:
        return None
    tx.take_turn(f"idempotency {_scoped_key(actor, key)}")
    row = import_with_key(tx, actor, key)
    if row is None:
        return None
    if (row.sha256, row.options) != (delivery.file.sha256, delivery.options.given()):
        raise Conflict("idempotency_key_reused", msg("This Idempotency-Key was already used with different rows."))
    return from_json(ImportReport, {**row.report, "id": row.id})


def _report(tx: Transaction, delivery: Delivery, plan: Plan, created: list[str], seen: bool) -> ImportReport:
    warnings = [*delivery.report.warnings, *plan.warnings]
    if created:
        warnings += similar_names("similar_method", created, sorted(set(all_keys(tx)) - set(created)))
    if seen and plan.stored:
        message = msg(
            "This file was imported before and read differently then. If that reading was wrong, withdraw that import."
        )
        warnings.append(Notice("file_read_differently", message))
    return replace(
        delivery.report,
        rows_stored=plan.stored,
        rows_duplicate=plan.duplicates,
        rows_corrected=plan.corrected,
        methods_created=tuple(created),
        warnings=tuple(warnings),
    )
