from typing import Annotated

from fastapi import Query, Response

from app.api import PREFIX
from app.api.guard import api_router, needs
from app.api.method_filter import ChosenMethods
from app.api.params import Caller, Pages, TheLab, download, file_replies
from app.api.root_path import rooted
from app.api.routes.reports import ReportLanguage
from app.lab.control.bulk_limits import BulkLimits, start_freezing_limits
from app.lab.documents.report_archive import report_archive
from app.lab.evaluations.bulk_approval import Approvals, BulkApproval, WaitingDrafts, approve_each, list_waiting_drafts
from app.lab.evaluations.evaluate_all import start_evaluating_all
from app.lab.methods.bulk_changes import BulkChange, BulkRecipe, BulkTags, OnSelection, change_tags, set_recipes
from app.lab.methods.method_settings import EvaluationRequest
from app.lab.operations.jobs import Job
from app.reports.formats import Format

router = api_router("Many methods")

_SOME = {"selection": {"methods": ["sim-lead", "sim-glucose"]}}


class BulkEvaluation(OnSelection):
    recipe: EvaluationRequest | None = None
    """Laid over each method's recipe, for these drafts only."""


@router.post("/bulk/tags", openapi_extra=needs("analyst", body={**_SOME, "add": ["yearly review"]}))
def tag_methods(lab: TheLab, actor: Caller, request: BulkTags) -> BulkChange:
    """Add tags to the methods of a selection, or remove them."""
    return change_tags(lab, actor, request)


@router.post("/bulk/recipe", openapi_extra=needs("analyst", body={**_SOME, "recipe": {"replicates": 2}}))
def set_recipe_of_methods(lab: TheLab, actor: Caller, request: BulkRecipe) -> BulkChange:
    """Save a recipe for all the methods of a selection, or for none."""
    return set_recipes(lab, actor, request)


@router.post("/bulk/limits", status_code=202, openapi_extra=needs("analyst", body=_SOME))
def freeze_limits_of_methods(lab: TheLab, actor: Caller, request: BulkLimits, response: Response) -> Job:
    """Freeze control limits, each from its own baseline. The job's result lists `frozen` and `not_frozen`."""
    return _queued(start_freezing_limits(lab, actor, request), response)


@router.post("/bulk/evaluations", status_code=202, openapi_extra=needs("analyst", body=_SOME))
def evaluate_methods(lab: TheLab, actor: Caller, request: BulkEvaluation, response: Response) -> Job:
    """Make a draft for each method of a selection. Follow the job."""
    return _queued(start_evaluating_all(lab, actor, request.recipe, request.selection), response)


@router.get("/approvals", openapi_extra=needs("viewer"))
def list_drafts_awaiting_approval(lab: TheLab, paging: Pages, chosen: ChosenMethods) -> WaitingDrafts:
    """Each method's latest draft, with the old and the new U and its findings."""
    return list_waiting_drafts(lab, paging, chosen)


@router.post("/approvals", openapi_extra=needs("approver", body={"evaluation_ids": [1, 2], "comment": "Yearly review"}))
def approve_evaluations(lab: TheLab, actor: Caller, request: BulkApproval) -> Approvals:
    """Approve each draft on its own merits. The reply is 200 even if some are refused: read each item's `status`."""
    return approve_each(lab, actor, request)


@router.get(
    "/exports/reports",
    response_class=Response,
    responses=file_replies("application/zip"),
    openapi_extra=needs("viewer", params={"search": "shrinkage", "format": "html"}),
)
def export_reports(
    lab: TheLab,
    chosen: ChosenMethods,
    language: ReportLanguage,
    format: Format = "pdf",
    drafts: Annotated[
        bool, Query(description="The reports of the latest drafts, in place of the approved ones.")
    ] = False,
) -> Response:
    """The approved reports of the methods, in one zip file. Its `contents.csv` also lists those that have none."""
    name = f"uncertainty-reports-{lab.now().astimezone(lab.zone).date()}.zip"
    return download(report_archive(lab, chosen, format, language, drafts=drafts), name, "application/zip")


def _queued(job: Job, response: Response) -> Job:
    response.headers["Location"] = rooted(f"{PREFIX}/jobs/{job.id}")
    return job
