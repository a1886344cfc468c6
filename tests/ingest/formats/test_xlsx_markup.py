"""One sheet, in each of the ways in which XML lets it be written."""

import re

import numpy as np
import pytest

from app.errors import TopdownError
from app.ingest.formats import xml_elements
from app.ingest.formats.workbook import all_shown, shown
from tests.ingest.files import parts_of, xlsx, zipped
from tests.ingest.formats.books import book, grid, marks

SHEET, STRINGS = "xl/worksheets/sheet1.xml", "xl/sharedStrings.xml"
CUBIC = '<r><t>mg/m</t></r><r><rPr><vertAlign val="superscript"/></rPr><t>3</t></r>'
PARTS = {
    SHEET: '<worksheet><cols><col min="2" max="2" hidden="1"/></cols><sheetData>'
    '<row r="1"><c r="A1" t="s"><v>0</v></c><c r="B1" t="s"><v>1</v></c><c r="C1" t="s"><v>2</v></c></row>'
    '<row r="2" hidden="1"><c r="A2" s="1"><v>0.985</v></c><c r="B2"/><c r="C2" s="2"><v>45661.5</v></c></row>'
    '<row r="3"/>'
    '<row r="4"><c r="A4" t="inlineStr"><is><t>&lt;2 &amp; &gt;1</t></is></c>'
    f'<c r="B4" t="inlineStr"><is>{CUBIC}</is></c>'
    '<c r="C4" t="inlineStr"><is><r><rPr><strike/></rPr><t>5.1</t></r></is></c></row>'
    '<row r="5"><c r="A5" t="e"><f t="array" ref="A5">1/0</f><v>#DIV/0!</v></c><c r="B5"><f>A2&gt;1</f></c>'
    '<c r="C5"><v>+1.50E+2</v></c></row>'
    '</sheetData><mergeCells><mergeCell ref="A1:B1"/></mergeCells><dataValidation error="&gt;0"/></worksheet>',
    STRINGS: '<sst><si><t>Säure</t><rPh><t>zoire</t></rPh><phoneticPr fontId="1"/></si>'
    f'<si>{CUBIC}</si><si><t> r="A9"_x000A_&#x94C5;</t></si></sst>',
}
CELLS = [
    ["Säure", "mg/m³", 'r="A9"\n铅'],
    ["98.5%", "", "2025-01-04T12:00:00"],
    ["", "", ""],
    ["<2 & >1", "mg/m³", "5.1"],
    ["#DIV/0!", "#FORMULA!", "150"],
]
AROUND = parts_of(xlsx([["a", (1, "0.0%"), (1, "yyyy-mm-dd")]]))
WAYS = {
    "as Excel does": lambda xml: f'<?xml version="1.0" encoding="UTF-8" standalone="yes"?>\r\n{xml}',
    "with a prefix": lambda xml: re.sub("<(/?)", r"<\1x:", xml),
    "with a Chinese prefix": lambda xml: re.sub("<(/?)", r"<\1表:", xml),
    "with a bare inline text": lambda xml: re.sub("<is><t>(.*?)</t>", r"<is>\1", xml),
    "indented": lambda xml: xml.replace("><", ">\r\n  <").replace("/>", " />"),
    "in single quotes": lambda xml: re.sub("<[^>]*>", lambda tag: tag[0].replace('"', "'"), xml),
    "with the reference last": lambda xml: re.sub(r'<(c|row)( r="\w+")([^>]*?)(/?)>', r"<\1\3\2\4>", xml),
    "without references": lambda xml: re.sub(r'<(c|row) r="\w+"', r"<\1", xml),
    "with some references": lambda xml: re.sub(r'<(c|row) r="(C\d|[24])"', r"<\1", xml),
    "with end tags throughout": lambda xml: re.sub(r"<(\w+)([^>]*)/>", r"<\1\2></\1>", xml),
    "with > as it is": lambda xml: xml.replace("&gt;", ">"),
    "with CDATA": lambda xml: xml.replace("&lt;2 &amp; &gt;", "<![CDATA[<2 & >]]>"),
    "with comments": lambda xml: xml.replace("</", '<!-- <c r="A1"><v>9</v></c> --><?note <v> ?></'),
    "with a byte order mark": lambda xml: xml.encode("utf-8-sig"),
    "in UTF-16": lambda xml: xml.encode("utf-16"),
    "in UTF-16LE": lambda xml: f'<?xml version="1.0" encoding="UTF-16LE"?>{xml}'.encode("utf-16-le"),
    "in UTF-16BE": lambda xml: f'<?xml version="1.0" encoding="UTF-16BE"?>{xml}'.encode("utf-16-be"),
    "in a code page": lambda xml: f'<?xml version="1.0" encoding="cp1252"?>{xml}'.encode("cp1252"),
    "in Latin-1": lambda xml: f'<?xml version="1.0" encoding="ISO-8859-1"?>{xml}'.encode("latin-1"),
}


@pytest.mark.parametrize("piece", [23, 150, 1 << 20])
@pytest.mark.parametrize("way", WAYS)
def test_a_sheet_reads_alike_however_it_is_written_and_wherever_it_is_cut(way, piece, monkeypatch):
    monkeypatch.setattr(xml_elements, "_PIECE", piece)
    [sheet] = book(zipped(AROUND | {name: WAYS[way](xml) for name, xml in PARTS.items()})).sheets
    assert [list(row) for row in sheet.rows(range(sheet.height))] == CELLS
    assert (list(sheet.hidden_rows), list(sheet.hidden_columns), list(sheet.struck_cells)) == ([1], [1], [(3, 2)])
    assert sheet.merges == [(0, 1, 0, 2)]


def test_a_truth_value_may_be_written_as_a_word():
    cells = "".join(f'<c t="b"><v>{value}</v></c>' for value in ("0", "false", "False", "1", "true"))
    sheet = f"<worksheet><sheetData><row>{cells}</row></sheetData></worksheet>"
    assert grid(zipped(AROUND | {SHEET: sheet})) == [["false", "false", "false", "true", "true"]]


def refusal(sheet):
    with pytest.raises(TopdownError) as caught:
        book(zipped(AROUND | PARTS | {SHEET: sheet}))
    return caught.value.code


@pytest.mark.parametrize(
    ("sound", "spoilt"),
    [
        ("&lt;2", "<2"),
        ("&lt;2", "<LOD>"),
        ("&amp;", "&"),
        ("&amp;", "&nbsp;"),
        ("0.985", "0.9<b/>85"),
        ("0.985", "0,985"),
        ("<v>2</v>", "<v>3</v>"),
        ("<v>2</v>", "<v>-1</v>"),
        ("<v>2</v>", "<v>2"),
        ('r="C5"', 'r="5"'),
        ('r="C5"', "r=C5"),
        ('<row r="3"/>', '<c r="A3"><v>1</v></c>'),
        ('<row r="3"/>', "<!-- "),
        ("<worksheet>", '<!DOCTYPE a [<!ENTITY b "c">]><worksheet>'),
    ],
)
def test_a_sheet_that_is_not_sound_is_refused(sound, spoilt):
    assert refusal(PARTS[SHEET].replace(sound, spoilt)) == "damaged_file"


def test_a_sheet_cut_short_is_refused():
    assert {refusal(PARTS[SHEET][:end]) for end in range(0, len(PARTS[SHEET]), 9)} == {"damaged_file"}


def test_a_cell_that_never_ends_is_refused_before_it_is_all_in_memory():
    assert refusal(PARTS[SHEET].replace("0.985", "1" * 19_000_000)) == "cell_too_long"


def test_a_number_and_the_same_text_stay_apart_and_each_is_listed_once(monkeypatch):
    monkeypatch.setattr(xml_elements, "_PIECE", 200)
    [column] = book(xlsx([[5], ["5"]] * 10)).sheets[0].columns
    assert (column.texts.to_pylist(), column.typed.tolist()) == (["", "5", "5"], [False, True, False])
    assert column.codes.tolist() == [1, 2] * 10


def test_empty_cells_far_away_cost_nothing():
    far = '<row r="1048576"><c r="XFD1048576" s="1"/><c t="str"><f>""</f><v></v></c></row></sheetData>'
    data = zipped(AROUND | PARTS | {SHEET: PARTS[SHEET].replace("</sheetData>", far)})
    assert (grid(data), marks(data)) == (CELLS, ([1], [1], [(3, 2)]))


@pytest.mark.parametrize("from_1904", [False, True])
@pytest.mark.parametrize("style", ["", "%", "00000", "<", ">", "date"])
def test_numbers_written_in_bulk_are_those_written_one_by_one(style, from_1904):
    rng = np.random.default_rng(1)
    any_size = rng.normal(size=1000) * 10.0 ** rng.integers(-9, 20, 1000)
    edges = [0, -0.0, 1, 1e-4, 1.0000000000000002e-4, 9999999999.999998, 1e10, 2_899_999.99999999, np.inf, np.nan]
    half_seconds = 45661 + np.arange(50) / 172_800
    numbers = np.concatenate([edges, any_size, any_size.round(2), any_size.round(), half_seconds])
    expected = [shown(number, style, from_1904).text for number in numbers.tolist()]
    assert all_shown(numbers, style, from_1904).to_pylist() == expected
