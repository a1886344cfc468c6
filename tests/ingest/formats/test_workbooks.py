import io
import struct
import sys
from datetime import date

import pytest
import xlrd
from python_calamine import CalamineWorkbook

from app.errors import TopdownError
from app.ingest.formats import xls_fallback
from tests.ingest.files import parts_of, xlsx, zipped
from tests.ingest.formats.books import (
    CROSSED_OUT,
    DATE,
    PERCENT,
    biff,
    book,
    grid,
    marks,
    record,
    wide,
    xls,
    xls_formula,
    xls_number,
    xls_text,
    xlsb,
    xlsb_cell,
    xlsb_row,
)

XLSB_CELLS = [
    *(xlsb_row(1), xlsb_cell(7, 0, "I", 0), xlsb_cell(6, 1, tail=wide("x" * 200)), xlsb_cell(4, 2, "B", 1)),
    *(xlsb_row(2), xlsb_cell(2, 0, "i", -5 << 2 | 2), xlsb_cell(2, 1, "i", 512 << 2 | 3)),
    xlsb_cell(2, 2, tail=struct.pack("<d", 1.5)[4:]),
    *(xlsb_row(3), xlsb_cell(5, 0, "d", 0.985, style=PERCENT), xlsb_cell(5, 1, "d", 45661, style=DATE)),
    *(xlsb_row(4), xlsb_cell(3, 0, "B", 42), xlsb_cell(11, 1, "B", 7), xlsb_cell(8, 2, tail=wide("<2"))),
]


def code(data, **limits):
    with pytest.raises(TopdownError) as caught:
        book(data, **limits)
    return caught.value.problems[0].code


def test_xlsb_cells_are_read_as_they_are_shown():
    data = xlsb(XLSB_CELLS, ["甲醛"], after=record(176, "4I", 1, 2, 0, 0))
    assert grid(data) == [
        ["", "", ""],
        ["甲醛", "x" * 200, "true"],
        ["-5", "5.12", "1.5"],
        ["98.5%", "2025-01-04", ""],
        ["#N/A", "#DIV/0!", "<2"],
    ]
    assert (book(data).format, book(data).sheets[0].name, book(data).sheets[0].merges) == ("xlsb", "QC", [(1, 3, 0, 1)])
    assert grid(xlsb(XLSB_CELLS, ["a"], from_1904=True))[3][1] == "2029-01-05"


def test_an_independent_reader_finds_the_same_values_in_the_xlsb():
    sheet = CalamineWorkbook.from_filelike(io.BytesIO(xlsb(XLSB_CELLS, ["甲醛"]))).get_sheet_by_name("QC")
    assert sheet.to_python()[:3] == [["甲醛", "x" * 200, True], [-5, 5.12, 1.5], [0.985, date(2025, 1, 4), ""]]


def test_an_xlsb_cell_without_a_position_follows_the_one_before():
    assert grid(xlsb([xlsb_row(0), xlsb_cell(5, 1, "d", 1), record(16, "Id", 0, 2)])) == [["", "1", "2"]]


def test_an_xlsb_sheet_cut_short_anywhere_is_refused():
    parts, name = parts_of(xlsb(XLSB_CELLS, ["a"])), "xl/worksheets/sheet1.bin"
    assert {code(zipped(parts | {name: parts[name][:end]})) for end in range(len(parts[name]) - 3)} == {"damaged_file"}


def test_an_xlsb_is_held_to_the_limits():
    assert code(xlsb([xlsb_row(1_048_575), xlsb_cell(5, 900, "d", 1)])) == "too_many_cells"


def test_an_xls_with_a_macro_sheet_and_its_names_is_read():
    name = biff(0x18, "HBBHHH4x", 0, 0, 1, 1, 0, 0, tail=b"\0A\x01")
    data = xls([xls_number(0, 0, 0.985, PERCENT)], head=name, macros=True)
    with pytest.raises(xlrd.formula.FormulaError):
        xlrd.open_workbook(file_contents=data, logfile=io.StringIO())
    assert ([sheet.name for sheet in book(data).sheets], grid(data)) == (["QC"], [["98.5%"]])


def test_an_xls_whose_root_entry_claims_the_sectors_of_the_workbook_is_read():
    sound = xls([xls_number(0, 0, 5.1)])
    data = sound[:1140] + struct.pack("<iQ", 2, 4096) + sound[1152:]  # its first sector and size
    with pytest.raises(xlrd.compdoc.CompDocError, match="Workbook corruption"):
        xlrd.open_workbook(file_contents=data, logfile=io.StringIO())
    assert grid(data) == [["5.1"]]


def beyond_xlrd(cells, superscripts=False):
    """Its palette is shorter than it says."""
    data = xls(cells, ["Pb"], head=biff(0x92, "H", 56), macros=True)
    return data if superscripts else data.replace(struct.pack("<HH", 400, 1), struct.pack("<HH", 400, 0))


def test_an_xls_that_xlrd_cannot_open_keeps_errors_formats_and_marks():
    cells = [
        biff(0x208, "6HI", 2, 0, 2, 255, 0, 0, 0x120),
        *(xls_text(1, 0, 0), xls_number(1, 1, 0.985, PERCENT), xls_number(1, 2, 45661, DATE)),
        *(xls_number(2, 0, 5, CROSSED_OUT), biff(0x205, "3H2B", 2, 1, 0, 42, 1)),
        xls_formula(2, 2, b"\x02\0\x07\0\0\0\xff\xff"),
    ]
    data = beyond_xlrd(cells)
    with pytest.raises(xlrd.XLRDError):
        xlrd.open_workbook(file_contents=data, formatting_info=True, logfile=io.StringIO())
    assert grid(data) == [["", "", ""], ["Pb", "98.5%", "2025-01-04"], ["5", "#N/A", "#DIV/0!"]]
    assert marks(data) == ([2], [], [(2, 0)])
    assert grid(beyond_xlrd([xls_formula(0, 0, 0)])) == [["#FORMULA!"]]


def test_the_second_reader_refuses_superscripts_which_it_would_lose():
    assert code(beyond_xlrd([xls_text(0, 0, 0)], superscripts=True)) == "unsupported_format"


def test_the_second_reader_is_not_started_on_a_vast_sheet_and_its_death_is_a_refusal(monkeypatch):
    monkeypatch.setattr(xls_fallback, "_COMMAND", (sys.executable, "-c", "import os; os._exit(134)"))
    assert code(beyond_xlrd([xls_number(0, 0, 1), xls_number(65_535, 255, 1)])) == "too_many_cells"
    assert code(beyond_xlrd([xls_number(0, 0, 1)])) == "damaged_file"


def manifest(part, inside=""):
    entry = f'<manifest:file-entry manifest:full-path="{part}">{inside}</manifest:file-entry>'
    return {"META-INF/manifest.xml": f"<manifest:manifest>{entry}</manifest:manifest>"}


@pytest.mark.parametrize("part", ["content.xml", "encrypted-package"])  # part by part, or all in one
def test_an_ods_with_a_password_is_refused_as_locked(part):
    assert code(zipped({part: b"\x9c\x07\xe1"} | manifest(part, "<manifest:encryption-data/>"))) == "locked_file"


def test_an_ods_that_is_unreadable_without_a_password_is_damaged():
    assert code(zipped({"content.xml": b"\x9c\x07\xe1"} | manifest("content.xml"))) == "damaged_file"


@pytest.mark.parametrize("kind", [b"chartsheet", b"dialogsheet", b"xlMacrosheet", None])
def test_an_xlsx_sheet_that_is_no_worksheet_is_empty(kind):
    parts = parts_of(xlsx({"Other": [[99]], "QC": [[5]]}))
    if kind:
        links = "xl/_rels/workbook.xml.rels"
        parts[links] = parts[links].replace(b'/worksheet"', b'/%s"' % kind, 1)
    else:  # a module, which has no part
        parts["xl/workbook.xml"] = parts["xl/workbook.xml"].replace(b'r:id="rId1"', b'r:id=""')
    assert (grid(zipped(parts), 0), grid(zipped(parts), 1)) == ([], [["5"]])
