"""The sections around the evidence: the measurand, the findings and the approval."""

from collections.abc import Iterator

from app.i18n import Language, citation, msg
from app.reports.document import Cell, Facts, Section, Table
from app.reports.evaluation.dossier import Dossier
from app.reports.names import APPROACH_NAMES, BY_NAMES, KIND_NAMES, SEVERITY_NAMES, STATUS_NAMES, listed, target
from app.reports.numbers import moment, plain, with_unit
from app.reports.scales import SCALE_NAMES
from app.stats.evaluation.recipe import MethodFacts
from app.stats.evaluation.results import Assessment

SHEET = msg("Report")


def measurand(dossier: Dossier, language: Language) -> Section:
    assessment, method = dossier.assessment, dossier.method
    rows: list[tuple[str, Cell]] = [
        (msg("Method"), dossier.key),
        (msg("Measurand"), dossier.name),
        (msg("Matrix"), dossier.matrix),
        (msg("Unit"), method.unit),
        (msg("Scale"), None if method.scale == "ratio" else SCALE_NAMES[method.scale]),
        (msg("Step between grades"), plain(method.step) if method.step else None),
        (msg("Working range"), _working_range(method)),
        (msg("Target U"), target(method)),
        (msg("Approach"), APPROACH_NAMES[assessment.approach]),
        (msg("Standard and clause"), citation(assessment.clause)),
        (msg("Groups"), BY_NAMES[assessment.by] if assessment.by else None),
        (msg("Results averaged"), str(assessment.replicates)),
        (msg("Evidence on bias"), listed(_bias_sources(assessment), language) or msg("None used")),
        (msg("Options of the recipe"), listed(list(_options(dossier)), language) or None),
    ]
    return Section(msg("Measurand and approach"), [Facts(rows)], SHEET)


def _bias_sources(assessment: Assessment) -> list[str]:
    parts = assessment.parts().values()
    used = [part.bias_from for part in parts]
    used += [each.source for part in parts for each in part.bias_evidence if each.used]
    return [KIND_NAMES[source] for source in dict.fromkeys(used) if source]


def _working_range(method: MethodFacts) -> str | None:
    low, high = (None if end is None else plain(end) for end in (method.range_low, method.range_high))
    if low and high:
        return between(low, high, method.unit)
    return with_unit(f"≥ {low}" if low else f"≤ {high}", method.unit) if low or high else None


def between(low: str, high: str, unit: str | None) -> str:
    return msg("{low} to {high}", low=low, high=with_unit(high, unit))


def _options(dossier: Dossier) -> Iterator[str]:
    """Yield the recipe's options as `name = value`, by their names in the API.

    Those that the report shows elsewhere are left out.
    """
    shown = {"approach", "replicates", "at", "by", "extra", "select", "budget", "stated", "stated_in"}
    for name, value in dossier.recipe.model_dump(exclude_defaults=True, exclude=shown).items():
        yield f"{name} = {plain(value) if isinstance(value, float) else str(value).lower()}"


def findings(dossier: Dossier) -> Section | None:
    """The section of lesser findings and warnings, or None. The serious ones stand in the statement."""
    assessment = dossier.assessment
    lesser = [each for each in assessment.findings if each.severity != "serious"]
    rows: list[list[Cell]] = [[SEVERITY_NAMES[each.severity], each.message, each.action] for each in lesser]
    told = {each.code for each in assessment.findings} | {each.code for each in dossier.left_out}
    rows += [[SEVERITY_NAMES["warning"], each.message, None] for each in assessment.warnings if each.code not in told]
    table = Table([msg("Severity"), msg("Finding"), msg("What to do")], rows)
    title = msg("Findings") if len(lesser) == len(assessment.findings) else msg("Further findings")
    return Section(title, [table], SHEET) if rows else None


def approval(dossier: Dossier) -> Section:
    signing, zone = dossier.signing, dossier.zone
    rows: list[tuple[str, Cell]] = [
        (msg("Status"), STATUS_NAMES[signing.status]),
        (msg("Evaluated by"), f"{signing.created_by}, {moment(signing.created_at, zone)}"),
        (msg("Approved by"), signing.approved_by and f"{signing.approved_by}, {moment(signing.approved_at, zone)}"),
        (msg("Comment"), signing.comment),
        (msg("Early review"), _early_review(dossier.assessment)),
        (msg("Superseded at"), signing.superseded_at and moment(signing.superseded_at, zone)),
        (msg("Time zone"), zone.key),
        (msg("Software"), f"Topdown {dossier.software_version}"),
    ]
    return Section(msg("Approval"), [Facts(rows)], SHEET)


def _early_review(assessment: Assessment) -> str | None:
    if (days := assessment.review_within_days) is None:
        return None
    return msg(
        "The results span only a short period, so the review is due at most {days} days after the approval.", days=days
    )
