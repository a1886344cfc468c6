import ast
import re
from datetime import UTC, datetime
from pathlib import Path

import app
from app.i18n import catalog
from app.reports.document import Document, Formula, Paragraph, Section, Table
from app.reports.pdf import write_pdf
from app.reports.pdf.fonts import glyph
from app.reports.pdf.text import Style, width_of, words, wrap
from tests.reports.reading import pdf_text, squeezed


def pdf(*blocks):
    frame = {"title": "Title", "subject": "Subject", "laboratory": None, "reference": "1", "language": "en"}
    sections = [Section("Only", blocks, "Sheet")]
    return write_pdf(Document(**frame, created_at=datetime(2026, 1, 1, tzinfo=UTC), sections=sections))


def lines(text, room):
    style = Style(10)
    wrapped = wrap(words([(text, False)], style), room, style)
    assert all(width_of(line) <= room + 0.01 for line in wrapped)
    return ["".join(run.text for run in line).strip() for line in wrapped]


def test_the_fonts_hold_every_character_of_every_message_and_formula():
    texts = [*catalog("zh"), *catalog("zh").values()]
    for path in (path for layer in ("reports", "stats") for path in (Path(app.__file__).parent / layer).rglob("*.py")):
        constants = (node for node in ast.walk(ast.parse(path.read_text("utf-8"))) if isinstance(node, ast.Constant))
        texts += [node.value for node in constants if isinstance(node.value, str) and ">>>" not in node.value]
    characters = {each for text in texts if not text.startswith("\u2e80") for each in text if each.isprintable()}
    assert [each for each in characters for bold in (False, True) if glyph(each, bold)[1] != each] == []


def test_chemistry_and_other_alphabets_read_back():
    text = "NO₃⁻ Ca²⁺ mg·L⁻¹ µg ℃ ‰ σ χ² Łódź Свинец 铅（Ⅱ）"
    data = pdf(Paragraph(text), Paragraph(text, "statement"))
    assert squeezed(pdf_text(data)).count(squeezed(text)) == 2
    assert len(re.findall(rb"/FontFile[23] ", data)) == data.count(b"/Type /FontDescriptor") == 4


def test_lines_break_between_words_or_chinese_characters_but_not_before_a_mark():
    assert lines("gives a factor k = 2 of 95 % here", 66) == ["gives a factor", "k = 2 of 95 %", "here"]
    assert lines("测量结果，（偏倚）bias", 40) == ["测量结", "果，（偏", "倚）bias"]
    assert "".join(lines("x" * 100, 50)) == "x" * 100


def test_a_long_table_repeats_its_head_and_loses_no_row():
    pages = pdf_text(pdf(Table(["Name", "Figure"], [[f"row{n}", n] for n in range(200)]))).split("\f")[:-1]
    assert len(pages) > 3 and all("Figure" in page for page in pages)
    assert re.findall(r"row(\d+)", "".join(pages)) == [str(n) for n in range(200)]


def test_a_cell_taller_than_a_page_goes_on_overleaf_inside_the_margins():
    data = pdf(Table(["A", "B", "C"], [["因" * 4000, "w" * 300, Formula("s_run")]]))
    inside = pdf_text(data, "-x", "46", "-y", "58", "-W", "504", "-H", "732")
    assert (inside.count("因"), inside.count("w")) == (4000, 300)


def test_a_table_that_is_cut_short_says_so():
    text = pdf_text(pdf(Table(["Name"], [[f"row{n}"] for n in range(9)], most_printed=2)))
    assert "row1" in text and "row2" not in text and "holds 7 more rows" in text
