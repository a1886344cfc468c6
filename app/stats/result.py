"""What every statistical result carries."""

from dataclasses import dataclass

from app.schema import Notice, Record


@dataclass(frozen=True, kw_only=True)
class Result(Record):
    clause: str
    """The standard and clause that the calculation follows."""
    warnings: tuple[Notice, ...] = ()
