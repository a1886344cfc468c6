"""Holds one figure against the expected one."""

import math
from collections.abc import Callable
from decimal import Decimal
from typing import TypeVar

from app.errors import TopdownError
from app.i18n import Message
from app.reports.validation import Check

T = TypeVar("T")

_BINARY_NOISE = Decimal("1.0000002")
"""A figure exactly half a digit away, such as 0.125 printed as 0.13, still agrees."""


def check(
    figure: str, at: str | None, obtained: float | None, *, printed: str | None, expected: str, tolerance: str
) -> Check:
    if obtained is not None and not math.isfinite(obtained):
        obtained = None
    passed = obtained is not None and abs(Decimal(obtained) - Decimal(expected)) <= Decimal(tolerance) * _BINARY_NOISE
    return Check(
        figure=figure, at=at, printed=printed, expected=expected, tolerance=tolerance, obtained=obtained, passed=passed
    )


def half_a_digit(figure: str) -> str:
    """Half a unit of a figure's last digit."""
    return f"{Decimal(5).scaleb(int(Decimal(figure).as_tuple().exponent) - 1):f}"


def attempt(work: Callable[[], T]) -> tuple[T | None, Message | None]:
    """What the work returns, or else why it failed. A broken installation must still leave a record."""
    try:
        return work(), None
    except TopdownError as refusal:
        return None, refusal.problems[0].message
    except Exception as error:
        return None, Message(f"{type(error).__name__}: {error}")
