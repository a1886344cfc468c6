"""Everything that a formula can do. Each operation works alike on NumPy scalars and arrays."""

import math
import operator
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np


@dataclass(frozen=True)
class Operation:
    apply: Callable[..., Any]
    partials: tuple[Callable[..., Any], ...]
    """One for each argument, given the operation's result y and then its arguments."""
    cost: int = 1
    """Roughly its time beside that of an addition."""


def _side(difference: Any) -> Any:
    """±1; a floating-point error at 0, where abs, min and max have no derivative."""
    return difference / np.abs(difference)


NEGATE = Operation(operator.neg, (lambda y, a: -1.0,))
OPERATORS = {
    "+": Operation(operator.add, (lambda y, a, b: 1.0, lambda y, a, b: 1.0)),
    "-": Operation(operator.sub, (lambda y, a, b: 1.0, lambda y, a, b: -1.0)),
    "*": Operation(operator.mul, (lambda y, a, b: b, lambda y, a, b: a)),
    "/": Operation(operator.truediv, (lambda y, a, b: 1 / b, lambda y, a, b: -y / b)),
    "^": Operation(operator.pow, (lambda y, a, b: b * a ** (b - 1), lambda y, a, b: y * np.log(a)), 20),
}
_LN = Operation(np.log, (lambda y, a: 1 / a,), 10)
_LG = Operation(np.log10, (lambda y, a: 1 / (a * math.log(10)),), 10)
FUNCTIONS = {
    "sqrt": Operation(np.sqrt, (lambda y, a: 0.5 / y,), 2),
    "exp": Operation(np.exp, (lambda y, a: y,), 10),
    "ln": _LN,
    "log": _LN,
    "lg": _LG,
    "log10": _LG,
    "sin": Operation(np.sin, (lambda y, a: np.cos(a),), 20),
    "cos": Operation(np.cos, (lambda y, a: -np.sin(a),), 20),
    "tan": Operation(np.tan, (lambda y, a: 1 + y * y,), 20),
    "asin": Operation(np.arcsin, (lambda y, a: 1 / np.sqrt(1 - a * a),), 20),
    "acos": Operation(np.arccos, (lambda y, a: -1 / np.sqrt(1 - a * a),), 20),
    "atan": Operation(np.arctan, (lambda y, a: 1 / (1 + a * a),), 20),
    "abs": Operation(np.abs, (lambda y, a: _side(a),)),
    "min": Operation(np.minimum, (lambda y, a, b: (1 - _side(a - b)) / 2, lambda y, a, b: (1 + _side(a - b)) / 2)),
    "max": Operation(np.maximum, (lambda y, a, b: (1 + _side(a - b)) / 2, lambda y, a, b: (1 - _side(a - b)) / 2)),
}
