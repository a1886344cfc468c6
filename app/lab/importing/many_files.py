"""Importing many uploaded files at once. Each is an import of its own, stored whole or not at all."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import partial
from typing import Annotated

from pydantic import Field, ValidationError

from app.errors import Conflict, InvalidInput, NotFound, Problem, TooLarge
from app.i18n import msg
from app.ingest.options import ReadOptions
from app.lab.common.context import Actor, Lab
from app.lab.common.rows import found, from_json
from app.lab.importing.background import Trial, import_in_service, keep_upload, try_file, upload_bytes
from app.lab.importing.date_order import DateOrders, OtherFile, only_dates_are_ambiguous
from app.lab.importing.writing import Progress
from app.lab.operations.jobs import Job, Running, get_job, start
from app.schema import Notice, Record, Strict, Text

MAX_FILES = 1000
_TRIED_AT_ONCE = 25
"""More files take longer than anyone should wait without seeing progress."""
_TOLD = ("rows_stored", "rows_duplicate", "rows_corrected", "warnings")

Digest = Annotated[str, Field(pattern=r"^[0-9a-f]{64}$")]


class Upload(Strict):
    sha256: Digest
    filename: Text | None = None
    options: ReadOptions = ReadOptions()


class Uploads(Strict):
    files: Annotated[list[Upload], Field(min_length=1, max_length=MAX_FILES)]


@dataclass(frozen=True, kw_only=True)
class TriedFile(Record):
    """What an import of one file would do, or else its errors."""

    upload: Upload
    """With the options that it was read by."""
    adopted: Notice | None = None
    """Says which other file settled the order of its dates."""
    methods: tuple[str, ...] = ()
    methods_created: tuple[str, ...] = ()
    rows_stored: int = 0
    rows_duplicate: int = 0
    rows_corrected: int = 0
    rows_skipped: int = 0
    warnings: tuple[Notice, ...] = ()
    errors: tuple[Problem, ...] = ()


@dataclass(frozen=True)
class FilesTried(Record):
    readable: list[TriedFile]
    refused: list[TriedFile]
    plan: str | None
    """The SHA-256 of the list of the readable files, for `start_importing`."""


@dataclass(frozen=True, kw_only=True)
class FileOutcome(Record):
    filename: str | None
    import_id: int | None = None
    rows_stored: int = 0
    rows_duplicate: int = 0
    rows_corrected: int = 0
    warnings: tuple[Notice, ...] = ()
    errors: tuple[Problem, ...] = ()


@dataclass(frozen=True)
class FilesImported(Record):
    files: list[FileOutcome]
    methods: list[str]


def keep_uploads(lab: Lab, files: Sequence[tuple[bytes, str | None]]) -> str:
    """Keep the files and, as one more upload, their list in the order of their names. Returns the list's SHA-256."""
    named = sorted(files, key=lambda file: file[1] or "")
    kept = [Upload(sha256=keep_upload(lab, data), filename=(name or "").strip()[:500] or None) for data, name in named]
    return _keep_list(lab, kept)


def try_uploads(lab: Lab, actor: Actor, sha256: str, options: ReadOptions, settled: ReadOptions) -> FilesTried | Job:
    """What an import of each listed file would do or, for many files, the job that finds that out.

    Only a file that `options` cannot read is tried with `settled`, so that settling one file never alters another.
    """
    files = _listed(lab, sha256)
    if len(files) <= _TRIED_AT_ONCE:
        return _try_files(lab, actor, files, options, settled, lambda done, total: None)
    return start(lab, actor, "try_files", {"sha256": sha256, "options": options.given(), "settled": settled.given()})


def run_try_files(lab: Lab, job: Running) -> FilesTried:
    options, settled = (ReadOptions.model_validate(job.payload[name]) for name in ("options", "settled"))
    return _try_files(lab, job.actor, _listed(lab, job.payload["sha256"]), options, settled, job.progress)


def files_tried_by(lab: Lab, job_id: int) -> FilesTried | Job:
    """What a job of `try_uploads` has found, or the job itself while it has no result."""
    job = get_job(lab, job_id)
    job = found(job if job.kind == "try_files" else None, msg("job"), job_id)
    return from_json(FilesTried, job.result) if job.result else job


def start_importing(lab: Lab, actor: Actor, sha256: str) -> Job:
    uploads = Uploads(files=_listed(lab, sha256))
    return start(lab, actor, "import_files", uploads.model_dump(mode="json", by_alias=True, exclude_unset=True))


def run_import_files(lab: Lab, job: Running) -> FilesImported:
    files, outcomes = Uploads.model_validate(job.payload).files, []
    methods: set[str] = set()
    for done, file in enumerate(files, 1):
        try:
            data = upload_bytes(lab, file.sha256)
            report = import_in_service(lab, job.actor, data, filename=file.filename, options=file.options)
        except (InvalidInput, Conflict, TooLarge, NotFound) as error:
            outcomes.append(FileOutcome(filename=file.filename, errors=error.problems))
        else:
            methods.update(report.methods)
            told = {name: getattr(report, name) for name in _TOLD}
            outcomes.append(FileOutcome(filename=file.filename, import_id=report.id, **told))
        job.progress(done, len(files))
    return FilesImported(outcomes, sorted(methods))


def _try_files(
    lab: Lab, actor: Actor, files: list[Upload], options: ReadOptions, settled: ReadOptions, progress: Progress
) -> FilesTried:
    """Try each file. Ambiguous dates follow a file that proves their order, so those files are finished last."""

    def attempt(file: Upload, options: ReadOptions) -> Trial:
        return try_file(lab, actor, upload_bytes(lab, file.sha256), filename=file.filename, options=options)

    tried: list[TriedFile] = []
    witnesses: list[OtherFile] = []
    ambiguous: list[int] = []
    for index, file in enumerate(files):
        progress(index - len(ambiguous), len(files))
        trial = attempt(file, options)
        if not trial.report and settled != options:
            trial = attempt(file, settled)
        tried.append(_tried(file, trial))
        if trial.report:
            contents = partial(upload_bytes, lab, file.sha256)
            witnesses.append(OtherFile(file.filename or "", contents, trial.report.reading))
        elif only_dates_are_ambiguous(trial.problems):
            ambiguous.append(index)
    orders = DateOrders(lab, actor, settled, lambda: witnesses)
    for done, index in enumerate(ambiguous, len(files) - len(ambiguous)):
        progress(done, len(files))
        if proven := orders.settle(upload_bytes(lab, files[index].sha256)):
            tried[index] = _tried(files[index], attempt(files[index], proven.options), proven.warning)
    progress(len(files), len(files))
    readable = [each for each in tried if not each.errors]
    plan = _keep_list(lab, [each.upload for each in readable]) if readable else None
    return FilesTried(readable, [each for each in tried if each.errors], plan)


def _tried(file: Upload, trial: Trial, adopted: Notice | None = None) -> TriedFile:
    upload = file.model_copy(update={"options": trial.options.model_copy(update={"headers": None})})
    if not trial.report:
        return TriedFile(upload=upload, errors=trial.problems)
    told = {name: getattr(trial.report, name) for name in (*_TOLD, "methods", "methods_created", "rows_skipped")}
    return TriedFile(upload=upload, adopted=adopted, **told)


def _keep_list(lab: Lab, files: list[Upload]) -> str:
    return keep_upload(lab, Uploads(files=files).model_dump_json(exclude_defaults=True).encode())


def _listed(lab: Lab, sha256: str) -> list[Upload]:
    try:
        return Uploads.model_validate_json(upload_bytes(lab, sha256)).files
    except ValidationError:
        raise NotFound("not_found", msg("There is no {what} {name!r}.", what=msg("file"), name=sha256)) from None
