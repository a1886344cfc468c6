"""OpenDocument spreadsheets, streamed."""

import re
from typing import IO
from zipfile import ZipFile

from app.ingest.formats.grid import Book, Cell, Grid, Merge, Sheet, Typed
from app.ingest.formats.package import elements
from app.ingest.formats.rich_text import PLAIN, Font, Run, is_struck, plain_text
from app.ingest.formats.workbook import UNCALCULATED, shown, stream_xml
from app.ingest.limits import Limits

_MANIFEST = "META-INF/manifest.xml"
_CELLS = ("table:table-cell", "table:covered-table-cell")
_DURATION = re.compile(r"PT(\d+)H(\d+)M([\d.]+)S")
_HIDDEN = ("collapse", "filter")
_LINE_THROUGH = ("style:text-line-through-style", "style:text-line-through-type")
_DEFAULT_STYLE = "table:default-cell-style-name"


def is_encrypted(archive: ZipFile) -> bool:
    """Whether the archive is an OpenDocument file with a password. Its manifest says so, and is itself left plain."""
    if _MANIFEST not in archive.namelist():
        return False
    return bool(elements(archive.open(_MANIFEST), "encryption-data")["encryption-data"])


def read_ods(content: IO[bytes], limits: Limits, named_styles: IO[bytes] | None = None) -> Book:
    styles = _Styles()
    if named_styles:
        stream_xml(named_styles, styles.start, None, None, "utf-8")
    reader = _Reader(limits, styles)
    stream_xml(content, reader.start, reader.end, reader.add_text, "utf-8")
    return Book(format="ods", sheets=reader.sheets)


class _Styles:
    def __init__(self) -> None:
        self.hidden_tables: set[str] = set()
        self._fonts: dict[str, dict[str, bool]] = {}
        """What each style sets of a font."""
        self._parents: dict[str, str] = {}
        self._current: str | None = None

    def start(self, name: str, attributes: dict[str, str]) -> None:
        if name == "style:style":
            self._current = attributes.get("style:name", "")
            self._parents[self._current] = attributes.get("style:parent-style-name", "")
            self._fonts.pop(self._current, None)
        elif not name.endswith("-properties"):
            self._current = self._current if name.startswith("style:tab-stop") else None
        elif self._current and name == "style:table-properties" and attributes.get("table:display") == "false":
            self.hidden_tables.add(self._current)
        elif self._current and name == "style:text-properties":
            if position := attributes.get("style:text-position"):
                raised = re.match(r"super|\+?[0.]*[1-9]", position) is not None
                self._fonts.setdefault(self._current, {})["raised"] = raised
            if line := [attributes[part] for part in _LINE_THROUGH if part in attributes]:
                self._fonts.setdefault(self._current, {})["struck"] = "none" not in line

    def font(self, style: str | None, around: Font = PLAIN) -> Font:
        settings: dict[str, bool] = {}
        for _ in range(10):  # parents could lead round in a circle
            if not style:
                break
            settings, style = self._fonts.get(style, {}) | settings, self._parents.get(style)
        return around._replace(**settings) if settings else around


class _Reader:
    def __init__(self, limits: Limits, styles: _Styles) -> None:
        self.limits, self.styles, self.grid = limits, styles, Grid(limits)
        self.sheets: list[Sheet] = []
        self.table: dict[str, str] = {}
        self.cell: dict[str, str] = {}
        self.runs: list[Run] = []
        self.fonts = [PLAIN]
        """Of the cell, and of each span that is open in it."""
        self.row_style: str | None = None
        self.column_styles: list[str | None] = []
        self.row = self.position = self.written = self.copied = 0
        self.repeats = 1
        self.in_paragraph = self.in_comment = False

    def start(self, name: str, attributes: dict[str, str]) -> None:
        if name in _CELLS:
            self.cell, self.runs = attributes, []
            self.fonts = [self._cell_font(self.position)]
        elif name in ("text:p", "text:s", "text:tab", "text:line-break"):
            self.in_paragraph = True
            self.add_text(" ")
        elif name == "text:span":
            self.fonts.append(self.styles.font(attributes.get("text:style-name"), self.fonts[-1]))
        elif name == "table:table-row":
            self.position, self.repeats = 0, _count(attributes, "rows-repeated")
            self.row_style = attributes.get(_DEFAULT_STYLE)
            if attributes.get("table:visibility") in _HIDDEN:
                self.grid.hidden_rows.add(self.row, self.repeats)
        elif name == "table:table-column":
            count = min(_count(attributes, "columns-repeated"), self.limits.max_columns - len(self.column_styles))
            if attributes.get("table:visibility") in _HIDDEN:
                self.grid.hidden_columns.add(len(self.column_styles), count)
            self.column_styles += [attributes.get(_DEFAULT_STYLE)] * count
        elif name == "office:annotation":
            self.in_comment = True
        elif name == "table:table":
            self.table, self.row, self.grid, self.column_styles = attributes, 0, Grid(self.limits, self.sheets), []
        else:
            self.styles.start(name, attributes)

    def add_text(self, text: str) -> None:
        if self.in_paragraph and not self.in_comment:
            self.runs.append((text, self.fonts[-1]))

    def end(self, name: str) -> None:
        if name in _CELLS:
            self._place(
                _content(self.cell, plain_text(self.runs).strip(), bool(self.runs)) if name == _CELLS[0] else ""
            )
        elif name == "text:p":
            self.in_paragraph = False
        elif name == "text:span" and len(self.fonts) > 1:
            self.fonts.pop()
        elif name == "table:table-row":
            self.row += self.repeats
        elif name == "office:annotation":
            self.in_comment = False
        elif name == "table:table":
            hidden = self.table.get("table:style-name") in self.styles.hidden_tables
            name = self.table.get("table:name", f"Sheet{len(self.sheets) + 1}")
            self.sheets.append(self.grid.sheet(name, hidden=hidden))

    def _cell_font(self, position: int) -> Font:
        of_column = self.column_styles[position] if position < len(self.column_styles) else None
        return self.styles.font(self.cell.get("table:style-name") or self.row_style or of_column)

    def _place(self, cell: Cell) -> None:
        top, left = self.row, self.position
        self.position += _count(self.cell, "columns-repeated")
        if not cell:
            return
        self.grid.reserve(top + self.repeats, self.position)
        self.written += 1
        self.copied += self.repeats * (self.position - left)
        self.limits.check_density(self.copied, self.written)
        struck = is_struck(self.runs) if self.runs else self.fonts[0].struck
        for row in range(top, top + self.repeats):
            for position in range(left, self.position):
                self.grid.put(row, position, cell)
                if struck if position == left else self._cell_font(position).struck:
                    self.grid.struck_cells.add(row, position)
        height, width = _count(self.cell, "rows-spanned"), _count(self.cell, "columns-spanned")
        if height * width > 1:
            self.grid.merges.append(Merge(top, top + height, left, left + width))


def _count(attributes: dict[str, str], what: str) -> int:
    return max(int(attributes.get(f"table:number-{what}", 1)), 1)


def _content(cell: dict[str, str], text: str, has_paragraph: bool) -> Cell:
    kind = cell.get("office:value-type")
    if "table:formula" in cell and not text and _lacks_result(cell, has_paragraph):
        return UNCALCULATED
    if cell.get("calcext:value-type") == "error" or text.startswith(("#", "Err:")):
        return text or UNCALCULATED
    if kind in ("float", "currency", "percentage"):
        style = "%" if kind == "percentage" else "0" * len(text) if re.fullmatch(r"0\d+", text) else ""
        return shown(float(cell["office:value"]), text[0] if text.startswith(("<", ">")) else style)
    if kind == "date":
        return Typed(cell["office:date-value"])
    if kind == "time" and (clock := _DURATION.fullmatch(cell["office:time-value"])):
        return Typed(":".join(part.zfill(2) for part in clock.groups()))
    if kind == "boolean":
        return cell["office:boolean-value"]
    return text or cell.get("office:string-value", "")


def _lacks_result(cell: dict[str, str], has_paragraph: bool) -> bool:
    """Whether a formula that shows no text was never calculated.

    A program that calculates writes a paragraph, even for empty text or 0.
    """
    kind = cell.get("office:value-type")
    if kind in ("float", "currency", "percentage"):
        return not cell.get("office:value") or (not has_paragraph and float(cell["office:value"]) == 0)
    return kind is None or (kind == "string" and not has_paragraph and "office:string-value" not in cell)
