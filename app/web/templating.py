"""The Jinja environment. Everything is escaped, and every message is put into the visitor's language."""

import json
from functools import cache, partial
from pathlib import Path
from typing import Any

from jinja2 import Environment, FileSystemLoader, StrictUndefined

from app import __version__
from app.i18n import Message, citation, current_language, msg, translate
from app.lab.observations.observations import Observation
from app.reports import names, numbers
from app.reports.components import source_name
from app.reports.correction import correction_at
from app.reports.figures import svg
from app.reports.scales import meaning_of_u
from app.stats.rounding import round_result
from app.web import words
from app.web.addresses import address, static
from app.web.manual.library import manual_address
from app.web.manual.places import entry_of

_FILTERS = ("number", "plain", "beside", "signed", "percent", "degrees", "with_unit", "heading", "day", "moment")


@cache
def environment() -> Environment:
    jinja = Environment(
        loader=FileSystemLoader(Path(__file__).parent / "templates"),
        autoescape=True,
        undefined=StrictUndefined,
        finalize=_said,
        trim_blocks=True,
        lstrip_blocks=True,
        auto_reload=False,
    )
    jinja.filters |= {name: getattr(numbers, name) for name in _FILTERS}
    jinja.filters |= {
        "count": "{:,}".format,
        "said": _said,
        "as_json": _as_json,
        "citation": citation,
        "source_name": source_name,
        "reading": _reading,
        "field_name": lambda name: words.FIELDS.get(name, name),
    }
    jinja.globals |= {
        "_": msg,
        "language": current_language.get,
        "address": address,
        "static": static,
        "manual_address": manual_address,
        "entry_of": entry_of,
        "result_address": partial(address, "results"),
        "svg": svg,
        "names": names,
        "words": words,
        "correction_at": correction_at,
        "meaning_of_u": meaning_of_u,
        "round_result": round_result,
        "version": __version__,
    }
    return jinja


def _said(value: Any) -> Any:
    if isinstance(value, Message):
        return translate(value, current_language.get())
    return "" if value is None else value


def _as_json(value: Any, indent: int | None = 1) -> str:
    return json.dumps(value, ensure_ascii=False, indent=indent)


def _reading(result: Observation) -> str:
    if result.qualifier == "nd":
        return msg("not detected")
    return f"{result.qualifier or ''} {numbers.plain(result.value)}".strip()
