"""Holds each approved evaluation against what has happened since. It marks and prepares; only a person approves."""

import logging
from dataclasses import dataclass
from datetime import timedelta

from app.errors import InvalidInput, NotFound, Unavailable
from app.i18n import msg, translate
from app.lab import audit, events
from app.lab.approval import basis_changed, results_changed
from app.lab.budgets import budget_changed
from app.lab.context import WORKER, Lab
from app.lab.evaluations import Draft, as_evaluation, evaluation_row, make_draft, renewed_recipe, store_draft
from app.lab.evidence import load_evidence
from app.lab.method_settings import EvaluationRequest
from app.lab.methods import method_row
from app.lab.records import from_json, to_json
from app.schema import Notice
from app.stats.evaluation.review import review
from app.store.methods import due_for_review, rank
from app.store.tables.methods import methods
from app.store.transaction import AnyRow, Transaction

log = logging.getLogger(__name__)

_DRAFT_LIFETIME = timedelta(days=1)
"""While results keep arriving for a method under review, its draft is renewed this often."""


@dataclass(frozen=True)
class _Verdict:
    method: AnyRow
    reasons: list[Notice]
    new_codes: list[str]
    draft: Draft | None


def review_methods(lab: Lab) -> None:
    """Check the methods whose evidence has changed or whose review date has passed."""
    with lab.db.read() as tx:
        keys = due_for_review(tx, lab.now())
    for key in keys:
        with lab.db.read() as tx:
            verdict = _judge(tx, lab, method_row(tx, key))
        with lab.db.write() as tx:
            _record(tx, lab, verdict)


def _judge(tx: Transaction, lab: Lab, method: AnyRow) -> _Verdict:
    """A reason stays until the next approval, even if later results no longer show it."""
    earlier = {reason.code: reason for reason in from_json(list[Notice], method.review_reasons or [])}
    earlier.pop("no_draft", None)
    row = evaluation_row(tx, method.approved_id)
    recipe = renewed_recipe(row)
    reasons = earlier | {reason.code: reason for reason in _reasons(tx, lab, method, row, recipe)}
    new_codes, draft = [code for code in reasons if code not in earlier], None
    if reasons and _needs_draft(tx, lab, method, bool(new_codes)):
        try:
            draft = make_draft(tx, lab, method, recipe)
        except (InvalidInput, NotFound) as error:
            message = msg("No draft could be prepared: {cause}", cause=error.problems[0].message)
            reasons["no_draft"] = Notice("no_draft", message)
    return _Verdict(method, list(reasons.values()), new_codes, draft)


def _reasons(tx: Transaction, lab: Lab, method: AnyRow, row: AnyRow, recipe: EvaluationRequest) -> list[Notice]:
    reasons = _against_new_results(tx, lab, method, row, recipe)
    if changed := results_changed(tx, row):
        message = msg("{n} of the results that it used have been corrected, excluded or withdrawn.", n=changed)
        reasons.append(Notice("data_changed", message))
    if basis_changed(tx, method, row):
        reasons.append(Notice("basis_changed", msg("A reference value or the scale that it used has changed.")))
    if budget_changed(tx, method, row):
        message = msg("Its budget has a new version, or takes a term from an evaluation that has been superseded.")
        reasons.append(Notice("budget_changed", message))
    if method.review_due_at <= lab.now():
        message = msg("Its review was due on {date}.", date=method.review_due_at.date().isoformat())
        reasons.append(Notice("review_due", message))
    return reasons


def _against_new_results(
    tx: Transaction, lab: Lab, method: AnyRow, row: AnyRow, recipe: EvaluationRequest
) -> list[Notice]:
    try:
        approved = as_evaluation(row)
        new = load_evidence(tx, lab, method, recipe.select, after_id=approved.inputs.last_observation_id).observations
        findings = review(approved, new, recipe, approved.inputs.method) if len(new) else ()
    except Unavailable:
        raise
    except Exception:
        # One method must not stop the others' checks, nor pass for checked.
        log.exception("The new results of %r could not be checked", method.key)
        return [Notice("check_failed", msg("The new results could not be checked. The log has the details."))]
    return [Notice(finding.code, finding.message) for finding in findings if finding.severity != "info"]


def _needs_draft(tx: Transaction, lab: Lab, method: AnyRow, has_new_reason: bool) -> bool:
    if method.draft_id is None:
        return True
    draft = evaluation_row(tx, method.draft_id)
    if draft.method_revision == method.revision:
        return False
    outdated = has_new_reason or lab.now() - draft.created_at > _DRAFT_LIFETIME
    return bool(
        outdated or results_changed(tx, draft) or basis_changed(tx, method, draft) or budget_changed(tx, method, draft)
    )


def _record(tx: Transaction, lab: Lab, verdict: _Verdict) -> None:
    seen = verdict.method
    now = method_row(tx, seen.key, lock=True)
    if any(getattr(now, name) != getattr(seen, name) for name in ("approved_id", "checked_revision", "review_reasons")):
        return  # approved, or checked by another worker, meanwhile
    draft_id = store_draft(tx, lab, WORKER, verdict.draft) if verdict.draft else now.draft_id
    reasons = to_json(verdict.reasons, list[Notice]) or None
    tx.update(methods, {"id": seen.id}, checked_revision=seen.revision, review_reasons=reasons)
    rank(tx, [seen.id])
    if verdict.new_codes:
        facts = {"evaluation_id": seen.approved_id, "draft_id": draft_id, "reasons": [r.code for r in verdict.reasons]}
        new = [reason.message for reason in verdict.reasons if reason.code in verdict.new_codes]
        why, why_zh = " ".join(new), "".join(translate(each, "zh") for each in new)
        audit.record(tx, WORKER, "method.review", seen.key, method=seen.key, reason=why, reason_zh=why_zh, **facts)
        events.emit(tx, "method.review", method=seen.key, **facts)
