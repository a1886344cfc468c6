"""Runs every check, and writes the record."""

from datetime import datetime
from itertools import count
from pathlib import Path
from typing import Literal
from zoneinfo import ZoneInfo

from pydantic import TypeAdapter

from app.i18n import current_language
from app.lab.validation.calculations import SOURCES, calculation_part
from app.lab.validation.installation import installation
from app.lab.validation.methods import method_parts
from app.reports.formats import Format, write
from app.reports.validation import Validation, validation_document
from app.settings import Settings


def validate(settings: Settings) -> Validation:
    """Of the settings, only the laboratory's name and time zone are used."""
    parts = [*map(calculation_part, SOURCES), *method_parts()]
    outcomes = [check.passed for part in parts for check in part.checks]
    return Validation(
        made_at=datetime.now(ZoneInfo(settings.timezone)).replace(microsecond=0),
        laboratory=settings.laboratory,
        installation=installation(),
        parts=parts,
        passed=outcomes.count(True),
        failed=outcomes.count(False),
    )


def save(record: Validation, folder: Path, format: Format | Literal["json"]) -> Path:
    """Write the record, in the current language, to a new file. One that has its name already gets a number."""
    language = current_language.get()
    name = f"validation-{record.installation.version}-{record.made_at:%Y-%m-%d}"
    if format == "json":
        content = TypeAdapter(Validation).dump_json(record, indent=2)
    else:
        content = write(validation_document(record, language), format, name).content
    numbers = count(2)
    path = folder / f"{name}-{language}.{format}"
    while True:
        try:
            with path.open("xb") as file:
                file.write(content)
            return path
        except FileExistsError:
            path = folder / f"{name}-{language}-{next(numbers)}.{format}"
