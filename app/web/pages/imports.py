"""Importing one file or several: upload, see how it will be read, settle what is unclear, confirm."""

from itertools import chain
from typing import Annotated, Any

from fastapi import Path, Query, Response
from pydantic import Json

from app.api.params import PathId
from app.errors import InvalidInput
from app.i18n import msg
from app.ingest.options import ReadOptions
from app.lab.common.rows import Paging
from app.lab.importing import background, history, many_files, profiles
from app.lab.importing.option_text import options_from_parameters
from app.lab.operations.jobs import Job
from app.schema import Label, Strict, Text
from app.validation import checked
from app.web import reading, samples
from app.web.addresses import address
from app.web.pages.observations import REASON, reason_given
from app.web.routing import open_to, page_router
from app.web.suggestions import choices_by_problem
from app.web.visit import TheVisit, Visit, go

router = page_router()

_LONGEST_ADDRESS = 3000
"""Within what proxies allow a header by default."""

Sha256 = Annotated[str, Path(pattern=r"^[0-9a-f]{64}$")]


class _Carried(Strict):
    """What each form of the preview hands on. `options` are those that the preview was made with."""

    filename: Text | None = None
    profile: Label | None = None
    options: Json[ReadOptions] | None = None


class _Pressed(Strict):
    suggestion: Json[dict[str, Any]]


class _Confirmed(Strict):
    plan: many_files.Digest


@router.get("/imports", openapi_extra=open_to("viewer"))
def imports(visit: TheVisit) -> Response:
    saved = profiles.list_profiles(visit.lab, Paging(500)).items
    return visit.page("imports/list.html", page=history.list_imports(visit.lab, visit.paging(25)), profiles=saved)


@router.post("/uploads", openapi_extra=open_to("analyst", upload=many_files.MAX_FILES))
def upload(visit: TheVisit) -> Response:
    if len(visit.uploads) > 1:
        kept = many_files.keep_uploads(visit.lab, visit.uploads)
        return go(address("upload-sets", kept, profile=visit.form.get("profile")))
    data, filename = visit.upload
    if not data:
        visit.error = InvalidInput("no_file", msg("Choose a file that is not empty."))
        return imports(visit)
    sha256 = background.keep_upload(visit.lab, data)
    return go(address("uploads", sha256, filename=(filename or "")[:500], profile=visit.form.get("profile")))


@router.get("/uploads/{sha256}", openapi_extra=open_to("analyst"))
def preview(visit: TheVisit, sha256: Sha256) -> Response:
    return _preview(visit, sha256, _options(visit))


@router.post("/uploads/{sha256}", openapi_extra=open_to("analyst"))
def read_again(visit: TheVisit, sha256: Sha256) -> Response:
    before = _options(visit)
    return visit.attempt(
        lambda: _read_with(visit, sha256, reading.typed_options(visit.form, before)),
        lambda: _preview(visit, sha256, before),
    )


@router.post("/uploads/{sha256}/suggestion", openapi_extra=open_to("analyst"))
def follow_suggestion(visit: TheVisit, sha256: Sha256) -> Response:
    return _read_with(visit, sha256, _with_suggestion(visit))


@router.post("/uploads/{sha256}/profile", openapi_extra=open_to("analyst"))
def save_profile(visit: TheVisit, sha256: Sha256) -> Response:
    carried = _carried(visit)
    if carried.profile is None:
        raise InvalidInput("missing_field", msg("{field} is required.", field=msg("Profile")), column="profile")
    headers = options_from_parameters({"headers": visit.form.get("headers")}).headers
    options = _options(visit).model_copy(update={"headers": headers or None, "detect_profile": None})
    profiles.put_profile(visit.lab, visit.actor, carried.profile, options)
    return go(address("uploads", sha256, filename=carried.filename, profile=carried.profile), "profile")


@router.post("/uploads/{sha256}/import", openapi_extra=open_to("analyst"))
def confirm(visit: TheVisit, sha256: Sha256) -> Response:
    filename, options = _carried(visit).filename, _options(visit)
    return go(
        address("jobs", background.start_import(visit.lab, visit.actor, sha256, filename=filename, options=options).id)
    )


@router.get("/upload-sets/{sha256}", openapi_extra=open_to("analyst"))
def preview_several(
    visit: TheVisit, sha256: Sha256, job: Annotated[int | None, Query(ge=1, lt=2**63)] = None
) -> Response:
    profile, options = _carried(visit).profile, _options(visit)
    if job is not None:
        tried = many_files.files_tried_by(visit.lab, job)
    else:
        usual = profiles.with_profile(visit.lab, profile, ReadOptions())
        tried = many_files.try_uploads(visit.lab, visit.actor, sha256, usual, options)
    if isinstance(tried, Job):
        if job is None:
            return go(address("upload-sets", sha256, profile=profile, options=visit.query.get("options"), job=tried.id))
        page = visit.page("job.html", job=tried)
        page.headers.update({} if tried.finished_at else {"Refresh": "1"})
        return page
    problems = [problem for each in tried.refused for problem in each.errors]
    return visit.page(
        "imports/several.html",
        sha256=sha256,
        options=options,
        profile=profile,
        refused=tried.refused,
        readable=tried.readable,
        plan=tried.plan,
        suggestions=list(dict.fromkeys(chain.from_iterable(choices_by_problem(problems, options)))),
    )


@router.post("/upload-sets/{sha256}/suggestion", openapi_extra=open_to("analyst"))
def follow_suggestion_for_all(visit: TheVisit, sha256: Sha256) -> Response:
    options = _with_suggestion(visit).model_dump_json(exclude_defaults=True)
    return go(address("upload-sets", sha256, profile=_carried(visit).profile, options=options))


@router.post("/upload-sets", openapi_extra=open_to("analyst"))
def confirm_several(visit: TheVisit) -> Response:
    plan = checked(_Confirmed, {"plan": visit.form.get("plan", "")}).plan
    return go(address("jobs", many_files.start_importing(visit.lab, visit.actor, plan).id))


@router.get("/imports/{import_id}", openapi_extra=open_to("viewer"))
def one_import(visit: TheVisit, import_id: PathId) -> Response:
    return visit.page("imports/one.html", report=history.get_import(visit.lab, import_id), form=REASON)


@router.post("/imports/{import_id}/withdraw", openapi_extra=open_to("analyst"))
def withdraw(visit: TheVisit, import_id: PathId) -> Response:
    def action() -> Response:
        withdrawal = history.withdraw(visit.lab, visit.actor, import_id, reason_given(visit))
        report = history.get_import(visit.lab, import_id)
        return visit.page("imports/one.html", report=report, form=REASON, withdrawal=withdrawal)

    return visit.attempt(action, lambda: one_import(visit, import_id))


def _carried(visit: Visit) -> _Carried:
    sent = visit.form or visit.query
    return checked(_Carried, {name: sent.get(name, "").strip() or None for name in _Carried.model_fields})


def _options(visit: Visit) -> ReadOptions:
    carried = _carried(visit)
    return carried.options or profiles.with_profile(visit.lab, carried.profile, ReadOptions())


def _with_suggestion(visit: Visit) -> ReadOptions:
    pressed = checked(_Pressed, {"suggestion": visit.form.get("suggestion", "")})
    return checked(ReadOptions, _options(visit).given() | pressed.suggestion)


def _read_with(visit: Visit, sha256: str, options: ReadOptions) -> Response:
    """Go to the preview of an upload, read with these options.

    The options go into the address, so that Back, Reload and the other language keep them.

    They hold those of any profile already. Recognising it again would bring back what was just removed.
    """
    carried = _carried(visit)
    if carried.profile:
        options = options.model_copy(update={"detect_profile": False})
    written = options.model_dump_json(exclude_defaults=True)
    page = address("uploads", sha256, filename=carried.filename, profile=carried.profile, options=written)
    return go(page) if len(page) <= _LONGEST_ADDRESS else _preview(visit, sha256, options)


def _preview(visit: Visit, sha256: str, options: ReadOptions) -> Response:
    """Show how an upload would be read.

    A file that needs settling is an ordinary step, so its problems are shown without an error status.
    """
    lab, carried, data = visit.lab, _carried(visit), background.upload_bytes(visit.lab, sha256)
    trial = background.try_file(lab, visit.actor, data, filename=carried.filename, options=options)
    cells, options = trial.preview, trial.options.model_copy(update={"headers": None})
    found = trial.report.reading if trial.report else cells
    groups = samples.by_match(found.samples if found else ())
    group_lines, group_data = samples.group_lines(groups, options)
    report, problems = (None, visit.error.problems) if visit.error else (trial.report, trial.problems)
    return visit.page(
        "imports/preview.html",
        sha256=sha256,
        carried=carried,
        options=options,
        form=reading.FORM,
        data=reading.form_data(options),
        cells=cells,
        choices=reading.column_choices(cells.sheets) if cells else [],
        report=report,
        problems=problems,
        suggestions=choices_by_problem(problems, options),
        recognised=found.profile if found else None,
        groups=groups,
        group_lines=group_lines,
        group_data=group_data,
    )
