"""Write the list of calculations from their declarations: python -m scripts.list_calculations."""

from typing import Any

from app.lab.calculations import calculations
from app.lab.calculations.declaration import Calculation
from scripts.serving import ROOT

PAGE = ROOT / "docs" / "reference" / "calculations.md"

_HEAD = """## The calculations

| Name | Gives | Layouts of a table | Stored kinds that it reads | Formula and example |
| --- | --- | --- | --- | --- |
"""


def page() -> str:
    """The page as it is written, with its last section made anew."""
    written = PAGE.read_text(encoding="utf-8").partition(_HEAD.partition("\n")[0])[0]
    return written + _HEAD + "".join(_row(calculation) for _, calculation in sorted(calculations().items()))


def _row(calculation: Calculation[Any, Any]) -> str:
    kinds = ", ".join(calculation.stored.kinds) if calculation.stored else "none"
    layouts = ", ".join(f"`{layout.name}`" for layout in calculation.layouts) or "none"
    requests = f"/calc/{calculation.name}\n", f"/analyses/{calculation.name}\n"
    links = [
        f"[{text.partition(chr(10))[0].lstrip('# ')}](statistics/{path.name})"
        for path in sorted((PAGE.parent / "statistics").glob("*.md"))
        if (text := path.read_text(encoding="utf-8")) and any(request in text for request in requests)
    ]
    if not links:
        raise LookupError(f"No page in docs/reference/statistics has an example of {calculation.name}")
    return f"| `{calculation.name}` | {calculation.title} | {layouts} | {kinds} | {', '.join(links)} |\n"


if __name__ == "__main__":
    PAGE.write_text(page(), encoding="utf-8")
