"""Write the list of calculations from their declarations: python -m scripts.list_calculations."""

import re
from typing import Any

from app.lab.calculations import calculations
from app.lab.calculations.declaration import Calculation
from app.web.manual.document import slug
from scripts.serving import ROOT

PAGE = ROOT / "docs" / "reference" / "calculations.md"

_HEAD = """## The calculations

| Name | Gives | Stored kinds that it reads |
| --- | --- | --- |
"""
_SECTION = re.compile(r"^## (.+)\n\n`([a-z-]+)` ", re.MULTILINE)
"""A calculation's section of the statistics pages begins with its name."""


def page() -> str:
    """The page as it is written, with its last section made anew."""
    written = PAGE.read_text(encoding="utf-8").partition(_HEAD.partition("\n")[0])[0]
    sections = {
        name: f"statistics/{path.name}#{slug(heading)}"
        for path in (PAGE.parent / "statistics").glob("*.md")
        for heading, name in _SECTION.findall(path.read_text(encoding="utf-8"))
    }
    return written + _HEAD + "".join(_row(calculation, sections) for _, calculation in sorted(calculations().items()))


def _row(calculation: Calculation[Any, Any], sections: dict[str, str]) -> str:
    if calculation.name not in sections:
        raise LookupError(f"No section of a page in docs/reference/statistics begins with `{calculation.name}`")
    kinds = ", ".join(calculation.stored.kinds) if calculation.stored else "none"
    return f"| [`{calculation.name}`]({sections[calculation.name]}) | {calculation.title} | {kinds} |\n"


if __name__ == "__main__":
    PAGE.write_text(page(), encoding="utf-8")
