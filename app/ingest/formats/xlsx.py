"""Excel workbooks, streamed.

The compiled readers give an error cell or an uncalculated formula as an empty one, drop the formats that make 3 read
00003 and 0.985 read 98.5 %, and allocate the whole rectangle of a sparse sheet. All of these matter here.
"""

from typing import IO
from zipfile import ZipFile

from app.ingest.formats.bulk_grid import BulkGrid
from app.ingest.formats.grid import Book, Sheet
from app.ingest.formats.package import Package, elements
from app.ingest.formats.rich_text import PLAIN, Font
from app.ingest.formats.workbook import local, number_style, stream_xml
from app.ingest.formats.xlsx_sheet import CellFormat, Shared, SheetReader
from app.ingest.formats.xlsx_strings import YES, is_raised, is_struck, read_shared_strings
from app.ingest.limits import Limits


def read_xlsx(archive: ZipFile, limits: Limits) -> Book:
    package = Package(archive, "workbook.xml")
    book = elements(package.open("workbook.xml"), "sheet", "workbookPr", "calcPr")
    limits.check_sheets(len(book["sheet"]))
    styles = package.linked("styles", "styles.xml")
    shared = Shared(
        from_1904=any(properties.get("date1904") in YES for properties in book["workbookPr"]),
        calculate_on_load=any(properties.get("fullCalcOnLoad") in YES for properties in book["calcPr"]),
        strings=read_shared_strings(package.linked("sharedStrings", "sharedStrings.xml"), limits),
        formats=_read_formats(styles) if styles else {},
    )
    sheets: list[Sheet] = []
    for entry, path in zip(book["sheet"], package.worksheets([entry["id"] for entry in book["sheet"]]), strict=True):
        grid = BulkGrid(limits, sheets)
        if path:
            SheetReader(grid, shared).read(package.open(path), limits)
        hidden = entry.get("state", "visible") != "visible"
        sheets.append(grid.sheet(entry["name"], hidden=hidden, counts_from_1904=shared.from_1904))
    return Book(format="xlsx", sheets=sheets)


def _read_formats(styles: IO[bytes]) -> dict[str, CellFormat]:
    formats: dict[str, CellFormat] = {}
    codes: dict[int, str] = {}
    fonts: list[Font] = []
    section = ""

    def start(name: str, attributes: dict[str, str]) -> None:
        nonlocal section
        name = local(name)
        if name in ("numFmts", "fonts", "cellStyleXfs", "cellXfs", "dxfs"):
            section = name
        elif (section, name) == ("numFmts", "numFmt"):
            codes[int(attributes["numFmtId"])] = attributes.get("formatCode", "")
        elif (section, name) == ("fonts", "font"):
            fonts.append(PLAIN)
        elif (section, name) == ("fonts", "strike"):
            fonts[-1] = fonts[-1]._replace(struck=is_struck(attributes))
        elif (section, name) == ("fonts", "vertAlign"):
            fonts[-1] = fonts[-1]._replace(raised=is_raised(attributes))
        elif (section, name) == ("cellXfs", "xf"):
            format_id, font = int(attributes.get("numFmtId", 0)), int(attributes.get("fontId", 0))
            style = number_style(format_id, codes.get(format_id))
            formats[str(len(formats))] = CellFormat(style, fonts[font] if 0 <= font < len(fonts) else PLAIN)

    stream_xml(styles, start, None, None)
    return formats
