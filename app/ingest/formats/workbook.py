"""What the workbook formats share: streaming XML, and stored numbers as the sheet shows them."""

import re
from collections.abc import Callable
from decimal import Decimal
from functools import lru_cache
from typing import IO, Any
from xml.parsers import expat

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
from numpy.typing import NDArray

from app.errors import InvalidInput
from app.i18n import msg
from app.ingest.formats.grid import Typed
from app.ingest.vocabulary.calendar import from_serial

UNCALCULATED = "#FORMULA!"
"""Stands for a formula whose result the file does not hold."""
ERRORS = {0: "#NULL!", 7: "#DIV/0!", 15: "#VALUE!", 23: "#REF!", 29: "#NAME?", 36: "#NUM!", 42: "#N/A"}
"""By their numbers in the binary workbooks."""

_LITERALS = re.compile(r'"[^"]*"|\\.|_.|\*.|\[(?![hms]+\])[^\]]*\]|general|g/通用格式|e[+-]', re.IGNORECASE)
_BUILT_IN = {9: "0%", 10: "0.00%"} | dict.fromkeys([*range(14, 23), *range(27, 37), 45, 46, 47, *range(50, 59)], "d")
_CHUNK = 1 << 20


def locked() -> InvalidInput:
    return InvalidInput("locked_file", msg("The workbook is protected by a password. Save a copy without one."))


def stream_xml(
    file: IO[bytes],
    start: Callable[[str, dict[str, str]], None],
    end: Callable[[str], None] | None,
    text: Callable[[str], None] | None,
    encoding: str | None = None,
) -> None:
    """Parse XML piece by piece, calling the handlers for its tags and text.

    Names keep their prefix. A document type is refused, and with it every entity that could expand.
    """

    def refuse_doctype(*_: Any) -> None:
        raise ValueError("a document type")

    parser = expat.ParserCreate(encoding)
    parser.buffer_text = True
    parser.StartDoctypeDeclHandler = refuse_doctype
    parser.StartElementHandler, parser.EndElementHandler, parser.CharacterDataHandler = start, end, text
    while chunk := file.read(_CHUNK):
        parser.Parse(chunk)
    parser.Parse(b"", True)


@lru_cache(maxsize=256)
def local(name: str) -> str:
    return name.rpartition(":")[2]


def number_style(format_id: int, code: str | None) -> str:
    """What a number format changes in meaning: `date`, `%`, a row of zeros to pad to, a censoring sign, or nothing."""
    first = (code or _BUILT_IN.get(format_id, "")).split(";")[0]
    bare = _LITERALS.sub("", first)
    if re.search("[dmyhs]", bare, re.IGNORECASE):
        return "date"
    if "%" in bare:
        return "%"
    if sign := re.match(r'["\\]?([<>])', first):
        return sign[1]
    return first if re.fullmatch("0{2,30}", first) else ""


def shown(number: float, style: str = "", from_1904: bool = False) -> Typed:
    text = repr(number).removesuffix(".0")
    if not style:
        return Typed(text)
    if style == "date" and 0 <= number < 2_900_000:
        moment = from_serial(number + 1462 * from_1904)
        return Typed(moment.time().isoformat() if number < 1 else moment.isoformat().removesuffix("T00:00:00"))
    if style == "%":
        return Typed(f"{Decimal(text).scaleb(2):f}%")
    if style in ("<", ">"):
        return Typed(style + text)
    return Typed(text.zfill(len(style)) if style.isdigit() and text.isdigit() else text)


def all_shown(numbers: NDArray[np.float64], style: str, from_1904: bool) -> pa.Array:
    """The text of `shown` for each number. Those of usual size and style are written in bulk."""
    if style == "date":
        usual = (numbers >= 1) & (numbers < 2_900_000)
        seconds = np.rint((numbers[usual] + 1462 * from_1904) * 86_400).astype("timedelta64[s]")
        moments = pa.array(np.datetime64(from_serial(0), "s") + seconds).cast(pa.string())
        texts = pc.replace_substring(pc.binary_replace_slice(moments, 10, 11, "T"), "T00:00:00", "")
    else:
        usual = (abs(numbers) >= 1e-4) & (abs(numbers) < 1e10)  # where neither Python nor Arrow writes an exponent
        texts = pa.array(numbers[usual]).cast(pa.string())
        if style == "%":
            hundredfold = texts.cast(pa.decimal128(38, 22)).view(pa.decimal128(38, 20)).cast(pa.string())
            texts = pc.binary_join_element_wise(pc.ascii_rtrim(pc.ascii_rtrim(hundredfold, "0"), "."), "%", "")
        elif style.isdigit():
            texts = pc.if_else(pc.ascii_is_decimal(texts), pc.ascii_lpad(texts, len(style), "0"), texts)
        elif style:
            texts = pc.binary_join_element_wise(style, texts, "")
    others = pa.array([shown(number, style, from_1904).text for number in numbers[~usual].tolist()], pa.string())
    return pa.concat_arrays([texts, others]).take(np.argsort(np.argsort(~usual, kind="stable"))) if others else texts
