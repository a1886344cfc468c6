"""Paints strips with fpdf2."""

from functools import cache

from fpdf import FPDF
from fpdf.drawing_primitives import DeviceGray, DeviceRGB, color_from_hex_string
from fpdf.enums import StrokeJoinStyle, TextMode

from app import __version__
from app.reports.document import Document
from app.reports.figures.shapes import Circle, Line, Polygon
from app.reports.pdf.fonts import CHINESE, FONT_FILES
from app.reports.pdf.paging import Strip, Writing

_OUTLINE = 0.7
_EMBOLDEN = 0.028
"""The Chinese font has one weight, so its bold is the glyph with an outline of this many ems."""


class Painter:
    def __init__(self, document: Document, width: float, height: float) -> None:
        self.pdf = FPDF(unit="pt", format=(width, height))
        self.pdf.str_alias_nb_pages = ""  # Or "{nb}" in a user's text would become the number of pages.
        self.pdf.set_auto_page_break(False)
        self.pdf.set_title(f"{document.say(document.title)} · {document.say(document.subject)}")
        self.pdf.set_author(document.laboratory or "")
        self.pdf.set_creator(f"Topdown {__version__}")
        self.pdf.set_creation_date(document.created_at)
        self.pdf.set_lang("zh-CN" if document.language == "zh" else "en")

    def new_page(self) -> None:
        self.pdf.add_page()

    def paint(self, strip: Strip, left: float, top: float) -> None:
        if strip.bookmark:
            self.pdf.set_y(top)
            self.pdf.start_section(strip.bookmark)
        for mark in strip.marks:
            if isinstance(mark, Writing):
                self._write(mark, left + mark.x, top + mark.baseline)
            elif isinstance(mark, Circle):
                self.pdf.circle(left + mark.x, top + mark.y, mark.radius, style=self._filling(mark))
            elif isinstance(mark, Polygon):
                self.pdf.polygon([(left + x, top + y) for x, y in mark.points], style=self._filling(mark))
            elif len(mark.points) > 1:
                self._line(mark, left, top)

    def finish(self) -> bytes:
        return bytes(self.pdf.output())

    def _line(self, line: Line, left: float, top: float) -> None:
        self._pen(line.color, line.width, line.dash)
        with self.pdf.local_context(stroke_join_style=StrokeJoinStyle.ROUND):
            self.pdf.polyline([(left + x, top + y) for x, y in line.points])

    def _pen(self, color: str, width: float, dash: tuple[float, float] | None = None) -> None:
        self.pdf.set_draw_color(_color(color))
        self.pdf.set_line_width(width)
        self.pdf.set_dash_pattern(*dash or (0, 0))

    def _filling(self, shape: Circle | Polygon) -> str:
        self.pdf.set_fill_color(_color(shape.fill))
        if shape.outline:
            self._pen(shape.outline, _OUTLINE)
        return "DF" if shape.outline else "F"

    def _write(self, writing: Writing, x: float, baseline: float) -> None:
        pdf, style = self.pdf, writing.style
        pdf.set_text_color(_color(style.color))
        for run in writing.runs:
            if run.font not in pdf.fonts:  # The Chinese font is slow to load, and most English reports never need it.
                pdf.add_font(run.font, fname=FONT_FILES[run.font])
            pdf.set_font(run.font, size=run.size)
            y = baseline + 0.2 * style.size * run.lowered
            if style.bold and run.font == CHINESE:
                self._pen(style.color, _EMBOLDEN * run.size)
                with pdf.local_context(text_mode=TextMode.FILL_STROKE):
                    pdf.text(x, y, run.text)
            else:
                pdf.text(x, y, run.text)
            x += run.width


@cache
def _color(code: str) -> DeviceRGB | DeviceGray:
    return color_from_hex_string(code)
