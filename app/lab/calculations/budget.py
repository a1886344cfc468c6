from app.lab.calculations.declaration import Calculation
from app.schema import Number
from app.stats.budget.propagation import propagate
from app.stats.budget.spec import Budget
from app.stats.budget.table import BudgetTable


class BudgetRequest(Budget):
    """The uncertainty of a formula's result, from its inputs' components: by the GUM, Kragten or Monte Carlo."""

    result: Number | None = None
    """Compute the budget at this result, as `solve_for` or `scaling` says."""


BUDGET = Calculation(
    name="budget",
    title="Uncertainty budget of a formula",
    request=BudgetRequest,
    result=BudgetTable,
    run=lambda request: propagate(request, result=request.result),
    example={
        "model": "1000*m*P/V",
        "unit": "mg/L",
        "inputs": {
            "m": {"value": 100.28, "u": 0.05},
            "P": {"value": 0.9999, "half_width": 0.0001, "distribution": "rectangular"},
            "V": {
                "value": 100,
                "components": [
                    {"name": "flask", "half_width": 0.1, "distribution": "triangular"},
                    {"name": "filling", "u": 0.02},
                    {"name": "temperature", "half_width": 0.084},
                ],
            },
        },
    },
)
