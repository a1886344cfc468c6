from typing import Annotated

from fastapi import Query, Response

from app.api import PREFIX
from app.api.guard import api_router, needs
from app.api.params import Caller, Pages, PathId, PathName, TheLab
from app.api.root_path import rooted
from app.lab.common.rows import Page
from app.lab.evaluations import evaluations
from app.lab.evaluations.approval import approve
from app.lab.evaluations.differences import Differences, differences
from app.lab.evaluations.evaluate_all import start_evaluating_all
from app.lab.evaluations.evaluations import Evaluation, EvaluationHeadline, EvaluationStatus
from app.lab.evaluations.since_approval import evaluation_to_date
from app.lab.evaluations.verification import Verification, verify_evaluation
from app.lab.methods.method_settings import EvaluationRequest
from app.lab.operations.jobs import Job
from app.schema import Label, Strict, Text

router = api_router("Evaluations")


class ApprovalRequest(Strict):
    comment: Text | None = None


@router.post(
    "/methods/{key}/evaluations", status_code=201, openapi_extra=needs("analyst", body={"replicates": 3, "at": [5.9]})
)
def evaluate_method(lab: TheLab, actor: Caller, key: PathName, request: EvaluationRequest) -> Evaluation:
    """Make a draft. The fields given are laid over the method's saved recipe."""
    return evaluations.evaluate(lab, actor, key, request)


@router.get("/methods/{key}/evaluations", openapi_extra=needs("viewer"))
def list_method_evaluations(lab: TheLab, key: PathName, paging: Pages) -> Page[EvaluationHeadline]:
    """List a method's evaluations, newest first."""
    return evaluations.list_evaluations(lab, paging, method=key)


@router.post("/evaluations", status_code=202, openapi_extra=needs("analyst"))
def evaluate_every_method(lab: TheLab, actor: Caller, request: EvaluationRequest, response: Response) -> Job:
    """Make a draft for each method, by its saved recipe or else that of its approved evaluation. Follow the job."""
    job = start_evaluating_all(lab, actor, request)
    response.headers["Location"] = rooted(f"{PREFIX}/jobs/{job.id}")
    return job


@router.get("/evaluations", openapi_extra=needs("viewer", params={"status": "approved"}))
def list_evaluations(
    lab: TheLab, paging: Pages, method: Label | None = None, status: EvaluationStatus | None = None
) -> Page[EvaluationHeadline]:
    """List the evaluations, newest first."""
    return evaluations.list_evaluations(lab, paging, method=method, status=status)


@router.get("/evaluations/{evaluation_id}", openapi_extra=needs("viewer"))
def get_evaluation(lab: TheLab, evaluation_id: PathId) -> Evaluation:
    return evaluation_to_date(lab, evaluation_id)


@router.get("/evaluations/{evaluation_id}/differences", openapi_extra=needs("viewer", params={"against": 1}))
def get_differences(
    lab: TheLab, evaluation_id: PathId, against: Annotated[int | None, Query(ge=1, le=2**63 - 1)] = None
) -> Differences:
    """What this evaluation changes against another of its method: by default, the approved one."""
    return differences(lab, evaluation_id, against)


@router.get("/evaluations/{evaluation_id}/verification", openapi_extra=needs("viewer"))
def get_verification(lab: TheLab, evaluation_id: PathId) -> Verification:
    """Check that the record is intact: recompute it or, for an earlier edition, say what today's gives."""
    return verify_evaluation(lab, evaluation_id)


@router.post(
    "/evaluations/{evaluation_id}/approve",
    openapi_extra=needs("approver", body={"comment": "Checked against the raw data"}),
)
def approve_evaluation(lab: TheLab, actor: Caller, evaluation_id: PathId, request: ApprovalRequest) -> Evaluation:
    """Put a draft in force, superseding the method's approved evaluation."""
    approve(lab, actor, evaluation_id, request.comment)
    return evaluation_to_date(lab, evaluation_id)
