"""Write the manual's page of worked examples from a validation's record: python -m scripts.worked_examples."""

import textwrap
from collections.abc import Iterable, Iterator
from itertools import groupby

from app.lab.validation.calculations import SOURCES, read_source
from app.lab.validation.record import validate
from app.reports.numbers import number
from app.reports.validation import Check, Example, Part, Validation
from app.settings import Settings
from scripts.serving import ROOT

PAGE = ROOT / "docs" / "reference" / "worked-examples.md"

_HEAD = """# Worked examples

Topdown is held against {examples} calculations and {methods} whole methods from four publications.
[`topdown validate`](../explanation/assessor.md#validating-the-software) runs them, and its record lists every figure,
with a remark wherever it differs from print. Most differences arise because Topdown rounds nothing on the way.

## Methods in the demo

`topdown demo` holds each as a method, evaluated by its source's route. They are approved to show the sources, whatever
their findings: `shrinkage-within-check`, for one, leaves out the variation between washes. *By `auto`* is U from the
printed results alone. The recipes, and notes on each difference, are in `sample_data/published/methods.json`.

| Method | Source | Route | At | Printed U | By that route | By `auto` |
| --- | --- | --- | --- | --- | --- | --- |"""

_WRONG = """
## Printed results that are wrong

Each key names an example in `sample_data/examples/`, whose `request` can be posted to `/api/v1/calc/{calculation}`. The
figures are the printed one, then the right one.
"""


def page(record: Validation) -> str:
    parts = {part.key: part for part in record.parts}
    counts = {"examples": sum(len(parts[name].examples) for name in SOURCES), "methods": len(parts["methods"].examples)}
    lines = [_HEAD.format(**counts), *_methods(parts["methods"], parts["auto"]), _WRONG]
    for name in SOURCES:
        lines += [f"### {parts[name].title}\n", _fill(read_source(name).source), "", *_mistakes(parts[name]), ""]
    return "\n".join(lines)


def _methods(by_route: Part, by_auto: Part) -> Iterator[str]:
    """A method with many levels shows its first and its last."""
    auto = {example.key: example.checks for example in by_auto.examples}
    for example in by_route.examples:
        checks = example.checks if len(example.checks) == 1 else [example.checks[0], example.checks[-1]]
        cells = [", ".join(each.at for each in checks), ", ".join(each.printed for each in checks)]
        cells += [_obtained(checks), _obtained(auto.get(example.key, []))]
        yield f"| `{example.key}` | {example.where} | {example.title} | {' | '.join(cells)} |"


def _obtained(checks: Iterable[Check]) -> str:
    return ", ".join(number(check.obtained, 3) for check in checks)


def _mistakes(part: Part) -> Iterator[str]:
    """Neighbours with the same note share an item, which shows a figure of the first."""
    for note, group in groupby((each for each in part.examples if each.print_is_wrong), lambda each: each.note):
        first, *others = group
        keys = ", ".join(f"`{each.key}`" for each in (first, *others))
        worst = _telling(first)
        yield _fill(f"- {keys} ({first.where}): `{worst.figure}` {worst.printed} → {worst.expected}. {note}", "  ")


def _telling(example: Example) -> Check:
    """U if that is wrong, or else the figure that is furthest off."""
    wrong = [check for check in example.checks if check.printed != check.expected]
    return max(wrong, key=lambda each: (each.figure == "expanded", abs(float(each.printed) / float(each.expected) - 1)))


def _fill(text: str, indent: str = "") -> str:
    return textwrap.fill(text, 120, subsequent_indent=indent, break_on_hyphens=False)


if __name__ == "__main__":
    PAGE.write_text(page(validate(Settings())), encoding="utf-8")
