"""A method's approved U as bands."""

from dataclasses import dataclass
from typing import Annotated

from pydantic import Field

from app.errors import InvalidInput
from app.i18n import msg
from app.lab.context import Lab
from app.lab.lookup import in_force
from app.schema import Notice, Number, Record, Strict
from app.stats.evaluation.bands import Band, bands


class BandOptions(Strict):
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
    bands: list[Band]
    warnings: tuple[Notice, ...]


def bands_of(lab: Lab, key: str, options: BandOptions) -> Bands:
    basis = in_force(lab, key)
    low = _first(options.low, basis.settings.range_low, basis.curve.low)
    high = _first(options.high, basis.settings.range_high, basis.curve.high)
    table = bands(basis.curve, low, high, tolerance_pct=options.tolerance_pct, percent=options.percent)
    return Bands(method=key, unit=basis.unit, evaluation_id=basis.evaluation_id, bands=table, warnings=basis.warnings)


def _first(*ends: float | None) -> float:
    for end in ends:
        if end is not None:
            return end
    raise InvalidInput("range_needed", msg("Give low and high, or the method's working range."), column="low")
