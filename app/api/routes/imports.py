from typing import Annotated, Any

from fastapi import Query, Request, Response
from pydantic import Field, create_model
from starlette.concurrency import run_in_threadpool

from app.api import PREFIX
from app.api.bodies import UPLOAD, uploaded_file
from app.api.guard import api_router, needs
from app.api.params import Caller, Pages, PathId, ReasonRequest, TheLab, download, file_replies
from app.api.root_path import rooted
from app.ingest.options import STRUCTURED, ReadOptions
from app.ingest.table import Preview
from app.lab.common.context import Actor, Lab
from app.lab.common.rows import Page
from app.lab.importing import history, profiles
from app.lab.importing.background import import_in_service, keep_upload, preview_file, start_import
from app.lab.importing.history import Withdrawal
from app.lab.importing.option_text import options_from_parameters
from app.lab.importing.report import Import, ImportReport
from app.lab.operations.jobs import Job
from app.schema import Label, Strict, Text
from app.validation import checked

router = api_router("Imports")

_EXAMPLE = "method,material,date,value,unit\ncopper,QC 1,2026-03-02,5.1,mg/L\ncopper,QC 1,2026-03-03,5.3,mg/L\n"


class _HowToRead(Strict):
    profile: Label | None = None
    """A saved profile. The other parameters are laid over it, and no other profile is recognised."""


class _HowToImport(_HowToRead):
    filename: Annotated[Text, Field(max_length=500)] | None = None
    dry_run: bool = False
    """Read and check the file, and store nothing."""
    background: bool = False
    """Answer 202 at once, with a job that shows the progress and then the reply."""


def _option_parameters() -> dict[str, Any]:
    return {
        name: (str | None, Field(None, description=f"JSON text, as in a profile. {field.description}"))
        if name in STRUCTURED
        else (field.annotation, field)
        for name, field in ReadOptions.model_fields.items()
        if name != "headers"  # of use only in a saved profile; a generated client would send its HTTP headers in it
    }


ImportQuery = create_model("ImportQuery", __base__=_HowToImport, **_option_parameters())
PreviewQuery = create_model("PreviewQuery", __base__=_HowToRead, **_option_parameters())


@router.post(
    "/imports",
    status_code=201,
    response_model=ImportReport | Job,
    responses={
        200: {"model": ImportReport, "description": "Nothing is new, or it was a dry run."},
        202: {"model": Job, "description": "Queued."},
    },
    openapi_extra=needs(
        "analyst", body=_EXAMPLE, params={"filename": "copper.csv", "kind": "control"}, requestBody=UPLOAD
    ),
)
async def import_a_file(
    lab: TheLab,
    actor: Caller,
    request: Request,
    response: Response,
    query: Annotated[ImportQuery, Query()],
) -> ImportReport | Job:
    """Import a file, sent as the raw body or as multipart. It is stored whole or not at all, and is safe to repeat."""
    data, filename, form = await uploaded_file(request, lab.settings.max_upload_mb)
    how = checked(ImportQuery, {"filename": filename or None, **form, **request.query_params})
    outcome = await run_in_threadpool(_import, lab, actor, data, how)
    if isinstance(outcome, Job):
        response.status_code, response.headers["Location"] = 202, rooted(f"{PREFIX}/jobs/{outcome.id}")
    elif not outcome.changed_anything:
        response.status_code = 200
    return outcome


def _options(lab: Lab, how: _HowToRead) -> ReadOptions:
    given = options_from_parameters(how.model_dump(include=set(ReadOptions.model_fields), exclude_unset=True))
    return profiles.with_profile(lab, how.profile, given)


def _import(lab: Lab, actor: Actor, data: bytes, how: _HowToImport) -> ImportReport | Job:
    options = _options(lab, how)
    if how.background:
        return start_import(
            lab, actor, keep_upload(lab, data), filename=how.filename, options=options, dry_run=how.dry_run
        )
    return import_in_service(lab, actor, data, filename=how.filename, options=options, dry_run=how.dry_run)


@router.post("/previews", openapi_extra=needs("analyst", body=_EXAMPLE, requestBody=UPLOAD))
async def preview_a_file(
    lab: TheLab,
    request: Request,
    query: Annotated[PreviewQuery, Query()],
) -> Preview:
    """The first rows of each sheet as text, with the columns' roles, also where an import would be refused."""
    data, filename, form = await uploaded_file(request, lab.settings.max_upload_mb)
    how = checked(PreviewQuery, {**form, **request.query_params})
    return await run_in_threadpool(lambda: preview_file(lab, data, filename, _options(lab, how)))


@router.get("/imports", openapi_extra=needs("viewer"))
def list_imports(lab: TheLab, paging: Pages) -> Page[Import]:
    """List the imports, newest first."""
    return history.list_imports(lab, paging)


@router.get("/imports/{import_id}", openapi_extra=needs("viewer"))
def get_import(lab: TheLab, import_id: PathId) -> Import:
    return history.get_import(lab, import_id)


@router.get(
    "/imports/{import_id}/file",
    response_class=Response,
    responses=file_replies("application/octet-stream"),
    openapi_extra=needs("viewer"),
)
def get_imported_file(lab: TheLab, import_id: PathId) -> Response:
    """The file's bytes as they were received."""
    filename, data = history.import_bytes(lab, import_id)
    return download(data, filename or f"import-{import_id}", "application/octet-stream")


@router.post(
    "/imports/{import_id}/withdraw", openapi_extra=needs("analyst", body={"reason": "Exported with the wrong unit"})
)
def withdraw_import(lab: TheLab, actor: Caller, import_id: PathId, request: ReasonRequest) -> Withdrawal:
    """Leave the results as if this import had never been made. Nothing is deleted."""
    return history.withdraw(lab, actor, import_id, request.reason)
