"""A computed budget as tables."""

from app.i18n import msg, quoted
from app.reports import cells
from app.reports.document import Cell, Table
from app.reports.numbers import heading
from app.stats.budget.spec import Budget
from app.stats.budget.table import BudgetTable

DISTRIBUTION_NAMES = {
    "normal": msg("normal"),
    "rectangular": msg("rectangular"),
    "triangular": msg("triangular"),
    "trapezoidal": msg("trapezoidal"),
    "arcsine": msg("arcsine"),
    "two_point": msg("two-point"),
}
_UNNAMED = {
    "u": msg("Standard uncertainty"),
    "expanded": msg("Expanded uncertainty"),
    "half_width": msg("Half-width"),
    "resolution": msg("Resolution"),
    "rounding": msg("Rounding"),
    "readings": msg("Readings"),
    "groups": msg("Pooled standard deviation"),
    "ranges": msg("Range"),
    "calibration": msg("Calibration line"),
}
"""Words for a component without a name, which the budget calls by its field."""


def source_name(name: str) -> str:
    """Return a component's name in the reader's language, if Topdown gave it. A user's own stays as it is."""
    field, _, number = name.partition(" ")
    if field in _UNNAMED and number.isdigit():
        return msg("{first} {second}", first=_UNNAMED[field], second=number)
    return _UNNAMED.get(name) or quoted(name, "sample_template")


def inputs_table(budget: Budget, table: BudgetTable) -> Table:
    rows: list[list[Cell]] = [
        [
            row.name,
            budget.inputs[row.name].description,
            cells.level(row.value, row.u) if row.u else cells.given(row.value),
            row.unit,
            cells.figure(row.u, 3),
            cells.figure(row.sensitivity),
        ]
        for row in table.inputs
    ]
    return Table([msg("Input"), msg("Description"), msg("Value"), msg("Unit"), "u", msg("Sensitivity")], rows)


def components_table(table: BudgetTable, caption: str | None = None) -> Table:
    rows: list[list[Cell]] = [
        [
            row.input,
            source_name(row.name),
            row.type,
            DISTRIBUTION_NAMES[row.distribution],
            cells.figure(row.u, 3),
            cells.degrees(row.df),
            cells.figure(row.sensitivity),
            cells.figure(row.contribution, 3) if row.included else msg("left out"),
        ]
        for row in table.components
    ]
    names = msg("Input"), msg("Source"), msg("Type"), msg("Distribution"), "u", "ν", msg("Sensitivity")
    return Table([*names, heading(msg("Contribution"), table.unit)], rows, caption)
