"""Scheduled sources and their runs."""

from typing import Any, Literal

from fastapi import Response

from app.api.params import PathId
from app.i18n import msg
from app.lab.common.rows import Paging
from app.lab.importing.profiles import list_profiles
from app.lab.sources import manage, runs
from app.lab.sources.definition import RunRequest, SourceRequest
from app.lab.sources.status import Source
from app.web.addresses import address
from app.web.editing import Stored, save_edit
from app.web.forms import Field, Group, as_request, read
from app.web.routing import open_to, page_router
from app.web.visit import TheVisit, Visit, go
from app.web.words import ORIGINS

router = page_router()

OriginKind = Literal["folder", "sql", "http"]


@router.get("/sources", openapi_extra=open_to("admin"))
def sources(visit: TheVisit) -> Response:
    return visit.page("sources.html", page=manage.list_sources(visit.lab, visit.paging()))


@router.get("/sources/new/{kind}", openapi_extra=open_to("admin"))
def new_source(visit: TheVisit, kind: OriginKind) -> Response:
    return visit.page("source.html", source=None, kind=kind, form=_form(visit, kind), data={"schedule": "*/15 * * * *"})


@router.post("/sources/new/{kind}", openapi_extra=open_to("admin"))
def create_source(visit: TheVisit, kind: OriginKind) -> Response:
    def action() -> Response:
        source = manage.create_source(visit.lab, visit.actor, _typed(visit, {"origin": {"kind": kind}}))
        return go(address("sources", source.id), "saved")

    return visit.attempt(action, lambda: new_source(visit, kind))


@router.get("/sources/{source_id}", openapi_extra=open_to("admin"))
def source(visit: TheVisit, source_id: PathId) -> Response:
    shown = manage.get_source(visit.lab, source_id)
    stored = _stored(visit, shown)
    return visit.page(
        "source.html",
        source=shown,
        kind=shown.origin.kind,
        form=stored.form,
        data=stored.data,
        stored=stored,
        runs=runs.list_runs(visit.lab, source_id, visit.paging(20)),
        refused=manage.list_files(visit.lab, source_id, Paging(50), state="refused").items,
    )


@router.post("/sources/{source_id}", openapi_extra=open_to("admin"))
def change_source(visit: TheVisit, source_id: PathId) -> Response:
    def save(stored: Stored) -> Response:
        manage.update_source(visit.lab, visit.actor, source_id, _typed(visit, stored.data), stored.etag)
        return go(address("sources", source_id), "saved")

    return save_edit(
        visit, lambda: _stored(visit, manage.get_source(visit.lab, source_id)), save, lambda: source(visit, source_id)
    )


@router.post("/sources/{source_id}/run", openapi_extra=open_to("admin"))
def run_now(visit: TheVisit, source_id: PathId) -> Response:
    run = runs.run_now(visit.lab, visit.actor, source_id, RunRequest())
    return go(address("sources", source_id, "runs", run.id))


@router.post("/sources/{source_id}/remove", openapi_extra=open_to("admin"))
def remove_source(visit: TheVisit, source_id: PathId) -> Response:
    manage.remove_source(visit.lab, visit.actor, source_id)
    return go(address("sources"), "removed")


@router.get("/sources/{source_id}/runs/{run_id}", openapi_extra=open_to("admin"))
def source_run(visit: TheVisit, source_id: PathId, run_id: PathId) -> Response:
    run = runs.get_run(visit.lab, source_id, run_id)
    page = visit.page("source_run.html", source=manage.get_source(visit.lab, source_id), run=run)
    if run.finished_at is None:
        page.headers["Refresh"] = "1"
    return page


def _stored(visit: Visit, source: Source) -> Stored:
    plain = {name: getattr(source, name) for name in ("name", "schedule", "profile", "paused")}
    data = plain | {"origin": source.origin.model_dump(mode="json"), "options": source.options.given()}
    return Stored(_form(visit, source.origin.kind), data, source.etag)


def _typed(visit: Visit, before: dict[str, Any]) -> SourceRequest:
    form = _form(visit, before["origin"]["kind"])
    return as_request(SourceRequest, form, read(form, visit.form, before))


def _form(visit: Visit, kind: OriginKind) -> list[Group]:
    saved = {each.name: each.name for each in list_profiles(visit.lab, Paging(500)).items}
    when = msg("Minute, hour, day, month and weekday, as in cron. Time zone: {zone}.", zone=str(visit.lab.zone))
    common = [
        Field("name", msg("Name"), required=True),
        Field("schedule", msg("Schedule"), hint=when, required=True),
        Field("profile", msg("Profile"), choices={"": msg("Recognise it by the headers"), **saved}),
        Field("paused", msg("Paused"), "checkbox"),
    ]
    return [Group(None, common), Group(ORIGINS[kind], _origin_fields(visit, kind))]


def _origin_fields(visit: Visit, kind: OriginKind) -> list[Field]:
    settings = visit.lab.settings

    def allowed(name: str, label: str, setting: str, entries: list[str], required: bool = True) -> Field:
        hint = msg("The operator lists what is allowed in {setting}.", setting=f"TOPDOWN_SOURCE_{setting}")
        return Field(f"origin.{name}", label, hint=hint, required=required, suggestions=entries)

    timeout = Field("origin.timeout_seconds", msg("Timeout in seconds"), "integer")
    if kind == "folder":
        return [
            allowed("path", msg("Folder"), "FOLDERS", list(settings.source_folders)),
            Field("origin.pattern", msg("File names"), hint=msg("Such as QC_*.csv.")),
            Field("origin.settle_seconds", msg("Seconds without change before reading"), "integer"),
            Field("origin.subfolders", msg("Subfolders too"), "checkbox"),
        ]
    if kind == "sql":
        return [
            allowed("connection", msg("Connection"), "CONNECTIONS", list(settings.source_connections)),
            Field("origin.watermark_column", msg("Column that rises with every change"), required=True),
            Field("origin.batch_rows", msg("Rows in a batch"), "integer"),
            Field("origin.overlap_rows", msg("Latest rows to check again"), "integer"),
            timeout,
            Field("origin.query", msg("Query"), "long", required=True),
        ]
    return [
        allowed("url", "URL", "HOSTS", []),
        allowed("secret_name", msg("Name of the secret"), "SECRETS", list(settings.source_secrets), required=False),
        Field("origin.secret_header", msg("Header that carries it")),
        timeout,
    ]
