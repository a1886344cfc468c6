"""Calibrating an instrument by a template, reading the results, and approving or withdrawing them."""

from typing import Any

from fastapi import Response

from app.api.params import PathId, PathName, ReasonRequest, VersionWanted
from app.api.routes.evaluations import ApprovalRequest
from app.errors import Conflict, InvalidInput
from app.i18n import msg, quoted
from app.lab.common.approver import is_barred_as_author
from app.lab.common.rows import Paging
from app.lab.instruments import approval, instruments
from app.lab.instruments import instrument_templates as templates
from app.lab.instruments.instrument_templates import SavedTemplate, TemplateItem
from app.lab.instruments.instruments import ReadingsRequest
from app.reports.calibration import requirement_text
from app.reports.components import DISTRIBUTION_NAMES
from app.reports.numbers import heading
from app.web.addresses import address
from app.web.forms import Field, Group, Rows, as_request, by_name, read, relabelled
from app.web.routing import open_to, page_router
from app.web.visit import TheVisit, Visit, go

router = page_router()

_APPROVAL = [Group(None, [Field("comment", msg("Comment"))])]
_WITHDRAWAL = [Group(None, [Field("reason", msg("Reason for withdrawal"), required=True)])]
_DETAILS = Rows(
    "details",
    msg("Details"),
    [Field("name", msg("Name")), Field("text", msg("Value"))],
    msg("Printed above the results: customer, model, standards used and the like."),
)
_OCCASION = [
    Field("instrument", msg("Instrument"), hint=msg("Its serial or inventory number."), required=True),
    Field("calibrated_on", msg("Date of calibration"), "date"),
]


@router.get("/calibrations", openapi_extra=open_to("viewer"))
def list_calibrations(visit: TheVisit) -> Response:
    page, known = (
        instruments.list_calibrations(visit.lab, visit.paging()),
        templates.list_templates(visit.lab, Paging(200)),
    )
    return visit.page("instruments/list.html", page=page, templates=known.items)


@router.get("/calibrations/{calibration_id}", openapi_extra=open_to("viewer"))
def calibration(visit: TheVisit, calibration_id: PathId) -> Response:
    record = instruments.get_calibration(visit.lab, calibration_id)
    return visit.page(
        "instruments/one.html",
        record=record,
        signatures=instruments.signatures(record),
        is_author=is_barred_as_author(visit.lab, visit.actor, record.created_by),
        approval=_APPROVAL,
        withdrawal=_WITHDRAWAL,
        distributions=DISTRIBUTION_NAMES,
    )


@router.get("/calibrations/templates/{name}", openapi_extra=open_to("analyst"))
def readings(visit: TheVisit, name: PathName, version: VersionWanted = None) -> Response:
    saved = templates.get_template(visit.lab, name, version)
    return visit.page("instruments/readings.html", saved=saved, form=_form(saved))


@router.post("/calibrations/templates/{name}", openapi_extra=open_to("analyst"))
def calibrate(visit: TheVisit, name: PathName, version: VersionWanted = None) -> Response:
    saved = templates.get_template(visit.lab, name, version)
    return visit.attempt(lambda: _calibrate(visit, saved), lambda: readings(visit, name, version))


# These follow the routes of templates, since a template may be called approve or withdraw.
@router.post("/calibrations/{calibration_id}/approve", openapi_extra=open_to("approver"))
def approve(visit: TheVisit, calibration_id: PathId) -> Response:
    def action() -> Response:
        comment = as_request(ApprovalRequest, _APPROVAL, read(_APPROVAL, visit.form)).comment
        record = approval.approve_calibration(visit.lab, visit.actor, calibration_id, comment)
        if (record.approved_by, record.approval_comment) != (visit.actor.name, comment):
            message = msg(
                "{name} had already approved this calibration, so your approval and its comment are not recorded.",
                name=record.approved_by,
            )
            raise Conflict("already_approved", message)
        return go(address("calibrations", calibration_id), "saved")

    return visit.attempt(action, lambda: calibration(visit, calibration_id))


@router.post("/calibrations/{calibration_id}/withdraw", openapi_extra=open_to("analyst"))
def withdraw(visit: TheVisit, calibration_id: PathId) -> Response:
    def action() -> Response:
        reason = as_request(ReasonRequest, _WITHDRAWAL, read(_WITHDRAWAL, visit.form)).reason
        approval.withdraw_calibration(visit.lab, visit.actor, calibration_id, reason)
        return go(address("calibrations", calibration_id))

    return visit.attempt(action, lambda: calibration(visit, calibration_id))


def _form(saved: SavedTemplate) -> list[Group]:
    """Return the form for a calibration by this template.

    Items and series go by their position, since their names may hold dots.
    """
    items = [_rows(position, item) for position, item in enumerate(saved.template.items.values())]
    return [Group(None, _OCCASION), *(Group(rows.label, [rows]) for rows in (*items, _DETAILS))]


def _rows(position: int, item: TemplateItem) -> Rows:
    series = [
        Field(f"r{place}", _least(heading(label, each.unit), each.at_least), "numbers")
        for place, (name, each) in enumerate(item.readings.items())
        for label in [quoted(each.description or name, "sample_template")]
    ]
    hint = msg("{label}: {n}", label=msg("Requirement"), n=requirement_text(item.requirement, item.budget.unit))
    return Rows(f"item{position}", item.label, [Field("label", msg("Point")), *series], hint)


def _least(label: str, count: int) -> str:
    return label if count == 1 else msg("{label}, at least {n} readings", label=label, n=count)


def _calibrate(visit: Visit, saved: SavedTemplate) -> Response:
    form, items = _form(saved), saved.template.items
    data = read(form, visit.form)
    points = [
        {"item": key, "label": row.get("label"), "readings": _readings(item, row)}
        for position, (key, item) in enumerate(items.items())
        for row in data.pop(f"item{position}", ())
    ]
    if not points:
        raise InvalidInput("no_points", msg("Fill in the readings of at least one item."))
    details = {name: row.get("text") for name, row in by_name(data.pop("details", ())).items()}
    fixed = {"template": saved.name, "template_version": saved.version, "details": details, "points": points}
    request = as_request(ReadingsRequest, form, data | fixed)
    try:
        return go(address("calibrations", instruments.calibrate(visit.lab, visit.actor, request).id))
    except InvalidInput as error:
        raise relabelled(
            error, {f"points.{n}": items[each.item].label for n, each in enumerate(request.points)}
        ) from None


def _readings(item: TemplateItem, row: dict[str, Any]) -> dict[str, list[float]]:
    return {name: row[f"r{place}"] for place, name in enumerate(item.readings) if f"r{place}" in row}
