"""A budget's uncertainty as a function of the result."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import cached_property, lru_cache

from pydantic import Field

from app.errors import InvalidInput
from app.schema import Count, Label, Strict
from app.stats._limits import require_finite
from app.stats.budget._linear import Contribution, combine, exact_sensitivities, kragten_sensitivities
from app.stats.budget._system import System, require_in_range
from app.stats.budget.borrowed import Borrowed
from app.stats.budget.propagation import extrapolations, propagate
from app.stats.budget.spec import WrittenBudget
from app.stats.budget.table import BudgetTable

__all__ = ["BudgetModel", "Contribution"]

_WORK = 60_000
"""Readings times the size of the budget."""
_FEWEST_READINGS = 20


@dataclass(frozen=True)
class _Solved:
    contributions: tuple[Contribution, ...]
    extrapolated: bool


class BudgetModel(Strict):
    """A budget that refers to nothing outside itself, and so gives the same answer whenever it is asked.

    >>> from app.stats.budget.spec import Budget
    >>> budget = Budget(model="x", inputs={"x": {"value": 1, "components": [{"u": 3}, {"u_pct": 2}]}})
    >>> [part.variance for part in BudgetModel(budget=budget).contributions(200)]
    [9.0, 16.0]
    """

    budget: WrittenBudget
    name: Label | None = None
    """Of the saved budget that it was made from."""
    version: Count | None = None
    borrowed: dict[str, Borrowed] = Field(default={})
    """The terms of other methods as they stood, by the field of the component that asks for each."""

    @property
    def valid_range(self) -> tuple[float, float] | None:
        return self.budget.valid_range

    @property
    def nominal(self) -> float:
        """The result at the inputs' stated values."""
        return self._system.state().value

    def contributions(self, result: float) -> tuple[Contribution, ...]:
        """Independent terms whose variances sum to u² at `result`; the same ones, in one order, at every result.

        Correlated inputs form one term. A Monte Carlo budget has no such terms, so it gives the GUM's.
        Raises `InvalidInput` for a result that the model cannot give.
        """
        require_finite(result=result)
        return self._recent(result).contributions

    @cached_property
    def size(self) -> int:
        """Its inputs, numbers, operations and components. The time to read it at one result is in proportion."""
        return len(self._system.tape) + sum(map(len, self._system.sources))

    def affordable(self, wanted: int) -> int:
        """At how many of `wanted` results a table or figure should read it: fewer for a very large budget."""
        return min(wanted, max(_FEWEST_READINGS, _WORK // self.size))

    def extrapolates(self, result: float) -> bool:
        """Whether an input then lies outside the evidence for one of its components, or cannot be found at all."""
        try:
            return self._recent(result).extrapolated
        except InvalidInput:
            return True

    def table(self, result: float) -> BudgetTable:
        """The whole budget behind `contributions`."""
        linear = self.budget.model_copy(update={"method": "gum"}) if self.is_simulated else self.budget
        return propagate(linear, result=result, borrowed=self.borrowed)

    @property
    def is_simulated(self) -> bool:
        return self.budget.method == "monte_carlo"

    @cached_property
    def _recent(self) -> Callable[[float], _Solved]:
        """`_solved` with a small cache, since bands and figures ask for each result several times."""
        return lru_cache(maxsize=8)(self._solved)

    def _solved(self, result: float) -> _Solved:
        system = self._system
        state = system.state(None if self.budget.scaling else system.solve(result))
        sensitivities = kragten_sensitivities if self.budget.method == "kragten" else exact_sensitivities
        parts = combine(system, state, sensitivities(system, state)).contributions
        if (scale := system.scale(state, result)) != 1:
            require_in_range(scale, scale * max((part.variance for part in parts), default=0) ** 0.5)
            parts = [replace(part, variance=part.variance * scale**2) for part in parts]
        return _Solved(tuple(parts), any(extrapolations(state)))

    @cached_property
    def _system(self) -> System:
        return System(self.budget, self.borrowed)
