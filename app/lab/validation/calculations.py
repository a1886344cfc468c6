"""The single calculations in `sample_data/examples/`."""

from collections.abc import Iterator
from functools import partial
from typing import Any

from pydantic import Field

from app.i18n import Message, msg, quoted
from app.lab.calculations import calculations
from app.lab.common.rows import to_json
from app.lab.validation.checks import attempt, check, half_a_digit
from app.paths import bundled
from app.reports.validation import Example, Part
from app.schema import Strict
from app.validation import checked

SOURCES = "chemistry", "odour", "textiles", "wash-fastness"
"""Named, so that a file that is missing cannot shorten the record in silence."""


class WorkedExample(Strict):
    """A request with its printed figures, each under its dotted path in the reply."""

    title: Message
    where: str
    calculation: str
    request: dict[str, Any]
    printed: dict[str, str] = Field(default_factory=dict)
    levels: dict[str, dict[str, str]] = Field(default_factory=dict)
    """Printed figures of the same request with another `result`."""
    expected: dict[str, str] = Field(default_factory=dict)
    """The recomputed figure, where the printed one is not right to its last digit, under `PATH` or `PATH at LEVEL`."""
    tolerance: dict[str, str] = Field(default_factory=dict)
    """Where it is not half a unit of the last digit, as for a simulation."""
    print_is_wrong: bool = False
    note: Message | None = None

    def requests(self) -> Iterator[tuple[str | None, dict[str, Any], dict[str, str]]]:
        """Each request, after its level and before its printed figures."""
        if self.printed:
            yield None, self.request, self.printed
        for level, printed in self.levels.items():
            yield level, {**self.request, "result": float(level)}, printed


class Source(Strict):
    title: Message
    source: Message
    examples: dict[str, WorkedExample]


def read_source(name: str) -> Source:
    return Source.model_validate_json((bundled("sample_data") / "examples" / f"{name}.json").read_bytes())


def calculation_part(name: str) -> Part:
    source = read_source(name)
    basis = msg(
        "Single calculations from: {source} The expected figure is the printed one, unless that is wrong or was "
        "rounded on the way. Then it is recomputed from the source's data, and a remark says why.",
        source=source.source,
    )
    examples = [_work(key, example) for key, example in source.examples.items()]
    return Part(key=name, title=source.title, basis=basis, examples=examples)


def _work(key: str, example: WorkedExample) -> Example:
    checks, error = [], None
    for level, request, figures in example.requests():
        obtained, failure = attempt(partial(_calculate, example.calculation, request, list(figures)))
        error = error or failure
        for path, printed in figures.items():
            name = f"{path} at {level}" if level else path
            expected = example.expected.get(name, printed)
            tolerance = example.tolerance.get(name) or half_a_digit(expected)
            found = obtained[path] if obtained else None
            checks.append(check(path, level, found, printed=printed, expected=expected, tolerance=tolerance))
    return Example(
        key=key,
        title=example.title,
        where=quoted(example.where, "places"),
        checks=checks,
        note=example.note,
        print_is_wrong=example.print_is_wrong,
        error=error,
    )


def _calculate(name: str, request: dict[str, Any], paths: list[str]) -> dict[str, float]:
    calculation = calculations()[name]
    reply = to_json(calculation.run(checked(calculation.request, request)))
    return {path: _pick(reply, path) for path in paths}


def _pick(reply: Any, path: str) -> float:
    """A step of the dotted path is a field, a position in a list, or the `name` of a list's item."""
    for step in path.split("."):
        if isinstance(reply, list):
            reply = reply[int(step)] if step.isdigit() else next(item for item in reply if item["name"] == step)
        else:
            reply = reply[step]
    return float(reply)
