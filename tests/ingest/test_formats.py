import json
from datetime import date, datetime, time
from pathlib import Path

import pytest

from tests.ingest.files import excel_xml, fields, html, ods, parts_of, read, refusal, warnings, xlsx, zipped

XLS = (Path(__file__).parent / "data" / "made_up.xls").read_bytes()
HEADER = ["method", "run", "value"]


@pytest.mark.parametrize(
    ("name", "written", "found"),
    [
        ("Größe µ", "cp1252", "windows-1252"),
        ("Größe", "cp1252", "windows-1252"),
        ("甲醛", "gbk", "gb18030"),
        ("铅", "gbk", "gb18030"),  # these two bytes are valid UTF-8 too
        ("铅", "utf-8", "utf-8"),
        ("甲醛", "utf-16", "utf-16"),
        ("甲醛", "utf-16-le", "utf-16-le"),
        ("Blei", "utf-16-be", "utf-16-be"),
        ("Свинец", "utf-8-sig", "utf-8"),
    ],
)
def test_the_encoding_is_found(name, written, found):
    table = read(f"method,run,value\n{name},1,5\n".encode(written))
    assert (table.rows["method"].to_pylist(), table.reading.encoding) == ([name], found)


@pytest.mark.parametrize(("name", "encoding"), [("Свинец", "cp1251"), ("수은", "cp949"), ("カドミウム", "cp932")])
def test_another_code_page_is_refused_until_it_is_named(name, encoding):
    data = f"method,run,value\n{name},1,5\n".encode(encoding)
    assert (refusal(data).code, refusal(data).row) == ("ambiguous_encoding", 2)
    assert fields(data, "method", encoding=encoding) == [name]


def test_a_stray_byte_in_utf8_is_refused_at_its_row():
    problem = refusal("method,value\nGröße,5\n".encode() + "Größe,6\n".encode("cp1252"))
    assert (problem.code, problem.row) == ("bad_encoding", 3)


@pytest.mark.parametrize(
    "text",
    [
        "sep=;\nmethod;run;value\nTotal N;1;5,5\n",
        'method, run, value\n"Total N", 1, "5,5"\n',
        '"method,run,value"\r"Total N,1,""5,5"""\r',
        "method    run   value\nTotal N   1     5.5\n",
        "| method | run | value |\n|---|---|---|\n| Total N | 1 | 5.5 |",
        "method，run，value\r\r\nTotal N，1，5.5\r\r\n\x1a",
        'method,run,value,note\n="Total N",1,5.5,"two\nlines"\n',
        "method,run,value,note\nTotal N,1,5.5\n",
    ],
)
def test_dialects_of_separated_text(text):
    assert fields(text, "method", "run", "value") == [("Total N", "1", 5.5)]


def test_a_single_column_is_not_split_at_its_decimal_commas():
    assert fields("Test Result\n5,1\n5,2\n", "value", method="Pb") == [5.1, 5.2]


@pytest.mark.parametrize(
    ("text", "code", "row"),
    [
        ("method,run,value\nPb,1,5,1\nPb,2,5,2\n", "ragged_row", 2),
        ("method,value,note\nPb,5.1,\nPb,5,2,\n", "ragged_row", 3),
        ('method,value,note\nPb,5.1,\nPb,5.2,"open\nPb,5.3,\n', "bad_quoting", 3),
        ('method,value,note\nPb,5.1,"\nPb,5.2,\nPb,5.3,"\n', "bad_quoting", 2),
    ],
)
def test_cells_that_shift_or_swallow_others_are_refused(text, code, row):
    assert (refusal(text).code, refusal(text).row) == (code, row)


@pytest.mark.parametrize("make", [xlsx, ods, excel_xml])
def test_stored_numbers_and_dates_mix_with_typed_ones(make):
    rows = [
        ["Test", "Lot", "Date", "Result"],
        ["Pb", 2401, date(2025, 1, 2), 1.125],
        ["Pb", "2401", "2025/1/3", "1,25"],
        ["Pb", 2401, 45661, 2],
    ]
    assert fields(make(rows), "lot", "measured_at", "value") == [
        ("2401", "2025-01-02", 1.125),
        ("2401", "2025-01-03", 1.25),
        ("2401", "2025-01-04", 2),
    ]


@pytest.mark.parametrize("settings", [{}, {"date_1904": True}, {"constant_memory": True, "in_memory": False}])
def test_xlsx_cells_are_read_as_they_are_shown(settings):
    rows = [
        ["Test", "Sample", "Date", "Time", "Result"],
        ["Pb", (3, "00000"), date(2025, 1, 2), (time(9, 30), "h:mm"), (0.985, "0.0%")],
        ["Cd", "a_x0041_", datetime.fromisoformat("2025-01-02T10:15"), "", (0.05, '"<"0.00')],
    ]
    assert fields(xlsx(rows, **settings), "material", "measured_at", "value", "unit", "qualifier") == [
        ("00003", "2025-01-02 09:30:00", 98.5, "%", None),
        ("a_x0041_", "2025-01-02 10:15:00", 0.05, None, "<"),
    ]


def test_a_bare_day_number_is_doubtful_in_a_1904_workbook():
    assert refusal(xlsx([["Test", "Date", "Result"], ["Pb", 45661, 5]], date_1904=True)).code == "ambiguous_date"


@pytest.mark.parametrize("result", ["#DIV/0!", "", True])
def test_an_error_an_uncalculated_formula_or_a_truth_value_is_no_result(result):
    data = xlsx([HEADER, ["Pb", 1, 5], ["Pb", 2]], lambda sheet: sheet.write_formula(2, 2, "=1/0", None, result))
    problem = refusal(data)
    assert (problem.code, problem.sheet, problem.row, problem.column) == ("bad_number", "Sheet1", 3, "value")


def test_a_formula_that_gives_empty_text_is_an_empty_cell():
    parts = parts_of(xlsx([HEADER, ["Pb", 1, 5], ["Pb", 2, 77]]))
    name = "xl/worksheets/sheet1.xml"
    parts[name] = parts[name].replace(b'"C3"><v>77</v>', b'"C3" t="str"><f>""</f><v></v>')
    assert fields(zipped(parts), "value") == [5]


def test_a_merged_label_is_repeated_but_a_merged_result_is_not():
    def merge(sheet):
        sheet.merge_range(1, 0, 3, 0, "Pb")
        sheet.merge_range(2, 2, 3, 2, 6)

    data = xlsx([HEADER, ["", 1, 5], ["", 2], ["", 3]], merge)
    assert fields(data, "method", "value") == [("Pb", 5), ("Pb", 6)]


def test_xls_keeps_formats_merges_and_errors():
    assert fields(XLS, "method", "material", "measured_at", "value", "unit") == [
        ("甲醛", "00003", "2025-03-04", 98.5, "%"),
        ("甲醛", "00003", "2025-03-05", 101, "%"),
    ]
    assert "#DIV/0!" in refusal(XLS, sheet="broken").message


def test_ods_repeats_comments_and_errors():
    twice = b'<table:table-cell table:number-columns-repeated="2" office:value-type="float" office:value="5"/>'
    noted = b"<table:table-cell><office:annotation><text:p>x</text:p></office:annotation><text:p>Pb</text:p>"
    error = b'<table:table-cell office:value-type="float" office:value="0"><text:p>#N/A</text:p></table:table-cell>'
    padding = '<table:table-row table:number-rows-repeated="1048000"><table:table-cell/></table:table-row>'
    data = ods([HEADER, [noted + b"</table:table-cell>", twice]], padding)
    assert fields(data, "method", "run", "value") == [("Pb", "5", 5)]
    assert refusal(ods([HEADER, ["Pb", 1, error]])).row == 2


def test_html_spans_entities_and_powers():
    page = (
        "<table><tr><th>Method<th>Run<th>Result<tr><td rowspan=2>A&amp;B<td>1<td>&lt;0.5&nbsp;"
        "<tr><td>2<td>1.2×10<sup>3</sup></table>"
    )
    assert fields(page, "method", "qualifier", "value") == [("A&B", "<", 0.5), ("A&B", None, 1200)]


@pytest.mark.parametrize(
    "document",
    [
        [{"method": "Pb", "value": 1.125}, {"value": "<2", "method": "Pb"}],
        {"method": "Pb", "exported": "today", "results": [{"value": 1.125}, {"value": "<2"}]},
        {"method": ["Pb", "Pb"], "value": [1.125, "<2"]},
        {"columns": ["method", "value"], "index": [0, 1], "data": [["Pb", 1.125], ["Pb", "<2"]]},
        [["method", "value"], ["Pb", 1.125], ["Pb", "<2"]],
    ],
)
def test_shapes_of_json(document):
    assert fields(json.dumps(document, indent=1), "method", "value") == [("Pb", 1.125), ("Pb", 2)]


def test_a_row_of_json_lines_is_its_line():
    assert refusal('{"method": "Pb", "value": 1}\n\n{"method": "Pb", "value": NaN}\n').row == 3


@pytest.mark.parametrize(
    ("data", "code"),
    [
        (b"", "no_results"),
        (b"method,value\n", "no_results"),
        (b"%PDF-1.7", "unsupported_format"),
        (zipped({"results.csv": "method,value"}), "unsupported_format"),
        (b'<?xml version="1.0"?><results/>', "unsupported_format"),
        (xlsx([HEADER])[:-100], "damaged_file"),
        (XLS[:2000], "damaged_file"),
        (html([HEADER, ["Pb", 1, 5.25]])[:-35], "damaged_file"),
        (zipped({"content.xml": '<!DOCTYPE a [<!ENTITY b "c">]><a>&b;</a>'}), "damaged_file"),
        (b'[{"method": "Pb", "value": 1}', "bad_json"),
        (b'[{"method": "Pb", "value": 1, "value": 2}]', "bad_json"),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_what_is_no_table_is_refused(data, code):
    assert refusal(data).code == code


def test_every_sheet_is_read_or_reported():
    rows = [HEADER, ["Pb", 1, 5]]
    settings = [["Parameter", "Value"], ["Laboratory", "North"]]
    sheets = {"Notes": [["Read me"]], "Jan": rows, "Old": rows, "Blank": [], "Setup": settings, "Feb": rows}
    data = xlsx(sheets, lambda *made: made[2].hide())
    table = read(data, material="QC")
    assert [(sheet.name, sheet.skipped and sheet.skipped.code) for sheet in table.reading.sheets] == [
        ("Notes", "no_results"),
        ("Jan", None),
        ("Old", "hidden"),
        ("Blank", "empty"),
        ("Setup", "no_results"),
        ("Feb", None),
    ]
    assert [warning.code for warning in table.warnings] == ["sheet_skipped"] * 3
    assert fields(data, "sheet", sheet="old") == fields(data, "sheet", sheet="3") == ["Old"]
    assert refusal(data, sheet="March").code == "unknown_sheet"


def test_a_sheets_name_gives_a_field_only_if_it_is_clear_or_asked_for():
    rows = [["Run", "Result"], [1, 5]]
    assert fields(xlsx({"Pb": rows, "Cd": rows}), "method") == ["Pb", "Cd"]
    assert refusal(xlsx({"Pb": rows, "Cd": rows}), method="lead").code == "conflicting_option"
    assert fields(xlsx({"Level 1": rows, "Level 2": rows}), "material", method="Pb") == ["Level 1", "Level 2"]
    unclear = xlsx({"North": rows, "South": rows})
    assert (refusal(unclear).code, warnings(unclear, method="Pb")) == ("missing_method", ["sheets_pooled"])
    assert fields(unclear, "method", sheet_names="method") == ["North", "South"]


def test_a_long_file_keeps_each_cell_in_its_row():
    """Some megabytes are parsed in several blocks, which share some texts and not others."""
    rows = [(f"R{n}", f"铅 {n // 7000}", f"{n % 13}", n % 9973 / 4) for n in range(150_000)]
    lines = [",".join(map(str, row)) for row in rows]
    lines.insert(120_000, "")
    table = read("\n".join(["QC results", "id,method,run,value", *lines]).encode()).rows
    assert list(zip(*table.select(["id", "method", "run", "value"]).to_pydict().values(), strict=True)) == rows
    assert table["row"].take([0, 119_999, 120_000]).to_pylist() == [3, 120_002, 120_004]
