"""Calculations that turn a result and its uncertainty into a statement for a report."""

from typing import Annotated, Self

from pydantic import Field, model_validator

from app.errors import InvalidInput
from app.i18n import msg
from app.lab.calculations.declaration import Calculation
from app.schema import Number, Positive, Probability, Strict
from app.stats.conformity import Conformity, DecisionRule, conformity
from app.stats.near_zero import NearZero, NearZeroMethod, near_zero
from app.stats.rounding import Rounded, RoundingMode, round_result

DegreesOfFreedom = Annotated[Positive, Field(ge=0.5)]


class RoundRequest(Strict):
    """Round U to one or two digits and the value to the same place, or both to a fixed interval, on decimal digits."""

    value: Number
    expanded: Positive
    digits: Annotated[int, Field(strict=True, ge=1, le=2)] = 2
    """Significant digits of U."""
    mode: RoundingMode = "half_even"
    """For U alone: the value is always rounded half to even."""
    interval: Positive | None = None
    """Round both to a multiple of this, such as 0.1, 0.5 or 10. It takes precedence over `digits`."""


class ConformityRequest(Strict):
    """Judge a result against one or two limits, and give the probability that the true value conforms."""

    value: Number
    expanded: Positive
    k: Positive = 2
    """The coverage factor of `expanded`."""
    lower: Number | None = None
    upper: Number | None = None
    rule: DecisionRule = "simple"
    """`guarded` makes the decision conditional within a guard band on either side of a limit."""
    guard_factor: Positive = 1
    """The guard band as a multiple of U."""
    df: DegreesOfFreedom | None = None
    """Degrees of freedom of the uncertainty; without them the distribution is normal."""


class NearZeroRequest(Strict):
    """The value and interval to report near a natural limit, such as 0 or 100 %."""

    value: Number
    u: Positive
    df: DegreesOfFreedom | None = None
    method: NearZeroMethod = "classical"
    coverage: Probability = 0.95
    k: Positive | None = None
    """A coverage factor, instead of `coverage`."""
    lower: Number | None = 0
    """The lowest possible true value; null if there is none."""
    upper: Number | None = None
    """The highest possible true value, such as 100 for a purity in percent."""

    @model_validator(mode="after")
    def _k_or_coverage(self) -> Self:
        if self.k is not None and "coverage" in self.model_fields_set:
            raise InvalidInput("k_and_coverage", msg("Give k or coverage, not both."), column="k")
        return self


ROUND = Calculation(
    name="round",
    title="Round a result and its expanded uncertainty",
    request=RoundRequest,
    result=Rounded,
    run=lambda request: round_result(**dict(request)),
    example={"value": 548.7, "expanded": 13.41, "mode": "up"},
)
CONFORMITY = Calculation(
    name="conformity",
    title="Conformity with specification limits",
    request=ConformityRequest,
    result=Conformity,
    run=lambda request: conformity(**dict(request)),
    example={"value": 70, "expanded": 8.36, "upper": 75, "rule": "guarded"},
)
NEAR_ZERO = Calculation(
    name="near-zero",
    title="Interval near zero or another natural limit",
    request=NearZeroRequest,
    result=NearZero,
    run=lambda request: near_zero(**dict(request)),
    example={"value": 0.005, "u": 0.01, "df": 5, "method": "bayesian"},
)
