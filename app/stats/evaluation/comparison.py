"""Every approach on the same results, side by side."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cache

from app.errors import InvalidInput, Problem
from app.schema import Record
from app.stats.budget.at_result import BudgetModel
from app.stats.evaluation.advice import Advice
from app.stats.evaluation.assess import assess
from app.stats.evaluation.curve import Component, Prediction
from app.stats.evaluation.recipe import APPROACHES, Approach, MethodFacts, Recipe
from app.stats.evaluation.results import Assessment, Finding
from app.stats.evaluation.scales import working_facts, working_levels
from app.stats.observations import Observations
from app.stats.result import Clause


@dataclass(frozen=True, kw_only=True)
class ApproachResult(Record):
    approach: Approach
    usable: bool
    """False if the data do not allow it; `reason` then says why."""
    reason: Problem | None = None
    clause: Clause | None = None
    typical: Prediction | None = None
    """At the comparison's `level`."""
    predictions: tuple[Prediction, ...] = ()
    components: tuple[Component, ...] = ()
    findings: tuple[Finding, ...] = ()
    serious_findings: int = 0
    """A failed precondition is one."""


@dataclass(frozen=True, kw_only=True)
class Comparison(Record):
    unit: str | None
    level: float | None
    """The first level of `at`, or else the typical level of the first usable approach. None if none is usable."""
    approaches: tuple[ApproachResult, ...]
    advice: Advice | None = None
    """Which of them suits the evidence, and what an assessor will ask."""


def compare(
    observations: Observations,
    recipe: Recipe | None = None,
    method: MethodFacts | None = None,
    budget: BudgetModel | None = None,
) -> Comparison:
    """Follow the recipe under each approach, and state all of them at the same levels.

    `budget` serves the approach `budget`. The others add it only if the recipe's own approach is not `budget`,
    since a budget that stands alone already holds the method's precision. With `by`, each U is the widest group's.

    Parameters
    ----------
    observations
        The method's results, oldest first.
    recipe
        How to evaluate. By default `auto`, for a single result.
    method
        The method's scale, unit, working range and target.
    budget
        A bottom-up budget.

    Examples
    --------
    >>> comparison = compare(Observations.of([98, 100, 102], kind="control"))
    >>> [each.approach for each in comparison.approaches if each.usable]
    ['auto', 'nordtest', 'iso20914']
    """
    recipe, method = recipe or Recipe(), method or MethodFacts()
    levels = working_levels(recipe.at, method)
    level = next(iter(levels), None)
    results, evaluate = [], _evaluator(observations, recipe, method, budget)
    for approach in APPROACHES:
        try:
            found = evaluate(approach)
            level = found.typical.level if level is None else level
            levels = levels or [each.level for each in found.predictions]
            results.append(_result(found, level, levels))
        except InvalidInput as error:
            results.append(ApproachResult(approach=approach, usable=False, reason=error.problems[0]))
    advice = Advice.of(observations, recipe, method, evaluate, has_budget=budget is not None)
    return Comparison(unit=working_facts(method).unit, level=level, approaches=tuple(results), advice=advice)


def advise(
    observations: Observations,
    recipe: Recipe | None = None,
    method: MethodFacts | None = None,
    budget: BudgetModel | None = None,
) -> Advice:
    """Return the `advice` of `compare` alone, which takes far fewer evaluations.

    Parameters
    ----------
    observations, recipe, method, budget
        As for `compare`.

    Examples
    --------
    >>> advise(Observations.of([]), Recipe(stated=[{"level": 7, "reproducibility_limit": 1.1}])).recommended
    'stated'
    """
    recipe, method = recipe or Recipe(), method or MethodFacts()
    evaluate = _evaluator(observations, recipe, method, budget)
    return Advice.of(observations, recipe, method, evaluate, has_budget=budget is not None)


def _evaluator(
    observations: Observations, recipe: Recipe, method: MethodFacts, budget: BudgetModel | None
) -> Callable[[Approach], Assessment]:
    @cache
    def evaluate(approach: Approach) -> Assessment:
        own = budget if approach == "budget" or recipe.approach != "budget" else None
        return assess(observations, recipe.model_copy(update={"approach": approach}), method, own)

    return evaluate


def _result(found: Assessment, level: float, levels: list[float]) -> ApproachResult:
    widest = found.widest()
    return ApproachResult(
        approach=found.approach,
        usable=True,
        clause=found.clause,
        typical=widest.predict(level),
        predictions=tuple(widest.predict(each) for each in levels),
        components=widest.at(level).components(level),
        findings=found.findings,
        serious_findings=sum(each.severity == "serious" for each in found.findings),
    )
