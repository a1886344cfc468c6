"""What is refused although every cell could be read."""

from collections.abc import Iterator, Sequence
from itertools import groupby

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from app.errors import InvalidInput, Problem
from app.i18n import msg
from app.ingest.formats.grid import MAX_PROBLEMS, as_mask
from app.ingest.structure.plan import TablePlan
from app.ingest.table import EXPORTED

_MINUTE = 60_000_000


def once_per_cause(problems: Sequence[Problem]) -> list[Problem]:
    """One problem for each sentence about a column, and one for each thing that options can settle."""
    causes: dict[object, Problem] = {}
    for problem in sorted(problems, key=lambda problem: problem.row or 0):
        cause = (
            repr(problem.suggestion) if problem.suggestion else (problem.sheet, problem.column, str(problem.message))
        )
        causes.setdefault((problem.code, cause), problem)
    return list(causes.values())[:MAX_PROBLEMS]


def missing_method(rows: pa.Table, plan: TablePlan, filename: str | None) -> Iterator[InvalidInput]:
    """Yield a refusal if any result has no method. `rows` are those to be stored from this table."""
    names, sheet = rows["method"] if "method" in rows.column_names else pa.nulls(len(rows)), plan.table.sheet
    if not names.null_count:
        return
    message = msg("The method is not stated. Give method, or add a column for it.")
    row = rows["row"][int(np.argmax(as_mask(names.is_null())))].as_py()
    column = next((slot.title for slot in plan.slots if slot.role == "method"), "method")
    choices: list[dict[str, object]] = [{"method": stem[:200]}] if (stem := (filename or "").rpartition(".")[0]) else []
    if names.null_count < len(names) and not plan.verbatim:
        message = msg("{field} is empty. Give {field}, or fill_down=true if it is the one above.", field="method")
        choices = [{"fill_down": True}]
    elif sheet.name and not plan.verbatim:
        message = msg(
            "The method is not stated. Give method, or sheet_names=method if each sheet is named after its own."
        )
        choices.insert(len(choices) if sheet.name.startswith("Sheet") else 0, {"sheet_names": "method"})
    is_placed = plan.verbatim or names.null_count < len(names)
    yield InvalidInput("missing_method", message, row if is_placed else None, column, sheet.name).suggesting(*choices)


def duplicate_id(rows: pa.Table) -> Iterator[InvalidInput]:
    """Yield a refusal if two different results share an id.

    An id names one result of a method. A second row with it would be lost, or taken for a correction.
    """
    if not {"id", "method"} <= set(rows.column_names):
        return
    keys = rows.select(["method", "id"]).filter(rows["id"].is_valid())
    if len(keys.group_by(keys.column_names, use_threads=False).aggregate([])) == len(keys):
        return
    content = [name for name in EXPORTED if name in rows.column_names]
    numbered = rows.append_column("place", pa.array(np.arange(len(rows)))).filter(rows["id"].is_valid())
    versions = numbered.group_by(content, use_threads=False).aggregate([("place", "min")])
    firsts = versions.group_by(["method", "id"], use_threads=False).aggregate([("place_min", "min")])
    if len(later := np.setdiff1d(versions["place_min"].to_numpy(), firsts["place_min_min"].to_numpy())):
        row = rows.slice(int(later[0]), 1).to_pylist()[0]
        message = msg(
            "The id {id!r} is used for two different results. If the column names samples, map it to material in a "
            "profile.",
            id=row["id"],
        )
        yield InvalidInput("duplicate_id", message, row["row"], "id", row.get("sheet"))


def twin_sheets(rows: pa.Table) -> Iterator[InvalidInput]:
    """Yield a refusal if several sheets hold the same measurements.

    Instruments write one batch to several sheets, such as before and after dilution. Only one holds its results.
    """
    keys = ["method", "material", "measured_at"]
    if not {"sheet", *keys} <= set(rows.column_names) or pc.count_distinct(rows["sheet"]).as_py() < 2:
        return
    if pc.count_distinct(rows["measured_at"].cast(pa.int64()).to_numpy() // _MINUTE % 1440).as_py() < 3:
        return
    keys += [name for name in ("instrument", "lab", "lot", "run") if name in rows.column_names]
    measured = rows.group_by(keys, use_threads=False).aggregate([("sheet", "distinct")])["sheet_distinct"]
    shared = measured.filter(pc.greater(pc.list_value_length(measured), 1))
    if 2 * len(shared) > len(measured):
        names = [name for name, _ in groupby(shared[0].as_py())]
        message = msg(
            "The sheets {names} hold the same measurements. Give sheet to say which has the results.",
            names=", ".join(names),
        )
        yield InvalidInput("ambiguous_sheet", message).suggesting(*({"sheet": name} for name in names))
