"""Excel 97–2003 workbooks."""

import io
import struct
from typing import Any

from app.errors import TopdownError
from app.ingest.formats import biff
from app.ingest.formats.grid import Book, Cell, Grid, Merge, Sheet
from app.ingest.formats.rich_text import PLAIN, Font, in_cell, runs_at
from app.ingest.formats.workbook import UNCALCULATED, locked, number_style, shown
from app.ingest.formats.xls_fallback import read_with_calamine
from app.ingest.limits import Limits

_FAULTS = (TypeError, AttributeError, AssertionError, LookupError, ValueError, struct.error)


def read_xls(data: bytes, limits: Limits) -> Book:
    import xlrd  # type: ignore[import-untyped]

    try:
        stream = _stream(data)
    except (xlrd.compdoc.CompDocError, TypeError, AttributeError) as error:
        raise ValueError("not a sound workbook") from error
    try:
        return _read_with_xlrd(stream, limits)
    except TopdownError:
        raise
    except (xlrd.XLRDError, xlrd.formula.FormulaError, *_FAULTS) as error:
        if "encrypted" in str(error):
            raise locked() from None
    return read_with_calamine(data, stream, limits)


def _read_with_xlrd(stream: bytes, limits: Limits) -> Book:
    import xlrd

    book = xlrd.open_workbook(
        file_contents=biff.without_names(stream),
        logfile=io.StringIO(),
        formatting_info=True,
        on_demand=True,
        ragged_rows=True,
    )
    limits.check_sheets(book.nsheets)
    # Before Excel 5, a file is one sheet and its records have other layouts.
    uncalculated = biff.uncalculated_cells(stream, biff.worksheet_starts(stream)) if book.biff_version >= 50 else None
    sheets: list[Sheet] = []
    for index in range(book.nsheets):
        placeholders = set(uncalculated[index] if uncalculated else ())
        sheets.append(_sheet(book, book.sheet_by_index(index), Grid(limits, sheets), placeholders))
        book.unload_sheet(index)
    return Book(format="xls", sheets=sheets)


class _UsedOnce(dict[int, int]):
    """A table of sectors that cannot lead round in a circle. xlrd checks its other table, but not this one."""

    def __getitem__(self, sector: int) -> int:
        return self.pop(sector)


def _stream(data: bytes) -> bytes:
    from xlrd.compdoc import SIGNATURE, CompDoc  # type: ignore[import-untyped]

    if not data.startswith(SIGNATURE):
        return data
    document = CompDoc(data, logfile=io.StringIO())
    document.SSAT = _UsedOnce(enumerate(document.SSAT))
    # Some writers list the workbook's sectors under the root entry too. A circle within the workbook is still found.
    document.seen = bytearray(len(document.seen))
    if any(entry.name == "EncryptedPackage" for entry in document.dirlist):
        raise locked()
    stream: bytes | None = document.get_named_stream("Workbook") or document.get_named_stream("Book")
    if not stream:
        raise ValueError("no workbook inside")
    return stream


def _sheet(book: Any, source: Any, grid: Grid, uncalculated: set[tuple[int, int]]) -> Sheet:
    from xlrd import XL_CELL_BOOLEAN, XL_CELL_DATE, XL_CELL_ERROR, XL_CELL_NUMBER, error_text_from_code

    codes = {number: entry.format_str for number, entry in book.format_map.items()}
    styles = [number_style(entry.format_key, codes.get(entry.format_key)) for entry in book.xf_list]
    fonts = {
        number: Font(raised=font.escapement == 1, struck=bool(font.struck_out))
        for number, font in enumerate(book.font_list)
        if number != 4  # which no font has
    }
    cell_fonts = {number: fonts.get(entry.font_index, PLAIN) for number, entry in enumerate(book.xf_list)}

    def convert(cell: Any) -> Cell:
        if cell.ctype in (XL_CELL_NUMBER, XL_CELL_DATE):
            return shown(float(cell.value), styles[cell.xf_index], bool(book.datemode))
        if cell.ctype == XL_CELL_BOOLEAN:
            return "true" if cell.value else "false"
        return str(error_text_from_code[cell.value] if cell.ctype == XL_CELL_ERROR else cell.value)

    for row in range(source.nrows):
        for position, cell in enumerate(source.row(row)):
            content = UNCALCULATED if (row, position) in uncalculated else convert(cell)
            font = cell_fonts.get(cell.xf_index, PLAIN)
            struck = font.struck
            if changes := source.rich_text_runlist_map.get((row, position)):
                runs = runs_at(cell.value, [(start, fonts.get(number, PLAIN)) for start, number in changes])
                content, struck = in_cell(runs, font)
            grid.put(row, position, content)
            if struck and content:
                grid.struck_cells.add(row, position)
    for lines, hidden in (source.rowinfo_map, grid.hidden_rows), (source.colinfo_map, grid.hidden_columns):
        for index in (index for index, line in lines.items() if line.hidden):
            hidden.add(index)
    grid.merges += [Merge(*span) for span in source.merged_cells]
    return grid.sheet(source.name, hidden=bool(source.visibility), counts_from_1904=bool(book.datemode))
