"""Reports as files: of an evaluation, of all methods, and of an instrument's calibration."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace
from datetime import datetime
from math import isnan
from zoneinfo import ZoneInfo

import numpy as np

from app.errors import TooLarge
from app.i18n import Language, msg
from app.lab.common.context import Lab
from app.lab.common.rows import Paging, from_json
from app.lab.documents.reporting_charts import recorded_charts
from app.lab.evaluations.evaluations import Evaluation, Inputs, as_evaluation, evaluation_row, results_used
from app.lab.evaluations.since_approval import with_since_approval
from app.lab.lookup.scopes import StatedEvaluation
from app.lab.lookup.statement import InForce, state_uncertainty
from app.lab.methods.groups import EVERY_METHOD, MethodFilter
from app.lab.methods.methods import Headline, Method, list_methods, method_row, settings_of
from app.lab.observations.evidence import recorded_observations
from app.lab.observations.references import all_values, fill_references
from app.lab.observations.selection import Selection
from app.reports.evaluation import evaluation_document
from app.reports.evaluation.dossier import CertifiedValue, Dossier, ExcludedResult, Signing
from app.reports.figures import Figure
from app.reports.formats import Format, ReportFile, write
from app.reports.names import target
from app.reports.summary import MethodLine, Stated, summary_document
from app.stats.evaluation.curve import Prediction
from app.stats.evaluation.results import Assessment, Group
from app.stats.evaluation.scope import FACTORS, Scope
from app.stats.observations import Observations
from app.stats.rounding import Rounded, round_result
from app.store.evaluations import groups_of
from app.store.methods import settings_before
from app.store.tables.certificates import certificates
from app.store.transaction import Transaction

MAX_WORKBOOK_RESULTS = 500_000
MAX_SUMMARY_METHODS = 50_000


def evaluation_report(lab: Lab, evaluation_id: int, format: Format, language: Language) -> ReportFile:
    """Return an evaluation's report as a file.

    Made from the evaluation's recorded inputs, so that later results change nothing but `since_approval`.
    """
    with lab.db.read() as tx:
        row = evaluation_row(tx, evaluation_id)
        evaluation = as_evaluation(row)
        if evaluation.edition > 1:  # A report of edition 1 has no track record, and stays as it was signed.
            evaluation = with_since_approval(tx, lab, row)
        inputs, method = evaluation.inputs, method_row(tx, evaluation.method)
        if format == "xlsx" and inputs.observation_count + len(inputs.excluded) > MAX_WORKBOOK_RESULTS:
            message = msg(
                "A workbook takes {n} results at most. Ask for the PDF, and export the results.", n=MAX_WORKBOOK_RESULTS
            )
            raise TooLarge("too_many_results", message)
        used, ids = (
            results_used(tx, row),
            [each.observation_id for each in inputs.excluded],
        )
        excluded = recorded_observations(tx, method, ids, inputs.references, inputs.timezone, inputs.certified)
        certified = list(_certified_values(tx, inputs, used))
        settings = settings_of(settings_before(tx, method.id, evaluation.created_at) or method)
    rules = settings.model_copy(update={"reporting_limit": None})  # which would hide U
    basis = InForce(evaluation.method, inputs.method.unit, rules, StatedEvaluation.of(row))

    def charts(own: Observations, set_aside: Observations) -> list[Figure]:
        return [] if format == "xlsx" else recorded_charts(evaluation, own, set_aside, language)

    dossier = Dossier(
        id=evaluation.id,
        key=evaluation.method,
        name=inputs.name,
        matrix=inputs.matrix,
        laboratory=lab.settings.laboratory,
        software_version=evaluation.software_version,
        signing=_signing(evaluation),
        method=inputs.method,
        recipe=evaluation.recipe,
        selection=_narrowing(evaluation.recipe.select),
        selected_scopes=evaluation.recipe.selected_scopes(),
        chosen_period=(evaluation.recipe.select.since, evaluation.recipe.select.to),
        assessment=evaluation,
        since_approval=evaluation.since_approval,
        statements=_statements(basis, evaluation),
        observations=used,
        excluded=list(_exclusions(evaluation, excluded)),
        left_out=inputs.left_out,
        certificates=certified,
        control_charts=[] if evaluation.groups else charts(used, excluded),
    )
    groups = [
        replace(
            dossier,
            scope=scope,
            assessment=part,
            statements=_statements(basis, part, scope),
            observations=(own := _given_to(part, used)),
            control_charts=charts(own, _fitting(scope, excluded)),
        )
        for scope, part in evaluation.parts().items()
        if scope.name
    ]
    document = evaluation_document(replace(dossier, groups=groups), language)
    return write(document, format, f"uncertainty-{evaluation.method[:60]}-{evaluation.id}")


def _signing(evaluation: Evaluation) -> Signing:
    return Signing(
        status=evaluation.status,
        created_at=evaluation.created_at,
        created_by=evaluation.created_by,
        approved_at=evaluation.approved_at,
        approved_by=evaluation.approved_by,
        comment=evaluation.approval_comment,
        superseded_at=evaluation.superseded_at,
    )


def _certified_values(tx: Transaction, inputs: Inputs, used: Observations) -> Iterator[CertifiedValue]:
    """Yield the certificates' values that served any of the evaluated results."""
    if not inputs.certified:
        return
    values = all_values(inputs.references, inputs.certified)
    served = fill_references({name: column.copy() for name, column in used.columns.items()}, values)
    for index, value in enumerate(values):
        if value.certificate_id and (n := int((served == index).sum())):
            row = tx.get(certificates, id=value.certificate_id)
            stated = {name: each for name, each in vars(value).items() if name not in ("indicative", "value_id")}
            yield CertifiedValue(**stated, filename=row.filename if row else None, n=n)


def _narrowing(selection: Selection) -> dict[str, list[str]]:
    given = selection.model_dump(exclude={"since", "to", "attributes"}, exclude_none=True)
    given |= {f"attributes.{name}": labels for name, labels in (selection.attributes or {}).items()}
    return {name: [labels] if isinstance(labels, str) else labels for name, labels in given.items()}


def _statements(basis: InForce, assessment: Assessment, scope: Scope | None = None) -> dict[float, str]:
    """Return the statement of U at each of the evaluation's levels, as a look-up words it."""
    values = {each.level: each.value or each.level for each in (assessment.typical, *assessment.predictions)}
    return {level: state_uncertainty(basis, value, scope).text for level, value in values.items()}


def _given_to(part: Assessment, results: Observations) -> Observations:
    return results.where(np.isin(results.columns["id"], [n for use in part.account for n in use.observation_ids]))


def _fitting(scope: Scope, results: Observations) -> Observations:
    names = (results.columns.get(factor, [None] * len(results)) for factor in FACTORS)
    return results.where(np.array([scope.fits(Scope(*each)) for each in zip(*names, strict=True)], dtype=bool))


def _exclusions(evaluation: Evaluation, results: Observations) -> Iterator[ExcludedResult]:
    times = dict(zip(results.columns["id"].tolist(), results.numbers("time").tolist(), strict=True))
    zone = ZoneInfo(results.timezone)
    for each in evaluation.inputs.excluded:
        time = times[each.observation_id]
        yield ExcludedResult(**vars(each), measured_at=None if isnan(time) else datetime.fromtimestamp(time, zone))


def summary_report(lab: Lab, format: Format, language: Language, chosen: MethodFilter = EVERY_METHOD) -> ReportFile:
    """Each method with the U of its approved evaluation, or else of its latest draft."""
    page, now = list_methods(lab, Paging(MAX_SUMMARY_METHODS), chosen), lab.now()
    if page.next_cursor:
        message = msg("A summary takes {n} methods at most. Narrow it by search or status.", n=MAX_SUMMARY_METHODS)
        raise TooLarge("too_many_methods", message)
    with lab.db.read() as tx:
        stated = [method.uncertainty.evaluation_id for method in page.items if method.uncertainty]
        groups = {n: from_json(tuple[Group, ...], each) for n, each in groups_of(tx, stated).items()}
    lines, local = [_line(method, groups) for method in page.items], now.astimezone(lab.zone)
    search = " · ".join(filter(None, (chosen.search, chosen.tag, chosen.instrument)))
    document = summary_document(lines, search, lab.settings.laboratory, local, language)
    return write(document, format, f"uncertainty-summary-{local.date()}")


def _stated(method: Method, groups: Mapping[int, Sequence[Group]]) -> Iterator[Stated]:
    """Yield a method's U for the summary report: one for each group with a U, or else one for the method."""
    if (headline := method.uncertainty) is None:
        return
    figures: list[tuple[str | None, Prediction | Headline, int]] = [
        (each.scope.name, part.typical, sum(found.severity == "serious" for found in part.findings))
        for each in groups.get(headline.evaluation_id, ())
        if (part := each.assessment)
    ]
    for name, at, serious in figures or [(None, headline, headline.serious_findings)]:
        is_grade = at.text is not None and headline.unit == method.unit
        yield Stated(
            group=name,
            evaluation_id=headline.evaluation_id,
            approach=headline.approach,
            unit=headline.unit,
            k=None if is_grade else at.k,
            expanded_pct=at.expanded_pct,
            rounded=_rounded(at, method, is_grade=is_grade),
            serious_findings=serious,
        )


def _rounded(at: Prediction | Headline, method: Method, *, is_grade: bool) -> Rounded:
    """Grades are exact, and a step for rounding in the method's unit does not apply to logarithms."""
    if is_grade:
        return Rounded(value=f"{at.level:g}", expanded=f"{at.expanded:g}", clause="")
    rule = method.rounding.model_dump(exclude={"interval"} if at.text else None)
    return round_result(at.level, at.expanded, **rule)


def _line(method: Method, groups: Mapping[int, Sequence[Group]]) -> MethodLine:
    return MethodLine(
        key=method.key,
        name=method.name,
        unit=method.unit,
        status=method.status,
        target=target(method.facts(method.unit)),
        review_due_at=method.review_due_at,
        stated=list(_stated(method, groups)),
    )
