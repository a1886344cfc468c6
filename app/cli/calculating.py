"""Runs a calculation from the words of a command line, and prints its sheet."""

import json
import shlex
import sys
from collections.abc import Iterator, Mapping, Sequence
from contextlib import closing
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

import typer
from pydantic import TypeAdapter
from rich.table import Table as Columns
from rich.text import Text

from app.cli.terminal import console, explain, open_lab, say
from app.errors import InvalidInput
from app.i18n import Message, current_language, msg
from app.ingest.blocks.reading import LIMITS
from app.json_text import parse_json
from app.lab.calculations import calculations
from app.lab.common.context import Lab
from app.lab.worksheets.sheets import Sheet, Signing, sheet_file
from app.lab.worksheets.worksheets import (
    AnyCalculation,
    File,
    Worksheet,
    WorksheetRequest,
    example_request,
    work,
    work_on_stored,
)
from app.reports.document import Document, Facts, Table
from app.reports.formats import MEDIA_TYPES
from app.settings import Settings
from app.validation import checked
from app.web.calculation_form import option_groups, selection_group, single_fields
from app.web.forms import Field, Rows

_TRUTH = {"true": True, "yes": True, "1": True, "false": False, "no": False, "0": False}


@dataclass(frozen=True)
class Call:
    calculation: AnyCalculation
    words: Sequence[str]
    """The file and the options."""
    fields: Mapping[str, Any]
    """Of `WorksheetRequest`, from the command's own flags."""
    example: bool


def list_calculations(*, as_json: bool) -> None:
    titles = {name: say(each.title) for name, each in sorted(calculations().items())}
    if as_json:
        typer.echo(json.dumps([{"name": name, "title": title} for name, title in titles.items()], indent=2))
    else:
        _print_rows(list(titles.items()))


def describe_calculation(calculation: AnyCalculation) -> None:
    typer.echo("\n".join(say(line) for line in (calculation.title, calculation.purpose) if line))
    if calculation.layouts:
        typer.echo()
        _print_rows([(f"--layout {each.name}", say(each.description)) for each in calculation.layouts])
        typer.echo(f"\n{example_request(calculation).table or ''}".rstrip())
    rows = []
    for part in (part for group in option_groups(calculation) for part in group.fields):
        if isinstance(part, Rows):
            detail = json.dumps([dict.fromkeys((field.name for field in part.fields), "…")], ensure_ascii=False)
        else:
            choices = [
                f"{value} ({say(label)})" if value else say(label) for value, label in (part.choices or {}).items()
            ]
            detail = " | ".join(choices) or say(part.hint or "")
        rows.append((f"--{part.name.replace('_', '-')}", say(part.label), detail))
    typer.echo()
    _print_rows(rows)


def run(call: Call, report: Path | None, *, as_json: bool) -> None:
    format = next((each for each in MEDIA_TYPES if report and report.suffix.lower() == f".{each}"), None)
    if report and not format:
        raise InvalidInput("bad_option", msg("The report's name must end in .pdf, .xlsx or .html."))
    try:
        worksheet, signing = _worked(call, report)
    except InvalidInput as error:
        explain(error)
        for line in _suggested_flags(error):
            typer.echo(f"  {line}", err=True)
        raise typer.Exit(1) from None
    language = current_language.get()
    if report and format:
        report.write_bytes(sheet_file(worksheet, format, language, signing).content)
    if as_json:
        result = TypeAdapter(call.calculation.result).dump_json(worksheet.result, by_alias=True, indent=2)
        sys.stdout.buffer.write(result + b"\n")
    else:
        sheet = Sheet.of(worksheet, language)
        _print_sheet(sheet, sheet.document(language, signing))
    sys.stdout.flush()
    for warning in worksheet.result.warnings:
        typer.echo(say(msg("{whole}: {part}", whole=msg("Warning"), part=warning.message)), err=True)


def _worked(call: Call, report: Path | None) -> tuple[Worksheet, Signing]:
    calculation = call.calculation
    stored = bool(call.fields["method"] and calculation.stored)
    groups = [*option_groups(calculation, stored=stored), *([selection_group(calculation, {})] if stored else [])]
    path, options = _parsed(call.words, single_fields(groups))
    example = example_request(calculation) if call.example else WorksheetRequest()
    request = checked(WorksheetRequest, {**call.fields, "table": example.table, "options": example.options | options})
    if path and (request.method or call.example):
        raise InvalidInput("conflicting_options", msg("Give only one of a file, --stored and --example."))
    if request.method:
        with open_lab(existing=True) as lab:
            return work_on_stored(lab, calculation, request.method, request), Signing.of(lab, None)
    file = None
    if path == "-":
        file = File("-", sys.stdin.buffer.read(LIMITS.max_bytes + 1))
    elif path:
        if report and report.exists() and report.samefile(path):
            raise InvalidInput("bad_option", msg("The report would overwrite the data. Give it another name."))
        with Path(path).open("rb") as opened:
            file = File(Path(path).name, opened.read(LIMITS.max_bytes + 1))
    with closing(Lab(Settings())) as lab:
        return work(calculation, request, file), Signing.of(lab, None)


def _parsed(words: Sequence[str], fields: Mapping[str, Field]) -> tuple[str | None, dict[str, Any]]:
    """The file, and the options as `name=value`, `--name value`, `--name` or `--no-name`."""
    paths, rest = [], list(words)
    options: dict[str, Any] = {}
    while rest:
        word = rest.pop(0)
        written, equals, text = word.removeprefix("--").partition("=")
        name = written.replace("-", "_")
        if not word.startswith("--") and (not equals or Path(word[:250]).is_file()):
            paths.append(word)
        elif equals:
            _put(options, name, _value(name, text, fields.get(name)))
        elif (flag := fields.get(name.removeprefix("no_"))) and flag.kind in ("flag", "checkbox"):
            said = _TRUTH[rest.pop(0).lower()] if rest and rest[0].lower() in _TRUTH else True
            _put(options, flag.name, said == (flag.name == name))
        elif rest:
            _put(options, name, _value(name, rest.pop(0), fields.get(name)))
        else:
            raise InvalidInput("missing_field", msg("{field} needs a value.", field=word))
    if len(paths) > 1:
        raise InvalidInput(
            "bad_option", msg("{word!r} is a second file. Write an option as name=value.", word=paths[1])
        )
    return next(iter(paths), None), options


def _value(name: str, text: str, field: Field | None) -> Any:
    """An option's value, as the form reads it. JSON gives what the form has no single control for."""
    if text.startswith(("[", "{")) or text == "null":
        return parse_json(text.encode(errors="replace"), Message(name))
    if field is None:
        return text
    if field.kind in ("flag", "checkbox"):
        return _TRUTH.get(text.lower(), text)
    return replace(field, label=name).parsed(text.replace(",", ";") if name in _LISTS_OF_NAMES else text)


_LISTS_OF_NAMES = ("terms", "group_by", "rules", "within", "lab_factors", "sample_factors")
"""Here a comma separates too. Elsewhere it may be part of a label, or a decimal mark."""


def _put(options: dict[str, Any], name: str, value: Any) -> None:
    """Set an option by its dotted name.

    A list that is given again goes on. Anything else that is given twice is refused.
    """
    step, _, rest = name.partition(".")
    if rest and isinstance(inner := options.setdefault(step, {}), dict):
        _put(inner, rest, value)
    elif isinstance(options.get(name), list) and isinstance(value, list):
        options[name] += value
    elif step in options:
        raise InvalidInput("repeated_field", msg("{field} is given twice.", field=name))
    else:
        options[name] = value


def _suggested_flags(error: InvalidInput) -> Iterator[str]:
    problem = error.problems[0]
    for place, choice in enumerate(filter(None, (problem.suggestion, *problem.alternatives))):
        words: list[str] = []
        for name, value in choice.items():
            if isinstance(value, bool):
                words.append(f"--{name}" if value else f"--no-{name}")
            else:
                words += [
                    word for each in (value if isinstance(value, list) else [value]) for word in (f"--{name}", each)
                ]
        flags = shlex.join(words)
        yield say(msg("or:  {flags}", flags=flags) if place else msg("try: {flags}", flags=flags))


def _print_sheet(sheet: Sheet, document: Document) -> None:
    typer.echo(" · ".join(say(part) for part in (sheet.worksheet.calculation.title, sheet.worksheet.subject) if part))
    for block in (*sheet.tables, *sheet.working, *(each for each in sheet.data if isinstance(each, Facts))):
        typer.echo()
        if isinstance(block, Facts):
            _print_rows([(say(name), say(document.say(value))) for name, value in block.known])
        elif isinstance(block, Table):
            if block.caption:
                typer.echo(say(block.caption))
            rows = [[say(document.say(cell)) for cell in row] for row in (block.headings, *block.rows)]
            _print_rows(rows, block.numeric)


def _print_rows(rows: Sequence[Sequence[str]], right: Sequence[bool] = ()) -> None:
    table = Columns(box=None, show_header=False, pad_edge=False)
    for place in range(len(rows[0]) if rows else 0):
        table.add_column(justify="right" if right and right[place] else "left", overflow="fold")
    for row in rows:
        table.add_row(*map(Text, row))
    out = console()
    with out.capture() as captured:
        out.print(table)
    typer.echo("\n".join(line.rstrip() for line in captured.get().splitlines()))
