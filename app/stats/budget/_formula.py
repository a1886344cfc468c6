"""The formula language. Text becomes steps on a tape, and nothing in it ever reaches Python's own evaluator.

sum     = product {("+" | "-") product}
product = signed {("*" | "/") signed}
signed  = ("+" | "-") signed | atom ["^" signed]
atom    = number | name | function "(" sum {"," sum} ")" | "(" sum ")"
"""

import math
import re
from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np

from app.errors import InvalidInput
from app.i18n import msg
from app.stats.budget._operations import FUNCTIONS, NEGATE, OPERATORS, Operation
from app.stats.budget._tape import Place, Step, Tape

MAX_DEPTH = 50
NAME = re.compile(r"[^\W\d]\w*")

_TOKEN = re.compile(
    rf"(?P<number>(?:[0-9]+\.?[0-9]*|\.[0-9]+)(?:[eE][-+]?[0-9]+)?)|(?P<name>{NAME.pattern})|(?P<sign>\*\*|\S)"
)
_SPELLINGS = {"**": "^", "×": "*", "·": "*", "÷": "/", "−": "-", "（": "(", "）": ")", "，": ","}
_CONSTANTS = {"pi": math.pi, "π": math.pi}


@dataclass(frozen=True)
class _Token:
    kind: str | None
    text: str
    place: Place


class Expression:
    """One formula, split into tokens."""

    def __init__(self, text: str, field: str) -> None:
        self.tokens = [
            _Token(found.lastgroup, _SPELLINGS.get(found[0], found[0]), Place(field, found.start() + 1))
            for found in _TOKEN.finditer(text)
        ]
        self.tokens.append(_Token("end", "", Place(field, len(text) + 1)))
        pairs = zip(self.tokens, self.tokens[1:], strict=False)
        words = [(token.text, after.text == "(") for token, after in pairs if token.kind == "name"]
        self.names = {word for word, called in words if not called}
        self.functions = {word for word, called in words if called}

    def compile(self, tape: Tape, names: Mapping[str, int]) -> int:
        """Add the formula to `tape`, given the slot of each name, and return the slot of its value."""
        parser = _Parser(self.tokens, tape, names)
        slot = parser.sum()
        parser.expect("")
        return slot


class _Parser:
    def __init__(self, tokens: list[_Token], tape: Tape, names: Mapping[str, int]) -> None:
        self.ahead = tokens[::-1]
        self.tape = tape
        self.names = names
        self.depth = 0

    def take(self, *signs: str) -> _Token | None:
        return self.ahead.pop() if self.ahead[-1].text in signs else None

    def expect(self, sign: str) -> None:
        if not self.take(sign):
            raise _unexpected(self.ahead[-1])

    def emit(self, operation: Operation, token: _Token, *arguments: int) -> int:
        return self.tape.add(Step(operation, arguments, token.place))

    def sum(self) -> int:
        left = self.product()
        while sign := self.take("+", "-"):
            left = self.emit(OPERATORS[sign.text], sign, left, self.product())
        return left

    def product(self) -> int:
        left = self.signed()
        while sign := self.take("*", "/"):
            left = self.emit(OPERATORS[sign.text], sign, left, self.signed())
        return left

    def signed(self) -> int:
        if self.depth > MAX_DEPTH:
            cause = msg("the formula is nested more than {limit} deep.", limit=MAX_DEPTH)
            raise self.ahead[-1].place.error("formula_too_deep", cause)
        self.depth += 1
        if sign := self.take("+", "-"):
            slot = self.signed() if sign.text == "+" else self.emit(NEGATE, sign, self.signed())
        else:
            slot = self.atom()
            if sign := self.take("^"):
                slot = self.emit(OPERATORS["^"], sign, slot, self.signed())
        self.depth -= 1
        return slot

    def atom(self) -> int:
        token = self.ahead.pop()
        if token.kind == "number":
            if math.isinf(float(token.text)):
                raise token.place.error("formula_undefined", msg("the number is too large."))
            return self.tape.add(np.float64(token.text))
        if token.kind == "name":
            return self.call(token) if self.take("(") else self.quantity(token)
        if token.text != "(":
            raise _unexpected(token)
        slot = self.sum()
        self.expect(")")
        return slot

    def quantity(self, token: _Token) -> int:
        if token.text in self.names:
            return self.names[token.text]
        if token.text in _CONSTANTS:
            return self.tape.add(np.float64(_CONSTANTS[token.text]))
        raise token.place.error("unknown_name", msg("{name!r} is not an input or an intermediate.", name=token.text))

    def call(self, token: _Token) -> int:
        if token.text not in FUNCTIONS:
            cause = msg("{name!r} is not a function. These are: {known}.", name=token.text, known=", ".join(FUNCTIONS))
            raise token.place.error("unknown_function", cause)
        operation, arguments = FUNCTIONS[token.text], [self.sum()]
        while self.take(","):
            arguments.append(self.sum())
        self.expect(")")
        if len(arguments) != len(operation.partials):
            cause = msg("the number of arguments of {name} must be {n}.", name=token.text, n=len(operation.partials))
            raise token.place.error("formula_syntax", cause)
        return self.emit(operation, token, *arguments)


def _unexpected(token: _Token) -> InvalidInput:
    if token.kind == "end":
        return token.place.error("formula_syntax", msg("the formula ends too early; a term or a bracket is missing."))
    if token.kind == "sign":
        return token.place.error("formula_syntax", msg("{text!r} cannot stand here.", text=token.text))
    return token.place.error("formula_syntax", msg("an operator is missing before {text!r}.", text=token.text))
