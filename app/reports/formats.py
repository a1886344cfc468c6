"""The formats in which a document can be had."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Literal

from app.reports.document import Document
from app.reports.page import write_html
from app.reports.workbook import write_xlsx

Format = Literal["html", "pdf", "xlsx"]
MEDIA_TYPES: dict[Format, str] = {
    "html": "text/html",
    "pdf": "application/pdf",
    "xlsx": "application/vnd.openxmlformats-officedocument.spreadsheetml.sheet",
}


@dataclass(frozen=True)
class ReportFile:
    content: bytes
    filename: str
    """It may hold users' text."""
    format: Format


def write(document: Document, format: Format, name: str) -> ReportFile:
    writers: dict[Format, Callable[[Document], bytes]] = {"html": write_html, "pdf": _write_pdf, "xlsx": write_xlsx}
    return ReportFile(writers[format](document), f"{name}-{document.language}.{format}", format)


def _write_pdf(document: Document) -> bytes:
    from app.reports.pdf import write_pdf  # Importing fpdf2 would slow the start of every command.

    return write_pdf(document)
