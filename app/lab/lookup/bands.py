"""A method's approved U as bands."""

import math
from collections.abc import Callable
from dataclasses import dataclass
from typing import Annotated

from pydantic import Field

from app.errors import InvalidInput
from app.i18n import msg
from app.lab.common.context import Lab
from app.lab.lookup.in_force import Methods
from app.lab.lookup.lookup import ScopeQuery
from app.schema import Notice, Number, Record
from app.stats.evaluation.bands import Band, bands
from app.stats.evaluation.curve import Curve

_NOT_SYMMETRIC = msg(
    "On a log scale no ± in the method's unit is right, so errorvalue is empty. Divide and multiply a result by "
    "factor. It holds no Poisson term."
)
_CAVEATS = {
    "log": [Notice("not_symmetric", _NOT_SYMMETRIC)],
    "ordinal": [
        Notice("not_symmetric", msg("A range of grades stops at the ends of the scale, which ± does not show."))
    ],
}


class BandOptions(ScopeQuery):
    low: Number | None = None
    """By default the start of the method's working range, or else of the evidence."""
    high: Number | None = None
    """By default the end of the method's working range, or else of the evidence."""
    tolerance_pct: Annotated[float, Field(ge=1, le=100)] = 10.0
    """How much U may vary within a band. Less gives more bands."""
    percent: bool = True
    """False gives only absolute figures."""


@dataclass(frozen=True, kw_only=True)
class Bands(Record):
    method: str
    unit: str | None
    evaluation_id: int
    matrix: str | None
    """With `instrument`, the group whose U this is. Null where the bands are for all, or the widest of several."""
    instrument: str | None
    replicates: int
    bias_corrected: bool
    bands: list[Band]
    warnings: tuple[Notice, ...]


def bands_of(lab: Lab, key: str, options: BandOptions) -> Bands:
    basis = Methods(lab, [key]).in_force(key)
    evaluation, choice = basis.evaluation, basis.evaluation.choose(options.scope)
    starts = [_inward(curve, curve.low, math.ceil) for curve in choice.widest.curves if curve.low is not None]
    ends = [_inward(curve, curve.high, math.floor) for curve in choice.widest.curves if curve.high is not None]
    stated_low = basis.settings.range_low
    if evaluation.scale == "log" and stated_low is not None and stated_low <= 0:
        stated_low = None
    if starts and ends and min(starts) >= max(ends):  # a figure that is stated at one level spans no range
        starts, ends = [], []
    low = _first(options.low, stated_low, min(starts, default=None))
    high = _first(options.high, basis.settings.range_high, max(ends, default=None))
    return Bands(
        method=key,
        unit=basis.unit,
        evaluation_id=evaluation.evaluation_id,
        matrix=_only({scope.matrix for scope in choice.scopes}),
        instrument=_only({scope.instrument for scope in choice.scopes}),
        replicates=evaluation.replicates,
        bias_corrected=evaluation.bias_corrected,
        bands=bands(choice.widest, low, high, tolerance_pct=options.tolerance_pct, percent=options.percent),
        warnings=(*basis.warnings(choice), *_CAVEATS.get(evaluation.scale, ())),
    )


def _only(names: set[str | None]) -> str | None:
    return names.pop() if len(names) == 1 else None


def _inward(curve: Curve, end: float, rounded: Callable[[float], int]) -> float:
    """An end of the evidence, to the decimal place at which a result there is reported. For grades, of the scale."""
    if curve.grades:
        own = curve.grades.lowest if rounded is math.ceil else curve.grades.highest
        return end if own is None else own
    if curve.scale == "log":
        places = 2 - math.floor(end)
        return round(rounded(round(10.0 ** (end + places), 6)) / 10.0**places, places)
    if not (expanded := curve.expanded(end)):
        return end
    places = 1 - math.floor(math.log10(expanded))
    return round(rounded(round(end * 10.0**places, 6)) / 10.0**places, places)


def _first(*ends: float | None) -> float:
    for end in ends:
        if end is not None:
            return end
    raise InvalidInput("range_needed", msg("Give low and high, or the method's working range."), column="low")
