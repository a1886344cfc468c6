"""Evaluate a method by a recipe."""

from collections.abc import Callable
from datetime import UTC, datetime
from math import isnan, sqrt

from app.errors import InvalidInput
from app.i18n import msg
from app.schema import Notice
from app.stats._arrays import percent_of
from app.stats.evaluation._auto import auto
from app.stats.evaluation._bias import measurement_variances
from app.stats.evaluation._evidence import Evidence, Outcome
from app.stats.evaluation._nordtest import iso11352, nordtest
from app.stats.evaluation._references import BIAS_SOURCES
from app.stats.evaluation._words import figure, squares, step, term
from app.stats.evaluation.curve import ABSOLUTE, PERCENT, Curve, Term
from app.stats.evaluation.recipe import Approach, MethodFacts, Recipe
from app.stats.evaluation.results import Assessment, BiasItem, Step
from app.stats.observations import Observations

_APPROACHES: dict[Approach, Callable[[Evidence], Outcome]] = {
    "auto": auto,
    "nordtest": nordtest,
    "iso11352": iso11352,
}
_SEVERITIES = ("serious", "warning", "info")
_MOST_BIAS_ITEMS = 100
_MOST_PREDICTIONS = 20


def assess(observations: Observations, recipe: Recipe | None = None, method: MethodFacts | None = None) -> Assessment:
    """The uncertainty of the method's results at any level, with the evidence and the working behind it.

    The same arguments always give the same result. `InvalidInput` names what is missing if the approach cannot be
    applied; evidence that is merely weak gives a finding.

    >>> results = Observations.of([98, 100, 102], kind="control")
    >>> assess(results, Recipe(approach="nordtest")).typical.expanded
    4.0
    """
    recipe, method = recipe or Recipe(), method or MethodFacts()
    _check(recipe, method)
    evidence = Evidence(observations, recipe, method)
    outcome = _APPROACHES[recipe.approach](evidence)
    curve = _curve(evidence, outcome)
    predictions = tuple(curve.predict(level) for level in recipe.at or _levels(outcome))
    findings = list(outcome.findings)
    findings.sort(key=lambda each: _SEVERITIES.index(each.severity))
    used = {id(each) for each in outcome.series}
    unused = [each for each in (*evidence.controls, *evidence.crms, *evidence.studies) if id(each) not in used]
    return Assessment(
        clause=outcome.clause,
        warnings=(*(Notice(f.code, f.message) for f in findings if f.severity != "info"), *evidence.notices),
        approach=recipe.approach,
        replicates=recipe.replicates,
        unit=method.unit,
        n=len(observations),
        typical=curve.predict(outcome.level),
        predictions=predictions,
        components=curve.components(outcome.level),
        findings=tuple(findings),
        curve=curve,
        levels=tuple(s.record(used=id(s) in used, relative=evidence.ratio) for s in (*outcome.series, *unused)),
        level_model=outcome.fit,
        bias_from=outcome.bias_from,
        bias_corrected=outcome.correction is not None,
        bias_evidence=_bias_items(evidence, outcome),
        steps=(*outcome.steps, *_closing_steps(curve, outcome.level)),
    )


def _check(recipe: Recipe, method: MethodFacts) -> None:
    relative = {
        "relative": recipe.relative,
        "level_model": recipe.level_model not in ("auto", "constant"),
        "extra": any(each.u_pct for each in recipe.extra),
        "u_calibrator_pct": recipe.u_calibrator_pct,
        "s_reproducibility_pct": recipe.s_reproducibility_pct or recipe.s_repeatability_pct,
    }
    if method.scale == "interval" and (name := next((name for name, given in relative.items() if given), None)):
        message = msg("Nothing is relative on an interval scale, so {name} cannot be used as given.", name=name)
        raise InvalidInput("interval_scale", message, column=name)
    if recipe.bias_corrected and recipe.approach != "auto":
        raise InvalidInput("conflicting_options", msg("Only auto takes bias_corrected."), column="bias_corrected")


def _curve(evidence: Evidence, outcome: Outcome) -> Curve:
    recipe, method = evidence.recipe, evidence.method
    terms = [each for each in outcome.terms if each.factor]
    if recipe.u_calibrator or recipe.u_calibrator_pct:
        shape = ABSOLUTE if recipe.u_calibrator else PERCENT
        terms.append(term("calibrator", "type_b", recipe.u_calibrator or recipe.u_calibrator_pct or 0.0, shape))
    for each in recipe.extra:
        factor, shape = (each.u_pct or 0.0, PERCENT) if each.u is None else (each.u, ABSOLUTE)
        label = msg("{name}", name=each.name)
        terms.append(Term(name=each.name, label=label, family="type_b", factor=factor, shape=shape, df=each.df))
    # Results on the materials scatter about their means, so the evidence reaches that far.
    reach = [end + side * 3 * each.single for each in outcome.series for end in each.span for side in (-1, 1)]
    low, high = min((*outcome.span, *reach)), max((*outcome.span, *reach))
    is_auto = recipe.approach == "auto"
    return Curve(
        terms=tuple(terms),
        joint_df=outcome.joint_df,
        k=recipe.k or (None if is_auto else 2.0),
        floor=min(map(abs, outcome.span)) if is_auto else 0.0,
        low=low if method.range_low is None else max(low, method.range_low),
        high=high if method.range_high is None else min(high, method.range_high),
        mirrored=not is_auto or min(outcome.span) < 0,
        scale=method.scale,
    )


def _levels(outcome: Outcome) -> list[float]:
    levels = sorted({each.mean for each in outcome.series} or {outcome.level, *outcome.span})
    return levels if len(levels) <= _MOST_PREDICTIONS else [*levels[: -1 : len(levels) // 10], levels[-1]]


def _bias_items(evidence: Evidence, outcome: Outcome) -> tuple[BiasItem, ...]:
    latest = (sorted(evidence.of_source(source), key=lambda each: each.positions[-1]) for source in BIAS_SOURCES)
    references = [each for group in latest for each in group[-_MOST_BIAS_ITEMS:]]
    if not references:
        return ()
    precision, times = evidence.precision, evidence.rows.observations.numbers("time")
    variances = measurement_variances(evidence.rows, precision, references).tolist() if precision else None
    items = []
    for i, each in enumerate(references):
        u, time = sqrt(variances[i] + (each.u_value or 0.0) ** 2) if variances else None, times[each.positions[-1]]
        items.append(
            BiasItem(
                source=each.source,
                material=each.material,
                measured_at=None if isnan(time) else datetime.fromtimestamp(time, UTC),
                n=each.positions.size,
                mean=each.mean,
                reference=each.value,
                u_reference=each.u_value,
                bias=each.bias,
                bias_pct=percent_of(each.bias, each.value, scale=each.bias) if evidence.ratio else None,
                u=u,
                zeta=each.bias / u if u else None,
                used=each.source == outcome.bias_from,
            )
        )
    return tuple(items)


def _closing_steps(curve: Curve, level: float) -> list[Step]:
    at, components = curve.predict(level), curve.components(level)
    combined = msg("Combined standard uncertainty at {level:.5g}", level=level)
    steps = [step(combined, "u = √Σuᵢ²", f"√({squares(each.u for each in components)})", at.u)]
    if curve.k is None:
        parts = " + ".join(f"{figure(sqrt(v))}⁴/{figure(df)}" for v, df in curve.variances(level) if v and df)
        working = f"{figure(at.u)}⁴/({parts})" if parts else "∞"
        steps.append(step(msg("Effective degrees of freedom"), "ν = u⁴/Σ(uᵢ⁴/νᵢ)", working, at.df))
        formula = "k" if at.k == 2 else "k = t(0.975, ν)"
        steps.append(step(msg("Coverage factor"), formula, "2" if at.k == 2 else f"t(0.975, {at.df:.5g})", at.k))
    working = f"{figure(at.k)} × {figure(at.u)}"
    return [*steps, step(msg("Expanded uncertainty"), "U = k × u", working, at.expanded)]
