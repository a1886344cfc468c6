from fastapi import Response

from app.api import PREFIX
from app.api.guard import api_router, needs
from app.api.params import Caller, Etag, Pages, PathId, TheLab
from app.api.root_path import rooted
from app.lab.common.rows import Page
from app.lab.sources import manage, runs
from app.lab.sources.definition import RunRequest, SourceRequest
from app.lab.sources.status import FileState, Source, SourceFile, SourceRun, SourceRunDetail
from app.schema import Strict

router = api_router("Sources")

_EXAMPLE = {
    "name": "ICP exports",
    "origin": {"kind": "folder", "path": "/srv/exports/icp", "pattern": "QC_*.csv"},
    "schedule": "*/15 * * * *",
    "options": {"kind": "control"},
    "paused": True,
}
_CREATED = ["create_source"]


class PauseRequest(Strict):
    paused: bool


@router.post("/sources", status_code=201, openapi_extra=needs("admin", body=_EXAMPLE))
def create_source(lab: TheLab, actor: Caller, request: SourceRequest) -> Source:
    """Create a scheduled source.

    Unless the source is paused, the operator's settings must allow its folder, connection or host.
    """
    return manage.create_source(lab, actor, request)


@router.get("/sources", openapi_extra=needs("admin"))
def list_sources(lab: TheLab, paging: Pages) -> Page[Source]:
    return manage.list_sources(lab, paging)


@router.get("/sources/{source_id}", openapi_extra=needs("admin", after=_CREATED))
def get_source(lab: TheLab, source_id: PathId) -> Source:
    return manage.get_source(lab, source_id)


@router.put(
    "/sources/{source_id}", openapi_extra=needs("admin", body={**_EXAMPLE, "schedule": "0 6 * * 1-5"}, after=_CREATED)
)
def update_source(lab: TheLab, actor: Caller, source_id: PathId, request: SourceRequest, etag: Etag = None) -> Source:
    """Replace the definition. What the source has already read is not read again."""
    return manage.update_source(lab, actor, source_id, request, etag)


@router.patch("/sources/{source_id}", openapi_extra=needs("admin", body={"paused": True}, after=_CREATED))
def pause_or_resume_source(lab: TheLab, actor: Caller, source_id: PathId, request: PauseRequest) -> Source:
    return manage.set_paused(lab, actor, source_id, request.paused)


@router.post("/sources/{source_id}/run", status_code=202, openapi_extra=needs("admin", after=_CREATED))
def run_source_now(
    lab: TheLab, actor: Caller, response: Response, source_id: PathId, request: RunRequest | None = None
) -> SourceRun:
    """Queue a run, also of a paused source. While one is queued or running, that one is the reply."""
    run = runs.run_now(lab, actor, source_id, request)
    response.headers["Location"] = rooted(f"{PREFIX}/sources/{source_id}/runs/{run.id}")
    return run


@router.get("/sources/{source_id}/runs", openapi_extra=needs("admin", after=_CREATED))
def list_source_runs(lab: TheLab, source_id: PathId, paging: Pages) -> Page[SourceRun]:
    """List a source's runs, newest first."""
    return runs.list_runs(lab, source_id, paging)


@router.get("/sources/{source_id}/runs/{run_id}", openapi_extra=needs("admin", after=[*_CREATED, "run_source_now"]))
def get_source_run(lab: TheLab, source_id: PathId, run_id: PathId) -> SourceRunDetail:
    """Get one run of a source, with what became of each file or batch."""
    return runs.get_run(lab, source_id, run_id)


@router.get("/sources/{source_id}/files", openapi_extra=needs("admin", after=_CREATED))
def list_source_files(
    lab: TheLab, source_id: PathId, paging: Pages, state: FileState | None = None
) -> Page[SourceFile]:
    """The files that the source has seen, and why any was refused."""
    return manage.list_files(lab, source_id, paging, state=state)


@router.delete("/sources/{source_id}", openapi_extra=needs("admin", after=_CREATED))
def remove_source(lab: TheLab, actor: Caller, source_id: PathId) -> Source:
    """Remove a source. Its imports stay."""
    return manage.remove_source(lab, actor, source_id)
