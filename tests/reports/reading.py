"""Reads documents back, with tools that had no part in writing them."""

import io
import math
import re
import shutil
import subprocess
from html.parser import HTMLParser

import openpyxl
import pytest
from scipy import stats

HOSTILE = '=1+1 <b>a/b</b> 铅 {nb} & "q"'


def content(reply):
    assert reply.status_code == 200, reply.text[:500]
    return reply.content


def pdf_text(data, *options):
    if not shutil.which("pdftotext"):
        pytest.skip("pdftotext is not installed")
    done = subprocess.run(["pdftotext", "-layout", *options, "-", "-"], input=data, capture_output=True, check=True)
    assert done.stderr == b""
    return done.stdout.decode()


def squeezed(text):
    """Line breaks and spaces depend on the layout."""
    return re.sub(r"\s", "", text)


class Page(HTMLParser):
    def __init__(self, data):
        super().__init__()
        self.tags, self.pieces = [], []
        self.feed(data.decode())
        self.text = " ".join(self.pieces)

    def handle_starttag(self, tag, attrs):
        self.tags.append((tag, dict(attrs)))

    def handle_data(self, data):
        self.pieces.append(data)


def workbook(data, *, cached=False):
    return openpyxl.load_workbook(io.BytesIO(data), data_only=cached)


def cells_of(book):
    return [cell for sheet in book for row in sheet.iter_rows() for cell in row if cell.value is not None]


def text_of(data, format):
    if format == "xlsx":
        return " ".join(str(cell.value) for cell in cells_of(workbook(data)))
    return pdf_text(data) if format == "pdf" else Page(data).text


def beside(sheet, label):
    """The cell to the right of the first one that starts with the label."""
    return next(row[1] for row in sheet.iter_rows() if str(row[0].value).startswith(label))


def calculated(sheet, address):
    """What a spreadsheet would make of the cell, for the few functions that reports use."""
    cell = sheet[address]
    if cell.data_type != "f":
        return cell.value
    source = re.sub(
        r"\b([A-Z]\d+:[A-Z]\d+)|\b([A-Z]\d+)\b",
        lambda m: f"span('{m[1]}')" if m[1] else f"at('{m[2]}')",
        cell.value[1:],
    )
    source = re.sub(r"\bIF\((ISNUMBER\(at\('\w+'\)\)),(.*),([^,]*)\)$", r"(\2) if \1 else \3", source)
    names = {
        "at": lambda other: calculated(sheet, other),
        "span": lambda block: [calculated(sheet, row[0].coordinate) for row in sheet[block]],
        "IF": lambda test, yes, no: yes if test else no,
        "IFERROR": lambda value, _: value,
        "ISNUMBER": lambda value: not isinstance(value, str),
        "BETAINV": stats.beta.ppf,
        "NORMSINV": stats.norm.ppf,
        "SQRT": math.sqrt,
        **{function.__name__.upper(): function for function in (abs, max, min, sum)},
    }
    return eval(source.replace("^", "**"), {"__builtins__": {}}, names)
