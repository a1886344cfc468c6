"""Run the worked examples in sample_data/examples, and write their page: python -m scripts.worked_examples."""

import json
import textwrap
from collections.abc import Iterator
from contextlib import closing
from dataclasses import dataclass
from decimal import Decimal
from tempfile import TemporaryDirectory
from typing import Any

from app.lab.calculations import calculations
from app.lab.common.context import Lab
from app.lab.common.rows import to_json
from app.lab.samples import load_samples
from app.settings import Settings
from app.validation import checked
from scripts import published_methods
from scripts.serving import ROOT

PAGE = ROOT / "docs" / "reference" / "worked-examples.md"
SOURCES = {
    path.name: json.loads(path.read_text(encoding="utf-8"))
    for path in sorted((ROOT / "sample_data" / "examples").glob("*.json"))
}

_HEAD = """# Worked examples

The worked examples of four publications, each with its printed figures beside Topdown's: first as
[whole methods](#methods-in-the-demo), then [step by step](#single-calculations). Topdown rounds nothing on the way, and
most small differences come from that. `python -m scripts.worked_examples` writes this page.
"""

_CALCULATIONS = """## Single calculations

In the tables that follow, a computed figure is **bold** where it does not round to the printed one, and the note under
the table says why.

Each example is a request in `sample_data/examples/`. Post its `request` to `/api/v1/calc/{calculation}`; for each of
its `levels`, add that level as `result`.

```sh
jq '.examples["a1"].request' sample_data/examples/chemistry.json |
  curl -H "Authorization: Bearer $KEY" --json @- http://127.0.0.1:8000/api/v1/calc/budget
```
"""


@dataclass(frozen=True)
class Figure:
    name: str
    printed: str
    computed: float

    @property
    def agrees(self) -> bool:
        """Within half a unit of the last printed digit."""
        printed = Decimal(self.printed)
        return abs(Decimal(self.computed) - printed) <= Decimal("0.5000001").scaleb(int(printed.as_tuple().exponent))

    def __str__(self) -> str:
        digits = len(Decimal(self.printed).as_tuple().digits) + 2
        text = f"{Decimal(f'{self.computed:.{digits}g}'):f}".replace("-", "−")
        return text if self.agrees else f"**{text}**"


def requests(example: dict[str, Any]) -> Iterator[tuple[str, dict[str, Any], dict[str, str]]]:
    """Each request of an example, after the words that tell it apart and before its printed figures."""
    if "printed" in example:
        yield "", example["request"], example["printed"]
    for level, printed in example.get("levels", {}).items():
        yield f" at {level}", {**example["request"], "result": float(level)}, printed


def figures(example: dict[str, Any]) -> Iterator[Figure]:
    calculation = calculations()[example["calculation"]]
    for suffix, request, printed in requests(example):
        reply = to_json(calculation.run(checked(calculation.request, request)))
        for path, text in printed.items():
            yield Figure(f"`{path}`{suffix}", text, pick(reply, path))


def pick(reply: Any, path: str) -> float:
    """A step of the dotted path is a field, a position in a list, or the `name` of a list's item."""
    for step in path.split("."):
        if isinstance(reply, list):
            reply = reply[int(step)] if step.isdigit() else next(item for item in reply if item["name"] == step)
        else:
            reply = reply[step]
    return float(reply)


def page(demo: Lab) -> str:
    lines = [_HEAD, published_methods.section(demo), _CALCULATIONS]
    for filename, source in SOURCES.items():
        lines += [f"### {source['title']}\n", textwrap.fill(f"{source['source']} File: `{filename}`.", 120), ""]
        lines += ["| Example | Where | Figure | Printed | Computed |", "| --- | --- | --- | --- | --- |"]
        for key, example in source["examples"].items():
            head = f"`{key}`: {example['title']} | {example['where']}"
            for figure in figures(example):
                lines.append(f"| {head} | {figure.name} | {figure.printed.replace('-', '−')} | {figure} |")
                head = " | "
        lines += ["", *_notes(source["examples"]), ""]
    return "\n".join(lines)


def _notes(examples: dict[str, Any]) -> Iterator[str]:
    """Examples with the same note share one item."""
    keys: dict[str, list[str]] = {}
    for key, example in examples.items():
        if "note" in example:
            keys.setdefault(example["note"], []).append(f"`{key}`")
    for note, named in keys.items():
        yield textwrap.fill(f"- {', '.join(named)}: {note}", 120, subsequent_indent="  ", break_on_hyphens=False)


if __name__ == "__main__":
    with TemporaryDirectory() as folder, closing(Lab(Settings(database_url=f"sqlite:///{folder}/demo.db"))) as lab:
        lab.migrate()
        load_samples(lab)
        PAGE.write_text(page(lab), encoding="utf-8")
