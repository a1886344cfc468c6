"""The uncertainty of a result at any level: all that a look-up needs from an evaluation."""

import math
from collections.abc import Iterable
from dataclasses import dataclass
from typing import Literal

from app.errors import InvalidInput
from app.i18n import Message, msg
from app.schema import Record
from app.stats._distributions import satterthwaite, t_two_sided
from app.stats.level_model import LevelModel

ENOUGH_DF = 20
"""From these effective degrees of freedom up, k is 2."""

Family = Literal["precision", "bias", "type_b", "budget"]


@dataclass(frozen=True, kw_only=True)
class Prediction(Record):
    level: float
    u: float
    k: float
    expanded: float
    expanded_pct: float | None
    """None at zero and on an interval scale."""
    df: float | None
    """Effective degrees of freedom; None if infinite."""
    extrapolated: bool
    """The level lies outside the evidence or the method's working range."""


@dataclass(frozen=True, kw_only=True)
class Component(Record):
    name: str
    label: Message
    family: Family
    u: float
    share_pct: float
    """Of the combined variance."""
    df: float | None


@dataclass(frozen=True, kw_only=True)
class Shape(Record):
    """How a term grows with the size of the result. It never falls."""

    model: LevelModel
    held_below: float = 0.0
    """Below this size the model keeps its value."""
    relative_above: float | None = None
    """Above this size the term grows in proportion to the result."""

    def at(self, size: float) -> float:
        pivot = self.relative_above
        if pivot is not None and size > pivot:
            return self.model.predict(max(pivot, self.held_below)) * size / pivot
        return self.model.predict(max(size, self.held_below))


ABSOLUTE = Shape(model=LevelModel(model="constant", s0=1.0))
PERCENT = Shape(model=LevelModel(model="proportional", s1=0.01))


@dataclass(frozen=True, kw_only=True)
class Term(Record):
    """One standard uncertainty: `factor` times `shape`."""

    name: str
    label: Message
    family: Family
    factor: float
    shape: Shape
    df: float | None = None
    joint: bool = False
    """Terms that rest on the same mean squares count as one, with the curve's `joint_df`."""


@dataclass(frozen=True, kw_only=True)
class Curve(Record):
    """u(x) = √Σ term(x)², with Welch–Satterthwaite degrees of freedom (JCGM 100:2008, 5.1 and G.4).

    >>> curve = Curve(terms=(Term(name="run", label=Message("Run"), family="precision", factor=3, shape=PERCENT),))
    >>> curve.predict(200).expanded
    12.0
    """

    terms: tuple[Term, ...]
    joint_df: float | None = None
    k: float | None = None
    """A fixed coverage factor. Without one, k is 2 from 20 degrees of freedom up and Student's t below."""
    floor: float = 0.0
    """Below this size of result the absolute uncertainty holds."""
    low: float | None = None
    high: float | None = None
    """Outside `low` to `high` a prediction is extrapolated."""
    mirrored: bool = False
    """The evidence holds negative levels, so a negative result counts by its size and not as a low one."""
    scale: Literal["ratio", "interval"] = "ratio"

    def predict(self, level: float) -> Prediction:
        variances = self.variances(level)
        u, df = math.sqrt(sum(v for v, _ in variances)), satterthwaite(variances)
        k = self.k or coverage_factor(df)
        percent = 100 * k * u / abs(level) if level and self.scale == "ratio" else math.inf
        return Prediction(
            level=float(level),
            u=u,
            k=k,
            expanded=k * u,
            expanded_pct=percent if math.isfinite(percent) else None,
            df=df,
            extrapolated=(self.low is not None and level < self.low) or (self.high is not None and level > self.high),
        )

    def components(self, level: float) -> tuple[Component, ...]:
        """Each term's part in the uncertainty at this level."""
        total, size = sum(v for v, _ in self.variances(level)), self.size(level)
        parts = [(t.name, t.label, t.family, t.factor * t.shape.at(size), t.df) for t in self.terms]
        return tuple(
            Component(name=name, label=label, family=family, u=u, share_pct=100 * u * u / total, df=df)
            for name, label, family, u, df in parts
        )

    def size(self, level: float) -> float:
        """The magnitude at which the terms are read for this result."""
        return max(abs(level) if self.mirrored else level, self.floor)

    def ceiling(self, low: float, high: float) -> float:
        """A bound that U does not exceed anywhere from `low` to `high`; it tightens as they draw together.

        No variance falls as the result moves away from zero, so each lies between its values at the ends and at
        zero. That bounds u from above and the degrees of freedom from below.
        """
        ends = list(zip(*(self.variances(x) for x in (low, high, min(max(0.0, low), high))), strict=True))
        most = [(max(v for v, _ in each), each[0][1]) for each in ends]
        least, total = sum(min(v for v, _ in each) for each in ends), sum(v for v, _ in most)
        df = satterthwaite(most)
        if df is not None:
            df = max(df * (least / total) ** 2, min(each for _, each in most if each is not None))
        return (self.k or coverage_factor(df)) * math.sqrt(total)

    def variances(self, level: float) -> list[tuple[float, float | None]]:
        """The independent parts of u², each with its degrees of freedom."""
        size, joint = self.size(level), 0.0
        parts: list[tuple[float, float | None]] = []
        try:
            for term in self.terms:
                u = term.factor * term.shape.at(size)
                if term.joint:
                    joint += u * u
                else:
                    parts.append((u * u, term.df))
        except OverflowError:
            joint = math.inf
        parts.append((joint, self.joint_df))
        _check(level, (v for v, _ in parts))
        return parts


def coverage_factor(df: float | None) -> float:
    """2 from 20 degrees of freedom up, and the two-sided 95 % point of Student's t below."""
    return 2.0 if df is None or df >= ENOUGH_DF - 1e-9 else t_two_sided(0.95, df)


def _check(level: float, variances: Iterable[float]) -> None:
    if not (math.isfinite(level) and 0 < sum(variances) < math.inf):
        message = msg("The evaluation gives no uncertainty for a result of {level:g}.", level=level)
        raise InvalidInput("level_out_of_reach", message)
