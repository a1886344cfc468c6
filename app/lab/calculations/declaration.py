"""How a calculation is declared."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from typing import Any, Generic, Literal, TypeVar

from app.i18n import msg
from app.schema import Notice, Strict
from app.stats.observations import Kind, Observations
from app.stats.reference_results import apart_by_reference
from app.stats.result import Result

RequestT = TypeVar("RequestT", bound=Strict)
ResultT = TypeVar("ResultT", bound=Result)

SAMPLE = ("kind", "material", "lot")
"""Results that differ in one of these are not of the same sample, so their difference is no measurement error."""


@dataclass
class StoredRows:
    """What `FromStore.build` works on: the selected numeric results (at least one) and the caller's choices."""

    observations: Observations
    group_by: tuple[str, ...]
    options: Mapping[str, Any]
    """The request fields that the caller gave."""
    scale: Literal["ratio", "interval"] = "ratio"
    unit: str | None = None
    warnings: list[Notice] = field(default_factory=list)
    """Added to the reply."""

    def __post_init__(self) -> None:
        self.observations, notices = apart_by_reference(self.observations)
        self.warnings += notices

    def one_sample(self) -> Observations:
        """The results, for a calculation that assumes one sample. Warns if they are of several."""
        apart = [factor for factor in SAMPLE if factor not in self.group_by]
        samples = int(self.observations.codes(*apart).max()) + 1
        if samples > 1:
            message = msg(
                "The results are of {n} different materials or lots, whose differences count as spread here. "
                "Choose one with select.",
                n=samples,
            )
            self.warnings.append(Notice("mixed_materials", message))
        return self.observations

    def groups_within_samples(self) -> list[list[float]]:
        """Values by `group_by`, never putting different samples in one group."""
        return [group.tolist() for group in self.observations.groups(*SAMPLE, *self.by_instrument(self.group_by))]

    def by_instrument(self, factors: tuple[str, ...]) -> tuple[str, ...]:
        """With `instrument` added where a run spans several, whose difference is no repeatability."""
        rows = self.observations
        if "run" not in factors or "instrument" in factors or (rows.labels("kind") == "replicate").all():
            return factors
        if rows.codes(*SAMPLE, *factors, "instrument").max() == rows.codes(*SAMPLE, *factors).max():
            return factors
        message = msg("Some runs span several instruments, and count once for each.")
        self.warnings.append(Notice("runs_by_instrument", message))
        return (*factors, "instrument")


@dataclass(frozen=True, kw_only=True)
class FromStore:
    """How a method's stored results become a calculation's request."""

    build: Callable[[StoredRows], Mapping[str, Any]]
    """Returns request fields as plain JSON values. Fields that the caller gave take precedence."""
    data_fields: tuple[str, ...]
    """Request fields that the stored-data route does not accept. It takes all the others, as optional."""
    kinds: tuple[Kind, ...]
    """Unless the caller selects a kind, the first of these that the method has is used."""
    all_kinds: bool = False
    """Use all of `kinds` together."""
    group_by: tuple[str, ...] | None = None
    """The default grouping; None if the calculation takes none."""
    example_method: str
    """A method in the sample data on which `example` works."""
    example: Mapping[str, Any] = field(default_factory=dict)


@dataclass(frozen=True, kw_only=True)
class Calculation(Generic[RequestT, ResultT]):
    name: str
    title: str
    """One line for the reference. The request class's docstring is the longer description."""
    request: type[RequestT]
    result: type[ResultT]
    run: Callable[[RequestT], ResultT]
    example: Mapping[str, Any]
    stored: FromStore | None = None
