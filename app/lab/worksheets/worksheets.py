"""Gets a calculation's data from where the caller has them, and works it."""

import hashlib
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Annotated, Any

from pydantic import Field

from app.errors import InvalidInput, Problem
from app.i18n import current_language, msg, quoted
from app.ingest.blocks.block import BlockOptions, unused_columns
from app.ingest.blocks.layouts import Data, choose_layout
from app.ingest.blocks.reading import LIMITS, read_block
from app.ingest.blocks.roles import numbers_the_rows
from app.ingest.vocabulary.units import same_unit
from app.json_text import parse_json
from app.lab.calculations import calculations
from app.lab.calculations.analyses import calculate, from_stored_results, stored_request
from app.lab.calculations.declaration import Calculation
from app.lab.calculations.terms import term
from app.lab.common.context import Lab
from app.lab.common.rows import found
from app.lab.worksheets.inputs import block_table, stored_table
from app.reports.document import Table
from app.schema import Label, Notice, Strict
from app.stats.result import Result
from app.validation import checked

AnyCalculation = Calculation[Any, Any]


class WorksheetRequest(Strict):
    """A calculation on a `table`, on the stored results of a `method`, or on its `options` alone."""

    table: Annotated[str, Field(max_length=LIMITS.max_bytes)] | None = None
    """Cells as copied from a spreadsheet, or CSV."""
    reading: BlockOptions = BlockOptions()
    method: Label | None = None
    options: dict[str, Any] = Field(default={})
    """Fields of the calculation's request. With `method`, also `select` and `group_by`."""
    title: Label | None = None
    """What the data are of."""
    unit: Label | None = None
    """Of the results, where the table names none. Nothing is converted."""


@dataclass(frozen=True)
class File:
    name: str
    content: bytes


@dataclass(frozen=True, kw_only=True)
class Worksheet:
    calculation: AnyCalculation
    request: Strict
    """The calculation's own."""
    result: Result
    """With the warnings of reading the data."""
    subject: str | None = None
    unit: str | None = None
    names: Sequence[str] = ()
    """Of the groups."""
    source: Sequence[tuple[str, str]] = ()
    """Where the data came from."""
    layout: str | None = None
    """How the table was read."""
    data: Table | None = None
    options: Mapping[str, Any]
    """All else that the result rests on, defaults included."""


def calculation_named(name: str) -> AnyCalculation:
    return found(calculations().get(name), msg("calculation"), name)


def table_fields(calculation: AnyCalculation) -> set[str]:
    """The fields of the request that a table gives."""
    return {name for layout in calculation.layouts for name in layout.fills}


def example_request(calculation: AnyCalculation) -> WorksheetRequest:
    """Return the calculation's example, with the words of its table in the current language."""
    language = current_language.get()
    rows = (row.split("|") for row in calculation.example_table.split("\n"))
    table = "\n".join("\t".join(quoted(cell, "examples").in_language(language) for cell in row) for row in rows) or None
    given = table_fields(calculation) if table else ()
    return WorksheetRequest(table=table, options={n: v for n, v in calculation.example.items() if n not in given})


def work(calculation: AnyCalculation, request: WorksheetRequest, file: File | None = None) -> Worksheet:
    """Run a calculation on the file, or else on the request's table.

    Either may also hold the calculation's request as JSON.
    """
    content = file.content if file else request.table if request.table and request.table.strip() else None
    source = [(msg("File"), file.name), ("SHA-256", hashlib.sha256(file.content).hexdigest())] if file else []
    subject = request.title or (file.name if file else None)
    if content is None or (written := _as_request(calculation, content)) is not None:
        own = _own_request(calculation, {**((written or {}) if content else {}), **request.options})
        result, options = calculate(calculation, own), own.model_dump()
        return Worksheet(
            calculation=calculation,
            request=own,
            result=result,
            subject=subject,
            unit=request.unit,
            source=source,
            options=options,
        )
    if not calculation.layouts:
        raise InvalidInput("no_table", msg("This calculation takes no table. Give its figures as options."))
    if twice := sorted(table_fields(calculation) & request.options.keys()):
        raise InvalidInput("repeated_field", msg("{field} is given twice.", field=twice[0]))
    block = read_block(content, request.reading, every_row=all(each.names_rows for each in calculation.layouts))
    layout = choose_layout(block, calculation.layouts, request.options)
    data = layout.read(block, request.options)
    if request.unit and data.unit and not same_unit(request.unit, data.unit):
        message = msg("The table is in {found}, not in {unit}.", found=data.unit, unit=request.unit)
        raise InvalidInput("unit_mismatch", message)
    try:
        own = checked(calculation.request, {**data.fields, **request.options})
        result = calculate(calculation, own)
    except InvalidInput as error:
        raise InvalidInput.of([_of_the_table(each, calculation) for each in error.problems]) from None
    return Worksheet(
        calculation=calculation,
        request=own,
        result=_warned(result, [*block.notices, *data.notices, *_passed_over(data)]),
        subject=subject,
        unit=data.unit or request.unit,
        names=data.names,
        source=source,
        layout=layout.description,
        data=block_table(data),
        options=own.model_dump(exclude=table_fields(calculation)),
    )


def work_on_stored(lab: Lab, calculation: AnyCalculation, key: str, request: WorksheetRequest) -> Worksheet:
    if calculation.stored is None or request.table:
        message = msg("Give either a table or a method, and a method only to a calculation that reads stored results.")
        raise InvalidInput("conflicting_options", message, column="method")
    asked = checked(stored_request(calculation.name), request.options)
    own, rows = from_stored_results(lab, key, calculation, asked)
    chosen = asked.model_dump(exclude=set(calculation.request.model_fields), by_alias=True)
    built = table_fields(calculation)
    options = {name: value for name, value in own.model_dump(exclude=built).items() if not _is_long(value)}
    return Worksheet(
        calculation=calculation,
        request=own,
        result=_warned(calculate(calculation, own), rows.warnings),
        subject=request.title or key,
        unit=rows.unit,
        names=rows.names,
        source=[(msg("Method"), key), (msg("Time zone"), lab.settings.timezone)],
        data=stored_table(rows.observations, lab.zone),
        options=chosen | options,
    )


def _as_request(calculation: AnyCalculation, content: bytes | str) -> dict[str, Any] | None:
    """A JSON object that names a field of the request. Any other JSON is a table."""
    raw = content.encode(errors="replace") if isinstance(content, str) else content.removeprefix(b"\xef\xbb\xbf")
    if not raw.lstrip().startswith(b"{"):
        return None
    LIMITS.check_bytes(len(raw))
    parsed = parse_json(raw, msg("The request"))
    return parsed if parsed.keys() & calculation.request.model_fields.keys() else None


def _own_request(calculation: AnyCalculation, fields: Mapping[str, Any]) -> Strict:
    needed = {name for name, field in calculation.request.model_fields.items() if field.is_required()}
    if calculation.layouts and (not fields or needed & table_fields(calculation) - fields.keys()):
        raise InvalidInput("no_table", msg("This calculation needs a table of data."))
    own: Strict = checked(calculation.request, fields)
    return own


def _of_the_table(problem: Problem, calculation: AnyCalculation) -> Problem:
    """Return the problem with the table named in place of the request's field that it filled."""
    for param in "field", "name":
        first, *steps = str(problem.message.params.get(param)).split(".")
        if first in table_fields(calculation):
            label: str = msg("The table")
            for step in steps:
                part = msg("entry {n}", n=int(step) + 1) if step.isdecimal() else term(step, {}, otherwise=step).label
                label = msg("{whole}: {part}", whole=label, part=part)
            return replace(problem, message=problem.message.with_params(**{param: label}))
    return problem


def _is_long(value: Any) -> bool:
    """Whether a value is a long list of plain values, such as a limit for each point, which the result shows."""
    return isinstance(value, list) and len(value) > 20 and not isinstance(value[0], dict)


def _warned(result: Result, notices: Sequence[Notice]) -> Result:
    return replace(result, warnings=(*notices, *result.warnings))


def _passed_over(data: Data) -> Iterator[Notice]:
    """Columns of numbers that were not read, and cells with a word for a missing result."""
    columns = [each for each in data.block.columns if each not in data.used and each.has_numbers]
    if unused := [each.title for each in columns if not numbers_the_rows(each)]:
        yield unused_columns(unused)
    read = [each for each in data.used if each in data.block.numbers_read]
    if gaps := sum(bool(cell.text) and cell.is_gap for each in read for cell in each.cells):
        yield Notice("gaps", msg("Cells that say there is no result were passed over: {n}.", n=gaps))
