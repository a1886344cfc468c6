"""A document as one HTML file that loads nothing else."""

import base64
import hashlib
from functools import cache
from pathlib import Path

from jinja2 import Environment, StrictUndefined, Template
from markupsafe import Markup

from app.reports.document import Document, Facts, Formula, Paragraph, Table
from app.reports.figures import svg

_HERE = Path(__file__).parent
_STYLE = (_HERE / "page.css").read_text(encoding="utf-8")
_STYLE_HASH = base64.b64encode(hashlib.sha256(_STYLE.encode()).digest()).decode()

POLICY = f"default-src 'none'; style-src 'sha256-{_STYLE_HASH}'; img-src data:; base-uri 'none'; form-action 'none'"
"""The content security policy. The file repeats it, so that it still holds once the file is saved."""


def write_html(document: Document) -> bytes:
    return (
        _template().render(document=document, say=document.say, svg=svg, style=Markup(_STYLE), policy=POLICY).encode()
    )


@cache
def _template() -> Template:
    environment = Environment(autoescape=True, undefined=StrictUndefined, trim_blocks=True)
    for kind in Facts, Formula, Paragraph, Table:
        environment.tests[kind.__name__.lower()] = lambda value, kind=kind: isinstance(value, kind)
    return environment.from_string((_HERE / "page.html").read_text(encoding="utf-8"))
