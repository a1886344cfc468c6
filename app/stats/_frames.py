"""A pandas table as the columns of `Observations`, read as the service reads a tidy file."""

import json
import re
from collections.abc import Collection
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from app.errors import InvalidInput
from app.i18n import msg
from app.names import MATRIX_HEADERS, tidy_label
from app.stats._arrays import Floats

Labels = NDArray[np.object_]

_EXPANDED = ("expanded_reference", "k_reference")
_OTHER_FIELDS = ("id", "method", "unit", "qualifier", "measured_at", "attributes", "exclusion_reason", *_EXPANDED)
_TRUTHS = {"true": 1, "yes": 1, "false": 0, "no": 0}
_WHOLE_DATE = r"\d{8}|\d{4}\D\d\d?\D\d"
_WITH_OFFSET = r"[T ]\d.*[Z+-]"


def frame_columns(
    table: pd.DataFrame, timezone: str, *, kinds: Collection[str], labels: Collection[str], numbers: Collection[str]
) -> dict[str, NDArray[Any]]:
    """The columns of the rows that are neither blanks nor excluded, in the table's order."""
    fields = {*labels, *numbers, *_OTHER_FIELDS, "matrix"}
    table = _with_plain_headers(table, fields)
    deciding = table.reindex(columns=["kind", "exclusion_reason"])
    rows = np.flatnonzero((_labels(deciding["kind"]) != "blank") & pd.isna(_labels(deciding["exclusion_reason"])))
    table = table.iloc[rows].drop(columns=["id", "exclusion_reason"], errors="ignore")
    _check_time_is_named(table)
    if unknown := [name for name in table.columns if name not in fields and len(set(_labels(table[name]))) > 1]:
        message = msg(
            "The column {name} is no field. Rename it if it is one, such as method or run; else drop it, or name it in "
            "factors.",
            name=unknown[0],
        )
        raise InvalidInput("unknown_column", message, column=unknown[0])
    columns: dict[str, NDArray[Any]] = {"id": rows + 1}
    for name in table.columns:
        if name == "measured_at":
            columns["time"] = _seconds(table[name], timezone)
        elif name != "attributes":
            columns[name] = (_numbers if name in numbers or name in _EXPANDED else _labels)(table[name])
    if "attributes" in table:
        columns |= _attributes(table["attributes"], fields - {"matrix"} | columns.keys())
    _check(columns, kinds)
    if "expanded_reference" in columns:
        columns["u_reference"] = _standard_uncertainties(columns)
    return {name: column for name, column in columns.items() if name not in ("qualifier", *_EXPANDED)}


def _with_plain_headers(table: pd.DataFrame, fields: Collection[str]) -> pd.DataFrame:
    """The table with its index among the columns, if that holds data, and each field under its own name."""
    levels = [name for name in table.index.names if name is not None and name not in table.columns]
    if levels or (isinstance(table.index, pd.DatetimeIndex) and table.index.name is None):
        table = table.reset_index(levels or None)

    def plain(header: str) -> str:
        name = re.sub(r"\.\d+$", "", header).casefold().replace(" ", "_")  # pandas heads a second `run` as `run.1`
        return "matrix" if name in MATRIX_HEADERS else name if name in fields else header

    headers = pd.Index([plain(tidy_label(str(header))) for header in table.columns])
    if len(repeated := headers[headers.duplicated()]):
        message = msg("Two columns are headed as {name}. Keep one.", name=repeated[0])
        raise InvalidInput("repeated_column", message, column=repeated[0])
    return table.set_axis(headers, axis="columns")


def _check_time_is_named(table: pd.DataFrame) -> None:
    for name in table.columns:
        is_dated = pd.api.types.is_datetime64_any_dtype(table[name]) or name.casefold() == "date"
        if name == "time" or (is_dated and "measured_at" not in table):
            message = msg("Rename the column {name}: the time of a result belongs in measured_at.", name=name)
            raise InvalidInput("missing_column", message, column=name)


def _check(columns: dict[str, NDArray[Any]], kinds: Collection[str]) -> None:
    if pd.notna(columns.get("qualifier", np.zeros(0))).any():
        message = msg("A result such as <0.05 is no number. Leave out the rows that have a qualifier.")
        raise InvalidInput("not_a_number", message, column="qualifier")
    for name in "value", "kind":
        if name not in columns or pd.isna(columns[name]).any():
            raise InvalidInput("missing_column", msg("Each row needs its {name}.", name=name), column=name)
    if not set(columns["kind"]).issubset(kinds):
        raise InvalidInput("unknown_kind", msg("kind must be one of: {kinds}.", kinds=", ".join(kinds)), column="kind")
    for name in "method", "unit":
        if len(set(columns.get(name, ())) - {None}) > 1:
            message = msg("The table holds more than one {name}. Select the rows of one.", name=name)
            raise InvalidInput("mixed_table", message, column=name)


def _label(cell: object) -> str | None:
    """The cell as tidy text, or None if it is empty. Beside an empty cell, pandas holds the label 7 as 7.0."""
    is_whole = isinstance(cell, float | np.floating) and cell.is_integer()
    return tidy_label(f"{cell:.0f}" if is_whole else str(cell)) or None


def _labels(column: "pd.Series[Any]") -> Labels:
    codes, distinct = pd.factorize(column)
    return np.array([*map(_label, distinct), None], dtype=object)[codes]


def _numbers(column: "pd.Series[Any]") -> Floats:
    name, is_numeric = str(column.name), pd.api.types.is_numeric_dtype(column)
    cells = column.to_numpy(np.float64, na_value=np.nan) if is_numeric else _labels(column)
    if name == "robust" and not is_numeric:
        cells = np.array([_TRUTHS.get(str(cell).casefold(), cell) for cell in cells], dtype=object)
    try:
        numbers: Floats = cells.astype(np.float64)
        if np.isfinite(numbers[pd.notna(cells)]).all():
            return numbers
    except ValueError:
        pass
    raise InvalidInput("not_a_number", msg("{name} must be a list of finite numbers.", name=name), column=name)


def _standard_uncertainties(columns: dict[str, NDArray[Any]]) -> Floats:
    """`u_reference` or, where a row has none, `expanded_reference` over `k_reference`."""
    expanded = columns["expanded_reference"]
    standard, k = (columns.get(name, np.full(len(expanded), np.nan)).copy() for name in ("u_reference", "k_reference"))
    rows = np.isnan(standard) & ~np.isnan(expanded)
    if not (k[rows] > 0).all():
        raise InvalidInput(
            "missing_column", msg("Each row needs its {name}.", name="k_reference"), column="k_reference"
        )
    standard[rows] = expanded[rows] / k[rows]
    return standard


def _attributes(column: "pd.Series[Any]", taken: Collection[str]) -> dict[str, Labels]:
    """The further columns, which an export holds as a JSON object in each row."""

    def parsed(cell: Any) -> dict[str, Any]:
        entries = dict(json.loads(cell.strip() or "{}") if isinstance(cell, str) else cell)
        return {"matrix" if name.casefold() in MATRIX_HEADERS else name: text for name, text in entries.items()}

    try:
        further = pd.DataFrame(list(map(parsed, column.dropna())), np.flatnonzero(column.notna()), dtype=object)
    except (TypeError, ValueError):
        message = msg("Attributes must be a JSON object of short texts or numbers.")
        raise InvalidInput("bad_attributes", message, column="attributes") from None
    further = further.reindex(range(len(column)))
    return {f"attributes.{name}" if name in taken else name: _labels(further[name]) for name in further.columns}


def _seconds(column: "pd.Series[Any]", timezone: str) -> Floats:
    """POSIX seconds. Text in any other form than ISO 8601 is refused, since its day and month could be swapped."""
    if pd.api.types.is_datetime64_any_dtype(column):
        return _since_epoch(pd.DatetimeIndex(column), timezone)
    texts, seconds = pd.Series(_labels(column), dtype="str").dropna(), np.full(len(column), np.nan)
    try:
        if texts.str.match(_WHOLE_DATE).all():
            for has_offset, own in texts.groupby(texts.str.contains(_WITH_OFFSET)):
                times = pd.DatetimeIndex(pd.to_datetime(own, format="ISO8601", utc=bool(has_offset)))
                seconds[own.index] = _since_epoch(times, timezone)
            return seconds
    except ValueError:
        pass
    message = msg("measured_at must hold times, or ISO 8601 text such as 2026-03-04.")
    raise InvalidInput("not_a_date", message, column="measured_at")


def _since_epoch(times: pd.DatetimeIndex, timezone: str) -> Floats:
    """A clock time that comes twice, or never, is read by the offset from before the clocks changed."""
    if times.tz is None:
        times = times.tz_localize(timezone, ambiguous=np.ones(len(times), bool), nonexistent=pd.Timedelta(hours=1))
    return np.asarray((times - pd.Timestamp(0, tz="UTC")).total_seconds(), dtype=np.float64)
