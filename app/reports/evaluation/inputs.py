"""The model and the input quantities of a bottom-up budget."""

from collections.abc import Iterator

from app.i18n import msg
from app.reports import cells
from app.reports.document import Block, Cell, Facts, Table
from app.stats.budget.propagation import propagate
from app.stats.budget.table import BudgetTable
from app.stats.evaluation.results import Assessment

_DISTRIBUTIONS = {
    "normal": msg("normal"),
    "rectangular": msg("rectangular"),
    "triangular": msg("triangular"),
    "trapezoidal": msg("trapezoidal"),
    "arcsine": msg("U-shaped"),
    "two_point": msg("two-point"),
}


def budget_inputs(assessment: Assessment) -> Iterator[Block]:
    if (model := assessment.curve.budget) is None:
        return
    # The evaluation follows the law of propagation even where the budget asks for Monte Carlo.
    budget = model.budget.model_copy(update={"method": "gum"}) if model.budget.method == "monte_carlo" else model.budget
    saved = model.name and msg("{name}, version {version}", name=model.name, version=model.version)
    yield Facts(
        [
            (msg("Saved budget"), saved),
            (msg("Model"), f"y = {budget.model}"),
            *((msg("Intermediate"), f"{name} = {formula}") for name, formula in budget.intermediates.items()),
        ]
    )
    yield components_table(propagate(budget, result=assessment.typical.level), msg("Input quantities"))


def components_table(budget: BudgetTable, caption: str) -> Table:
    """Each component with its sensitivity coefficient, as JCGM 100:2008, 7.2.7 asks."""
    inputs = {each.name: each for each in budget.inputs}
    rows: list[list[Cell]] = [
        [
            each.input,
            cells.given(inputs[each.input].value, 7),
            inputs[each.input].unit,
            each.name if each.included else msg("{name} (not counted)", name=each.name),
            each.type,
            _DISTRIBUTIONS.get(each.distribution, each.distribution),
            cells.figure(each.u),
            cells.figure(each.sensitivity),
            cells.figure(each.contribution),
            cells.degrees(each.df),
        ]
        for each in budget.components
    ]
    words = msg("Input"), msg("Value"), msg("Unit"), msg("Source"), msg("Type"), msg("Distribution")
    return Table([*words, "u(xᵢ)", "cᵢ", "|cᵢ|·u(xᵢ)", "ν"], rows, caption)
