"""Calculations. Each module here declares one or more `Calculation`s, and routes and reference follow from them."""

from functools import cache
from typing import Any

from app.discovery import declared
from app.lab.calculations.declaration import Calculation


@cache
def calculations() -> dict[str, Calculation[Any, Any]]:
    return {calculation.name: calculation for calculation in declared(__name__, Calculation)}
