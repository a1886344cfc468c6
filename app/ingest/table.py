"""The checked table that every reader produces."""

from dataclasses import dataclass

import pyarrow as pa

from app.schema import Notice, Record

SCHEMA = pa.schema(
    [
        # Where a person finds the result in the file. `column` is given only where results lie across columns.
        ("sheet", pa.string()),
        pa.field("row", pa.int64(), nullable=False),
        ("column", pa.string()),
        # The sender's identifier, unique among a method's rows in the table unless the rows are equal.
        ("id", pa.string()),
        pa.field("method", pa.string(), nullable=False),
        pa.field("kind", pa.string(), nullable=False),
        ("material", pa.string()),
        ("lot", pa.string()),
        ("reagent_lot", pa.string()),
        ("measured_at", pa.timestamp("us", tz="UTC")),
        ("run", pa.string()),
        ("replicate", pa.string()),
        ("operator", pa.string()),
        ("instrument", pa.string()),
        ("lab", pa.string()),
        # Null only for a censored result that states no limit.
        ("value", pa.float64()),
        # "<", ">" or "nd".
        ("qualifier", pa.string()),
        # As written. It is the unit of the columns in IN_UNIT.
        ("unit", pa.string()),
        ("reference", pa.float64()),
        ("u_reference", pa.float64()),
        ("s_reference_pct", pa.float64()),
        ("labs", pa.int64()),
        ("robust", pa.bool_()),
        ("sigma_pt", pa.float64()),
        ("unspiked", pa.float64()),
        # Further columns, as a JSON object of texts. Equal content gives equal text, whatever the column order.
        ("attributes", pa.string()),
        # Why the result is excluded, as an export writes it.
        ("exclusion_reason", pa.string()),
    ]
)

LEVELS = ("value", "reference", "unspiked")
SPREADS = ("u_reference", "sigma_pt")
IN_UNIT = LEVELS + SPREADS


@dataclass(frozen=True, kw_only=True)
class Reading(Record):
    """How a file was read."""

    format: str


@dataclass(frozen=True, kw_only=True)
class Table:
    rows: pa.Table
    """One row for each result, in the file's order, with the columns of `SCHEMA`. Those all null may be absent."""
    reading: Reading
    rows_skipped: int = 0
    """Rows below the header that hold something but no result, such as a summary row or an empty result cell."""
    warnings: tuple[Notice, ...] = ()
