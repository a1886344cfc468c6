"""What an evaluation gives. These records are stored, so a new field needs a default."""

from dataclasses import dataclass, field, replace
from datetime import datetime
from typing import Literal

from app.i18n import Message
from app.schema import Notice, Record
from app.stats._display import as_markdown
from app.stats.evaluation.curve import Component, Curve, Prediction, Term
from app.stats.evaluation.recipe import Approach
from app.stats.evaluation.scope import FACTORS, Factor, Scope, Widest
from app.stats.level_model import LevelModel
from app.stats.result import Result

Severity = Literal["info", "warning", "serious"]
BiasSource = Literal["crm", "pt", "recovery"]
Purpose = Literal["precision", "bias", "check"]


@dataclass(frozen=True, kw_only=True)
class Finding(Record):
    code: str
    """Stable, for programs."""
    severity: Severity
    """`serious`: deal with this before relying on U. `warning`: U stands, on weak ground. `info`: context."""
    message: Message
    action: Message
    """What to do about it."""
    evidence: dict[str, int | float] = field(default_factory=dict)
    material: str | None = None
    observation_ids: tuple[int, ...] = ()
    """The results at issue, 20 at most."""
    scope: Scope | None = None
    """The group that it concerns, unless it concerns all."""


@dataclass(frozen=True, kw_only=True)
class Step(Record):
    """One line of the calculation: `formula` = `working` = `value`."""

    label: Message
    formula: str
    """In symbols, such as `U = k × u`."""
    working: str
    """The right-hand side in numbers, such as `2 × 3.196`."""
    value: float | None
    """None for infinite degrees of freedom."""


@dataclass(frozen=True, kw_only=True)
class LevelComponent(Record):
    name: str
    label: Message
    s: float
    """For a single result."""
    df: float | None
    """Of the mean square that shows it."""


@dataclass(frozen=True, kw_only=True)
class LotMean(Record):
    lot: str | None
    runs: int
    mean: float


@dataclass(frozen=True, kw_only=True)
class LevelPrecision(Record):
    """What one material, or one band of routine samples, shows of precision, whatever the approach."""

    kind: str
    material: str | None
    n: int
    runs: int
    mean: float
    s: float
    """Of a reported value: a mean of `replicates` results in one run."""
    s_pct: float | None
    df: float | None
    components: tuple[LevelComponent, ...]
    autocorrelation: float
    """Between successive runs; 0 unless significant."""
    effective_runs: float
    """The number of independent runs that would fix the mean as well."""
    lots: tuple[LotMean, ...]
    """The last 20 lots of the material."""
    used: bool
    """Whether it counts as evidence on precision."""


@dataclass(frozen=True, kw_only=True)
class BiasItem(Record):
    """One reference material, PT round or recovery."""

    source: BiasSource
    material: str | None
    measured_at: datetime | None
    """Of its last result."""
    n: int
    mean: float
    reference: float
    u_reference: float | None
    bias: float
    bias_pct: float | None
    u: float | None
    """Standard uncertainty of `bias`, from the precision and the reference value."""
    zeta: float | None
    """`bias` over `u`."""
    used: bool
    """False for a cross-check."""


@dataclass(frozen=True, kw_only=True)
class FittedModel(LevelModel):
    """The precision of a reported value against level."""

    reason: Message
    p_value: float | None
    """Of the test that it fits every level."""


@dataclass(frozen=True, kw_only=True)
class Use(Record):
    """Results that served the same purposes, or none for the same reason."""

    kind: str
    material: str | None
    """None also for routine samples, PT rounds and recoveries, which are listed by kind."""
    used_for: tuple[Purpose, ...]
    """`check`: U does not rest on them, but was held against them."""
    reason: Message | None
    """Why U does not rest on them."""
    n: int
    observation_ids: tuple[int, ...]


@dataclass(frozen=True, kw_only=True)
class Track(Record):
    """How the errors of one material, or of all routine samples, PT rounds or recoveries, lay against U."""

    kind: str
    material: str | None
    n: int
    within: int
    errors: tuple[float, ...]
    """In multiples of U to three decimals, oldest first: at most 100, evenly spread."""
    times: tuple[float | None, ...]
    """Of `errors`, in POSIX seconds."""
    scope: Scope | None = None
    """The group against whose U they were held."""


@dataclass(frozen=True, kw_only=True)
class TrackRecord(Record):
    """How many of the laboratory's own reported values lay within U. About 95 % should."""

    n: int
    within: int
    within_pct: float
    tracks: tuple[Track, ...]


@dataclass(frozen=True, kw_only=True)
class Group(Record):
    """One matrix, one instrument or one pair of them, in an evaluation that gives a U for each."""

    scope: Scope
    assessment: "Assessment | None" = None
    refusal: Notice | None = None
    """Why it has no U."""


@dataclass(frozen=True, kw_only=True)
class Assessment(Result):
    approach: Approach
    replicates: int
    unit: str | None
    """Of its levels and uncertainties: the method's or, on a log scale, log₁₀ of that."""
    n: int
    """The number of results that were given."""
    typical: Prediction
    """At the level with the most evidence."""
    predictions: tuple[Prediction, ...]
    components: tuple[Component, ...]
    """At the typical level."""
    findings: tuple[Finding, ...]
    """The most severe first."""
    curve: Curve
    levels: tuple[LevelPrecision, ...]
    level_model: FittedModel | None
    bias_from: BiasSource | None
    bias_corrected: bool
    bias_evidence: tuple[BiasItem, ...]
    """The last 100 items of each source."""
    steps: tuple[Step, ...]
    """The calculation in order, ending with U at the typical level."""
    correction: Term | None = None
    """With `bias_corrected`: the bias, with its sign, that reported results must have had taken off."""
    edition: int = 1
    """Of the calculation. Another edition may give another U for the same results."""
    account: tuple[Use, ...] = ()
    """Every result that was given, once."""
    track_record: TrackRecord | None = None
    """Of the results that U came from."""
    replay: TrackRecord | None = None
    """Of later runs, against the U that `auto` gives from the runs before them."""
    review_within_days: int | None = None
    """Given if the evidence spans too short a period for the usual review interval."""
    groups: tuple[Group, ...] = ()
    """With `by` in the recipe. `typical` and `predictions` are then the widest U of any group at each level, and
    `levels`, `level_model` and `bias_evidence` are in the groups alone."""
    scope: Scope | None = None
    """The group that is widest at the typical level. `curve`, `components` and `correction` are its own."""

    def _repr_markdown_(self) -> str:
        shown = "approach", "replicates", "unit", "n", "typical", "predictions", "components", "findings"
        told = {finding.code for finding in self.findings}
        others = tuple(warning for warning in self.warnings if warning.code not in told)
        return as_markdown(replace(self, warnings=others), only=(*shown, "warnings"))

    @property
    def by(self) -> tuple[Factor, ...]:
        return tuple(factor for factor in FACTORS if self.scope and self.scope.of(factor))

    def parts(self, scope: Scope | None = None) -> dict[Scope, "Assessment"]:
        """The groups with a U that a result of this scope may belong to. Without groups, the whole stands for one."""
        if not self.groups:
            return {Scope(): self}
        return {g.scope: g.assessment for g in self.groups if g.assessment and g.scope.fits(scope or Scope())}

    def widest(self, scope: Scope | None = None) -> Widest:
        """The widest of the curves of `parts`, at each level."""
        return Widest(tuple(each.curve for each in self.parts(scope).values()))
