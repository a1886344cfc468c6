"""Saved budgets, calibration templates and instruments' calibrations. No row of any ever changes."""

from typing import Any

from sqlalchemy import Column, Date, ForeignKey, Index, Integer, Table, Text, UniqueConstraint

from app.store.tables.base import Id, Json, created, metadata, primary_key


def _versioned(name: str, *columns: Column[Any]) -> Table:
    return Table(
        name,
        metadata,
        primary_key(),
        Column("name", Text, nullable=False),
        Column("version", Integer, nullable=False),
        Column("definition", Json, nullable=False),
        *columns,
        *created(),
        UniqueConstraint("name", "version"),
    )


# `sources` lists the methods from which the budget takes terms.
budgets = _versioned("budgets", Column("sources", Json))
calibration_templates = _versioned("calibration_templates")

calibrations = Table(
    "calibrations",
    metadata,
    primary_key(),
    Column("template_id", Id, ForeignKey("calibration_templates.id"), nullable=False),
    Column("template", Text, nullable=False),
    Column("template_version", Integer, nullable=False),
    Column("instrument", Text, nullable=False),
    Column("calibrated_on", Date, nullable=False),
    Column("outside_requirement", Integer, nullable=False),
    Column("above_third", Integer, nullable=False),
    Column("software_version", Text, nullable=False),
    Column("result", Json, nullable=False),
    *created(),
    Index(None, "instrument", "id"),
)
