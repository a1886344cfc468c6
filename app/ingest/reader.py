"""Read a file or a list of records into a checked table. So far: long tables under the fields' own names."""

import csv
import io
import json
from collections.abc import Mapping, Sequence
from datetime import datetime
from typing import Any
from zoneinfo import ZoneInfo

import pyarrow as pa

from app.errors import InvalidInput
from app.i18n import msg
from app.ingest.limits import Limits
from app.ingest.options import ReadOptions
from app.ingest.table import SCHEMA, Preview, PreviewRow, Reading, SheetPreview, Table


def read_file(data: bytes, *, filename: str | None, options: ReadOptions, timezone: str, limits: Limits) -> Table:
    limits.check_bytes(len(data))
    text = data.decode("utf-8-sig", "replace")
    if text.lstrip().startswith("["):
        return _read(json.loads(text), 1, "json", options, timezone)
    return _read(list(csv.DictReader(io.StringIO(text))), 2, "csv", options, timezone)


def read_records(records: Sequence[Mapping[str, Any]], *, options: ReadOptions, timezone: str, limits: Limits) -> Table:
    limits.check_results(len(records))
    return _read(records, 1, "records", options, timezone)


def preview(data: bytes, *, filename: str | None, options: ReadOptions, limits: Limits) -> Preview:
    lines = csv.reader(data.decode("utf-8-sig", "replace").splitlines()[:50])
    rows = tuple(PreviewRow(row=row, cells=tuple(cells)) for row, cells in enumerate(lines, 1))
    return Preview(format="csv", sheets=(SheetPreview(rows=rows),))


def _read(records: Sequence[Mapping[str, Any]], first: int, form: str, options: ReadOptions, timezone: str) -> Table:
    rows = []
    for number, record in enumerate(records, first):
        cells: dict[str, Any] = dict(options.defaults())
        cells |= {name: cell for name, cell in record.items() if cell not in ("", None)}
        row: dict[str, Any] = {"row": number}
        further = dict(cells.pop("attributes", {}))
        for name, cell in cells.items():
            name = "measured_at" if name == "date" else name
            try:
                if name not in SCHEMA.names:
                    further[name] = str(cell)
                elif name == "measured_at":
                    time = datetime.fromisoformat(str(cell))
                    row[name] = time if time.tzinfo else time.replace(tzinfo=ZoneInfo(timezone))
                elif name == "robust":
                    row[name] = str(cell).lower() in ("true", "1")
                else:
                    row[name] = {pa.float64(): float, pa.int64(): int}.get(SCHEMA.field(name).type, str)(cell)
            except ValueError:
                raise InvalidInput("bad_cell", msg("{text!r} cannot be read.", text=cell), number, name) from None
        row["attributes"] = json.dumps(further, sort_keys=True, ensure_ascii=False) if further else None
        rows.append(row)
    return Table(rows=pa.Table.from_pylist(rows, SCHEMA), reading=Reading(format=form))
