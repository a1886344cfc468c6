"""Finds what sits at the top of a checkout and inside the package in a wheel."""

from pathlib import Path
from typing import Literal

PACKAGE = Path(__file__).parent


def bundled(name: Literal["migrations", "sample_data", "docs", "README.md"]) -> Path:
    in_wheel = PACKAGE / "_bundled" / name
    return in_wheel if in_wheel.exists() else PACKAGE.parent / name
