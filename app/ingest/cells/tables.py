"""Reads the cells of one planned table."""

from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, field, replace

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
from xlsxwriter.utility import xl_col_to_name

from app.errors import InvalidInput, Problem
from app.ingest.cells.body import Body
from app.ingest.cells.dates import DateRules
from app.ingest.cells.fields import FieldReader
from app.ingest.cells.grades import with_grades
from app.ingest.cells.numbers import Surroundings
from app.ingest.cells.result_rows import Results, read_results
from app.ingest.formats.grid import Book, Mask
from app.ingest.options import ReadOptions
from app.ingest.structure.headings import Heading, not_overruled
from app.ingest.structure.plan import TablePlan
from app.stats.grades import Grades


@dataclass(frozen=True)
class Context:
    """What holds for all of a file's tables."""

    book: Book
    filename: str | None
    options: ReadOptions
    timezone: str
    several_sheets: bool
    """That hold results."""
    graded: Mapping[str, Grades] = field(default_factory=dict)


@dataclass(frozen=True, eq=False)
class ReadTable:
    plan: TablePlan
    headings: Sequence[Heading]
    """Those that the caller did not overrule."""
    reader: FieldReader
    results: Results
    rows: pa.Table
    """The results' fields, with the sheet, row and column where a person finds each."""

    def refuse_bad_numbers(self, needed: Mask) -> None:
        with placed(self.plan):
            self.results.refuse_bad_numbers(needed, self.reader)


def read_table(plan: TablePlan, context: Context) -> ReadTable:
    """Read a planned table's cells into one row for each result.

    The table must have a result. The caller's `kind` is left to the next stage.
    """
    options, sheet, head = context.options, plan.table.sheet, plan.table.head
    reader = FieldReader(
        DateRules(
            *(options.date_order, context.timezone, head.chinese, head.german),
            *(sheet.counts_from_1904, context.filename or ""),
        ),
        Surroundings(options.decimal, set(), head.german, context.book.separator == "," or plan.verbatim),
        verbatim=plan.verbatim,
    )
    with placed(plan):
        headings = not_overruled(plan.headings, options, among_sheets=context.several_sheets)
        above = [replace(heading, row=None) for heading in headings] if plan.table.source_rows else headings
        defaults = {name: text for name, text in options.defaults().items() if name != "kind"}
        results = with_grades(read_results(Body.of(plan), reader, above, defaults), context.graded)
    fields = results.fields | _runs_of_rows(plan, results) | _places(plan, results)
    filled = {name: each for name, each in fields.items() if name == "value" or each.null_count < len(each)}
    return ReadTable(plan, headings, reader, results, pa.table(filled))


def _runs_of_rows(plan: TablePlan, results: Results) -> dict[str, pa.Array]:
    """A `run` field for rows of replicates that need one; otherwise nothing.

    Replicates side by side were measured together. If nothing else tells their rows apart, each row is a run.
    """
    body = results.body
    if {"run", "measured_at"} & results.fields.keys() or not any("replicate" in slot.gives for slot in body.results):
        return {}
    names = [
        slot.body.identities()[body.places]
        for slot in plan.slots
        if slot.role in ("method", "material", "level", "lab")
    ]
    if names and len(np.unique(np.column_stack(names), axis=0)) == len(body.places):
        return {}
    counter = body.cells_of("counter")
    runs = pa.array(np.arange(1, len(body.rows) + 1)).cast(pa.string())
    if (
        counter
        and counter.column.filled.all()
        and counter.column.identities().max() + 1 == len(body.rows)
        and counter.column.lengths.max() < 20
    ):
        runs = counter.column.texts.take(counter.column.codes)
    return {"run": runs.take(results.origin)}


def _places(plan: TablePlan, results: Results) -> dict[str, pa.Array]:
    name, lines = plan.table.sheet.name, plan.table.source_rows
    places = {} if name is None else {"sheet": pa.repeat(name, len(results.origin))}
    if lines:
        rows = np.array([lines[slot.position] + 1 for slot in results.body.results])
        letters = pa.array(map(xl_col_to_name, (results.body.rows - 1).tolist()), pa.string())
        places |= {"row": pa.array(rows[results.across], pa.int64()), "column": pc.take(letters, results.origin)}
    return places


@contextmanager
def placed(plan: TablePlan) -> Iterator[None]:
    """Gives problems their sheet, and turns those of a transposed table back."""
    lines = {slot.title: plan.table.source_rows[slot.position] + 1 for slot in plan.slots if plan.table.source_rows}

    def with_place(problem: Problem) -> Problem:
        if problem.row and problem.column in lines:
            problem = replace(problem, row=lines[problem.column], column=xl_col_to_name(problem.row - 1))
        return replace(problem, sheet=plan.table.sheet.name)

    try:
        yield
    except InvalidInput as error:
        raise InvalidInput.of([with_place(problem) for problem in error.problems]) from None
