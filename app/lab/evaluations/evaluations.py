"""Evaluating a method, and reading the immutable records that result."""

import math
from collections.abc import Sequence
from copy import deepcopy
from dataclasses import dataclass, replace
from datetime import datetime
from typing import Any, Literal

import numpy as np

from app import __version__
from app.errors import InvalidInput, Problem
from app.i18n import msg
from app.lab.budgets.budgets import budget_of_recipe
from app.lab.budgets.work import require_affordable
from app.lab.calculations.merged_sites import site_findings
from app.lab.common import audit
from app.lab.common.context import Actor, Lab
from app.lab.common.rows import Page, Paging, found, from_json, to_json
from app.lab.methods.method_settings import EvaluationRequest
from app.lab.methods.methods import method_row, settings_of
from app.lab.observations.evidence import Evidence, Excluded, StandingReferences, load_evidence, recorded_observations
from app.lab.observations.references import References, ReferenceValue
from app.schema import Notice, Record
from app.stats.budget.at_result import BudgetModel
from app.stats.evaluation.assess import EDITION, assess
from app.stats.evaluation.false_negatives import false_negatives, with_findings
from app.stats.evaluation.recipe import MethodFacts
from app.stats.evaluation.results import Assessment, Finding, TrackRecord, Use
from app.stats.observations import Observations
from app.store import evaluations as store
from app.store.evaluations import EvaluationWithMethodRow
from app.store.methods import lock_methods_by_id
from app.store.packing import pack_ids, unpack_ids
from app.store.seals import seal
from app.store.tables.evaluations import EvaluationRow
from app.store.tables.methods import MethodRow
from app.store.transaction import Transaction
from app.validation import checked

EvaluationStatus = Literal["draft", "approved", "superseded"]

_MOST_WORK = 100_000
"""The levels of `at`, times the groups, times the size of the budget."""


@dataclass(frozen=True, kw_only=True)
class Inputs(Record):
    """All that went into an evaluation besides its recipe and its observations, as it stood then."""

    name: str | None
    matrix: str | None
    method: MethodFacts
    references: References
    certified: tuple[ReferenceValue, ...] = ()
    """The values that certificates gave for the method."""
    timezone: str
    observation_count: int
    first_measured_at: datetime | None
    last_measured_at: datetime | None
    last_observation_id: int
    """The highest id among the results that it used."""
    excluded: tuple[Excluded, ...]
    left_out: tuple[Notice, ...]
    left_out_results: tuple[Use, ...] = ()
    """Excluded, censored and untimed results, and blanks. They end the evaluation's `account`."""
    budget: BudgetModel | None = None
    matrices: tuple[str, ...] = ()
    """Those that its results name."""
    instruments: tuple[str, ...] = ()
    findings: tuple[Finding, ...] = ()
    """About what the calculation does not read: censored PT results, and further columns such as a site."""


@dataclass(frozen=True, kw_only=True)
class _Head(Record):
    id: int
    method: str
    unit: str | None
    status: EvaluationStatus
    created_at: datetime
    created_by: str
    approved_at: datetime | None
    approved_by: str | None
    approval_comment: str | None
    superseded_at: datetime | None
    software_version: str
    recipe: EvaluationRequest


@dataclass(frozen=True, kw_only=True)
class EvaluationHeadline(_Head):
    approach: str
    level: float
    """The typical level, at which `k` and `expanded` hold. On a log scale both are in log₁₀, as `unit` says."""
    k: float
    expanded: float
    expanded_pct: float | None
    serious_findings: int
    text: str | None = None
    """On a log or ordinal scale: the typical result with its interval, in the method's unit."""


@dataclass(frozen=True, kw_only=True)
class Evaluation(Assessment, _Head):
    inputs: Inputs
    since_approval: TrackRecord | None = None
    """While it is approved: how the results that it has not seen lie against its U. It is counted anew for each
    reply, and is no part of the record."""


@dataclass(frozen=True)
class Draft:
    """An evaluation that has been computed and not yet stored."""

    method: MethodRow
    recipe: EvaluationRequest
    inputs: Inputs
    observation_ids: bytes
    observations_digest: str
    assessment: Assessment


def evaluate(lab: Lab, actor: Actor, key: str, request: EvaluationRequest | None = None) -> Evaluation:
    """Evaluate by the method's saved recipe, with the request's fields laid over it, and store the draft."""
    with lab.db.read() as tx:
        method = method_row(tx, key)
        draft = make_draft(tx, lab, method, overlaid(settings_of(method).recipe, request))
    with lab.db.write() as tx:
        return read_evaluation(tx, store_draft(tx, lab, actor, draft))


def overlaid(recipe: EvaluationRequest | None, request: EvaluationRequest | None) -> EvaluationRequest:
    fields: dict[str, Any] = {}
    for layer in recipe, request:
        fields |= layer.model_dump(by_alias=True, exclude_unset=True) if layer else {}
    return checked(EvaluationRequest, fields)


def recipe_in_use(lab: Lab, key: str) -> EvaluationRequest:
    with lab.db.read() as tx:
        return standing_recipe(tx, method_row(tx, key)) or EvaluationRequest()


def standing_recipe(tx: Transaction, method: MethodRow) -> EvaluationRequest | None:
    """The method's saved recipe, or else the one that its approved evaluation followed."""
    saved = settings_of(method).recipe
    if saved is not None or method.approved_id is None:
        return saved
    return renewed_recipe(evaluation_row(tx, method.approved_id))


def renewed_recipe(evaluation: EvaluationRow) -> EvaluationRequest:
    """The evaluation's recipe without the end of its period, which would hide the results that came after it."""
    fields = deepcopy(evaluation.recipe)
    fields.get("select", {}).pop("to", None)
    return EvaluationRequest.model_validate(fields)


def gather(
    tx: Transaction,
    lab: Lab,
    method: MethodRow,
    recipe: EvaluationRequest,
    references: StandingReferences | None = None,
) -> tuple[Evidence, Inputs]:
    evidence = load_evidence(tx, lab, method, recipe.select, references=references)
    observations, settings = evidence.observations, settings_of(method)
    facts, times = settings.facts(method.unit), observations.numbers("time")
    times = times[~np.isnan(times)]
    first, last = (datetime.fromtimestamp(times[end], lab.zone) if times.size else None for end in (0, -1))
    budget = budget_of_recipe(tx, method, recipe)
    if budget:
        groups = math.prod(len(_names(observations, factor)) or 1 for factor in recipe.by)
        require_affordable(len(recipe.at) * groups * budget.size, len(recipe.at), _MOST_WORK, column="at")
    return evidence, Inputs(
        name=settings.name,
        matrix=settings.matrix,
        method=facts,
        references=evidence.references,
        certified=evidence.certified,
        timezone=lab.settings.timezone,
        observation_count=len(observations),
        first_measured_at=first,
        last_measured_at=last,
        last_observation_id=int(observations.columns["id"].max(initial=0)),
        excluded=evidence.excluded,
        left_out=evidence.left_out.warnings(),
        left_out_results=evidence.left_out.account(),
        budget=budget,
        matrices=_names(observations, "matrix"),
        instruments=_names(observations, "instrument"),
        findings=(
            *false_negatives(evidence.left_out.censored, facts, settings.reporting_limit),
            *site_findings(observations, recipe.replicates),
        ),
    )


def _names(observations: Observations, column: str) -> tuple[str, ...]:
    return tuple(sorted(str(name) for name in set(observations.columns.get(column, ())) if name is not None))


def compute(observations: Observations, recipe: EvaluationRequest, inputs: Inputs) -> Assessment:
    """Compute an evaluation's result.

    The same arguments always give the same result, which is what lets a stored evaluation be verified.
    """
    try:
        assessment = assess(observations, recipe, inputs.method, inputs.budget)
    except InvalidInput as error:  # what was left out may be why too little remains
        left_out = [Problem(each.code, each.message) for each in inputs.left_out]
        raise InvalidInput.of([*error.problems, *left_out]) from None
    warnings, account = (*assessment.warnings, *inputs.left_out), (*assessment.account, *inputs.left_out_results)
    return with_findings(replace(assessment, warnings=warnings, account=account), inputs.findings)


def make_draft(
    tx: Transaction,
    lab: Lab,
    method: MethodRow,
    recipe: EvaluationRequest,
    references: StandingReferences | None = None,
) -> Draft:
    evidence, inputs = gather(tx, lab, method, recipe, references)
    assessment = compute(evidence.observations, recipe, inputs)
    return Draft(method, recipe, inputs, pack_ids(evidence.observations.columns["id"]), evidence.digest(), assessment)


def store_draft(tx: Transaction, lab: Lab, actor: Actor, draft: Draft) -> int:
    """Store a draft, and return the evaluation's id."""
    return store_drafts(tx, lab, actor, [draft])[draft.method.key]


def store_drafts(
    tx: Transaction, lab: Lab, actor: Actor, drafts: Sequence[Draft], job_id: int | None = None
) -> dict[str, int]:
    """The evaluations' ids, by method. A job stores one for each method, however often it runs."""
    lock_methods_by_id(tx, [draft.method.id for draft in drafts])
    shared = {"job_id": job_id, "created_at": lab.now(), "created_by": actor.name, "software_version": __version__}
    ids = store.insert_drafts(tx, [_as_row(draft) | shared for draft in drafts])
    new = {ids[draft.method.id]: draft for draft in drafts if draft.method.id in ids}
    entries = [(n, draft.method.key, {"approach": draft.assessment.approach}) for n, draft in new.items()]
    audit.record_each(tx, actor, "evaluation.created", entries)
    if job_id is not None and len(new) < len(drafts):
        return store.evaluations_of_job(tx, job_id)
    return {draft.method.key: n for n, draft in new.items()}


def _as_row(draft: Draft) -> dict[str, Any]:
    row = {
        "method_id": draft.method.id,
        "status": "draft",
        "method_revision": draft.method.revision,
        **headline_of(draft.assessment),
        "recipe": draft.recipe.model_dump(mode="json", by_alias=True, exclude_unset=True),
        "inputs": to_json(draft.inputs),
        "observation_ids": draft.observation_ids,
        "result": to_json(draft.assessment),
    }
    return {**row, "seal": seal(row, draft.observations_digest)}


def headline_of(assessment: Assessment) -> dict[str, Any]:
    """The columns that repeat a part of the result, for lists."""
    return {
        "approach": assessment.approach,
        **{name: getattr(assessment.typical, name) for name in ("level", "k", "expanded", "expanded_pct")},
        "serious_findings": sum(finding.severity == "serious" for finding in assessment.findings),
    }


def get_evaluation(lab: Lab, evaluation_id: int) -> Evaluation:
    with lab.db.read() as tx:
        return read_evaluation(tx, evaluation_id)


def read_evaluation(tx: Transaction, evaluation_id: int) -> Evaluation:
    return as_evaluation(evaluation_row(tx, evaluation_id))


def as_evaluation(row: EvaluationWithMethodRow) -> Evaluation:
    return from_json(Evaluation, {**row._asdict(), **row.result})


def evaluation_row(tx: Transaction, evaluation_id: int) -> EvaluationWithMethodRow:
    return found(store.whole(tx, evaluation_id), msg("evaluation"), evaluation_id)


def results_used(tx: Transaction, evaluation: EvaluationWithMethodRow) -> Observations:
    """Return the results that an evaluation used, with the reference values of that time.

    What has become of either since does not matter.
    """
    inputs, ids = from_json(Inputs, evaluation.inputs), unpack_ids(evaluation.observation_ids).tolist()
    return recorded_observations(
        tx, method_row(tx, evaluation.method), ids, inputs.references, inputs.timezone, inputs.certified
    )


def is_of_todays_edition(evaluation: EvaluationRow) -> bool:
    return bool(evaluation.result.get("edition", Assessment.edition) == EDITION)


def list_evaluations(
    lab: Lab, paging: Paging, *, method: str | None = None, status: EvaluationStatus | None = None
) -> Page[EvaluationHeadline]:
    """Return a page of the evaluations' headlines, newest first."""
    with lab.db.read() as tx:
        method_id = None if method is None else method_row(tx, method).id
        rows = store.headlines(tx, method_id=method_id, status=status, **paging.window)
        scaled = store.scaled_headlines(tx, [row.id for row in rows])
    return paging.page(rows, lambda row: from_json(EvaluationHeadline, row._asdict() | scaled.get(row.id, {})))
