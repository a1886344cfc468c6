"""Editing a method's recipe, comparing the approaches under it, and evaluating by it."""

from collections.abc import Collection
from dataclasses import dataclass

from fastapi import Response

from app.api.params import PathName
from app.i18n import msg
from app.lab.evaluations import evaluations
from app.lab.evaluations.comparison import advice_for, compare_approaches
from app.lab.methods.method_settings import EvaluationRequest
from app.lab.methods.methods import MethodChange, get_method, put_method
from app.reports.names import APPROACH_NAMES, BY_NAMES, KIND_NAMES
from app.stats.evaluation.advice import Advice
from app.stats.evaluation.comparison import Comparison
from app.validation import checked
from app.web.addresses import address
from app.web.editing import Stored, save_edit
from app.web.forms import Field, Group, Rows, as_request, read
from app.web.pages.method import method_page
from app.web.routing import open_to, page_router
from app.web.stated_form import STATED, as_stored, as_typed
from app.web.visit import TheVisit, Visit, go

router = page_router()

_BY_DATA = msg("Let the data decide")
_SEVERAL = msg("Separate several with semicolons.")
_MODELS = {
    "auto": _BY_DATA,
    "constant": msg("Constant"),
    "proportional": msg("Proportional"),
    "linear": msg("Linear"),
    "quadrature": "√(s₀² + (s₁x)²)",
    "power": msg("Power law"),
}
_TERM = [
    Field("name", msg("Source")),
    Field("u", "u", "number"),
    Field("u_pct", "u (%)", "number"),
    Field("df", msg("Degrees of freedom"), "number"),
]
RECIPE_FORM = [
    Group(
        None,
        [
            Field("approach", msg("Approach"), choices=APPROACH_NAMES),
            Field("replicates", msg("Results averaged"), "integer", hint=msg("In one reported value, from one run.")),
            Field("k", msg("Coverage factor k"), "number", hint=msg("Leave it empty for the approach's own.")),
            Field("at", msg("Stated levels"), "numbers", hint=msg("Separate numbers with spaces.")),
            Field("by", msg("Groups"), "labels", {"; ".join(by): name for by, name in BY_NAMES.items()}),
        ],
    ),
    Group(
        msg("Precision and bias"),
        [
            Field("level_model", msg("Precision against level"), choices=_MODELS),
            Field("relative", msg("Work in"), "flag", {"": _BY_DATA, "true": "%", "false": msg("The method's unit")}),
            Field("duplicates", msg("Use routine duplicates"), "flag", {"true": msg("Yes"), "false": msg("No")}),
            Field(
                "bias_from",
                msg("Evidence on bias"),
                choices={"": _BY_DATA, **{kind: KIND_NAMES[kind] for kind in ("crm", "pt", "recovery")}},
            ),
            Field("bias_corrected", msg("Results are corrected for bias"), "checkbox"),
            Field("line_until", msg("Fit the line up to"), "date", hint=msg("Linear fit: later results check it.")),
        ],
    ),
    Group(
        msg("Which results"),
        [
            Field("select.from", msg("From"), "date"),
            Field("select.to", msg("To"), "date"),
            Field("select.instrument", msg("Instrument"), "labels", hint=_SEVERAL),
            Field("select.matrix", msg("Matrix"), "labels"),
            Field("select.material", msg("Material"), "labels"),
        ],
    ),
    Group(
        msg("Further terms (Type B)"),
        [
            Field("budget", msg("Saved budget"), hint=msg("Its name. It adds to the approach chosen above.")),
            Rows("extra", msg("Further terms (Type B)"), _TERM, msg("Standard uncertainties. Give u or u (%).")),
        ],
    ),
    STATED,
    Group(
        msg("Stated u(Rw), for Nordtest"),
        [
            Field("s_within_lab", "u(Rw)", "number", hint=msg("A target, or half the ± of the warning limits.")),
            Field("s_within_lab_pct", "u(Rw) (%)", "number"),
        ],
        folded=True,
    ),
    Group(
        msg("Collaborative study and calibrator"),
        [
            Field("s_reproducibility", msg("Reproducibility s"), "number"),
            Field("s_repeatability", msg("Repeatability s"), "number"),
            Field("s_reproducibility_pct", msg("Reproducibility s (%)"), "number"),
            Field("s_repeatability_pct", msg("Repeatability s (%)"), "number"),
            Field("u_calibrator", msg("u of the calibrator"), "number"),
            Field("u_calibrator_pct", msg("u of the calibrator (%)"), "number"),
        ],
        folded=True,
    ),
    Group(
        msg("Counts on a log scale"),
        [
            Field(
                "u_matrix_log10",
                msg("Matrix uncertainty (log₁₀)"),
                "number",
                hint=msg("On a log scale, every u and s on this page is in log₁₀."),
            )
        ],
        folded=True,
    ),
]
_DEFAULTS = EvaluationRequest().model_dump(mode="json", by_alias=True)


@dataclass(frozen=True)
class _StoredRecipe(Stored):
    chosen: Collection[str]
    """The fields that are not at their defaults."""


@router.get("/methods/{key}/recipe", openapi_extra=open_to("viewer"))
def recipe(visit: TheVisit, key: PathName, advice: bool = False) -> Response:
    """Advice takes an evaluation, so it is given only when asked for."""
    stored = _stored(visit, key)
    return visit.attempt(
        lambda: _page(visit, key, stored, advice_for(visit.lab, key) if advice else None),
        lambda: _page(visit, key, stored),
    )


@router.post("/methods/{key}/comparison", openapi_extra=open_to("viewer"))
def compare(visit: TheVisit, key: PathName) -> Response:
    stored = _stored(visit, key)

    def action() -> Response:
        comparison = compare_approaches(visit.lab, key, _typed(visit, stored))
        return _page(visit, key, stored, comparison.advice, comparison)

    return visit.attempt(action, lambda: _page(visit, key, stored))


@router.post("/methods/{key}/recipe", openapi_extra=open_to("analyst"))
def evaluate_and_save(visit: TheVisit, key: PathName) -> Response:
    def save(stored: _StoredRecipe) -> Response:
        typed = _typed(visit, stored)
        # Evaluated first, so that a recipe that fails is not kept.
        draft = evaluations.evaluate(visit.lab, visit.actor, key, typed)
        saved = typed.model_dump(mode="json", by_alias=True, exclude_defaults=True)
        put_method(visit.lab, visit.actor, key, checked(MethodChange, {"recipe": saved}), stored.etag)
        return go(address("evaluations", draft.id))

    return save_edit(visit, lambda: _stored(visit, key), save, lambda: _page(visit, key, _stored(visit, key)))


def _page(
    visit: Visit, key: str, stored: Stored, advice: Advice | None = None, comparison: Comparison | None = None
) -> Response:
    form = {"form": stored.form, "data": stored.data, "stored": stored}
    return method_page(visit, key, "recipe.html", comparison=comparison, advice=advice, **form)


def _stored(visit: Visit, key: str) -> _StoredRecipe:
    etag = get_method(visit.lab, key).etag
    in_use = evaluations.recipe_in_use(visit.lab, key).model_dump(mode="json", by_alias=True, exclude_defaults=True)
    return _StoredRecipe(RECIPE_FORM, as_typed(_DEFAULTS | in_use), etag, in_use.keys())


def _typed(visit: Visit, stored: _StoredRecipe) -> EvaluationRequest:
    """A request is laid over the saved recipe, so a field that was cleared is sent with its default."""
    typed = _DEFAULTS | as_stored(read(RECIPE_FORM, visit.form, stored.data))
    given = {name: value for name, value in typed.items() if name in stored.chosen or value != _DEFAULTS[name]}
    return as_request(EvaluationRequest, RECIPE_FORM, given)
