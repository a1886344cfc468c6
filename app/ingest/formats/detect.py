"""Tells a file's format from its content. Names mislead: many an .xls is a web page or separated text."""

import io
import re
import struct
import zipfile
import zlib
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import replace
from xml.etree.ElementTree import ParseError
from xml.parsers.expat import ExpatError

from app.errors import InvalidInput, TopdownError
from app.i18n import msg
from app.ingest.formats.encoding import to_utf8
from app.ingest.formats.grid import Book
from app.ingest.formats.html import read_html
from app.ingest.formats.json_rows import read_json
from app.ingest.formats.ods import is_encrypted, read_ods
from app.ingest.formats.separated import read_separated
from app.ingest.formats.spreadsheet_xml import read_spreadsheet_xml
from app.ingest.formats.workbook import locked
from app.ingest.formats.xls import read_xls
from app.ingest.formats.xlsb import read_xlsb
from app.ingest.formats.xlsx import read_xlsx
from app.ingest.limits import Limits
from app.ingest.options import ReadOptions

_XLS = (b"\xd0\xcf\x11\xe0", b"\x09\x00\x04\x00", b"\x09\x02\x06\x00", b"\x09\x04\x06\x00", b"\x09\x08\x10\x00")
_NOT_TABLES = (
    b"%PDF",
    b"\x89PNG",
    b"\xff\xd8\xff",
    b"GIF8",
    b"\x1f\x8b",
    b"Rar!",
    b"7z\xbc\xaf",
    b"{\\rtf",
    b"SQLite f",
)
_JSON = re.compile(rb'\s*(\{\s*["}]|\[\s*[\[\]{])')
_HTML = re.compile(rb"\s*(?=<).*?<(table|html|body)\b", re.IGNORECASE | re.DOTALL)
_DAMAGE = (
    *(ExpatError, ParseError, zipfile.BadZipFile, zlib.error, struct.error, EOFError, OSError, RuntimeError),
    *(ValueError, LookupError, ArithmeticError, AssertionError),
)


def open_book(data: bytes, options: ReadOptions, limits: Limits) -> Book:
    limits.check_bytes(len(data))
    if data.startswith(_NOT_TABLES):
        raise _unsupported()
    if data.startswith(b"PK\x03\x04"):
        with _refusing_damage():
            return _open_archive(data, limits)
    if data.startswith(_XLS):
        with _refusing_damage():
            return read_xls(data, limits)
    text, encoding = to_utf8(data, options.encoding)
    return replace(_open_text(text, options, limits), encoding=encoding)


def _open_archive(data: bytes, limits: Limits) -> Book:
    with zipfile.ZipFile(io.BytesIO(data)) as archive:
        # zipfile never yields more than a part's declared size, so the sum is a true bound.
        limits.check_unpacked(sum(part.file_size for part in archive.infolist()), len(data))
        if any(part.compress_type not in (zipfile.ZIP_STORED, zipfile.ZIP_DEFLATED) for part in archive.infolist()):
            raise _unsupported()
        if is_encrypted(archive):
            raise locked()
        names = {name.replace("\\", "/").lower() for name in archive.namelist()}
        if "xl/workbook.xml" in names:
            return read_xlsx(archive, limits)
        if "xl/workbook.bin" in names:
            return read_xlsb(archive, limits)
        if "content.xml" in names:
            styles = archive.open("styles.xml") if "styles.xml" in archive.namelist() else None
            return read_ods(archive.open("content.xml"), limits, styles)
    raise _unsupported()


def _open_text(text: bytes, options: ReadOptions, limits: Limits) -> Book:
    start = text[:65536]
    if start.lstrip().startswith(b"<"):
        with _refusing_damage():
            if re.search(rb"<(\w+:)?Workbook\b", start) and b"office:spreadsheet" in start:
                return read_spreadsheet_xml(io.BytesIO(text.lstrip()), limits)
            if b"<office:document" in start:
                return read_ods(io.BytesIO(text.lstrip()), limits)
    if _HTML.match(start):
        with _refusing_damage():
            return read_html(text.decode(), limits)
    if start.lstrip().startswith(b"<?xml"):
        raise _unsupported()
    if _JSON.match(start):
        return read_json(text.decode(), limits)
    return read_separated(text, options.separator, limits)


@contextmanager
def _refusing_damage() -> Iterator[None]:
    try:
        yield
    except TopdownError:
        raise
    except _DAMAGE as error:
        raise InvalidInput(
            "damaged_file", msg("The file is damaged or incomplete. Save or export it again.")
        ) from error


def _unsupported() -> InvalidInput:
    return InvalidInput(
        "unsupported_format",
        msg("This kind of file cannot be read. Send CSV, text, xlsx, xls, xlsb, ods, HTML or JSON."),
    )
