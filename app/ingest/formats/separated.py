"""CSV and other separated text."""

import csv
import re
from collections import Counter
from itertools import accumulate
from typing import Any

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
import pyarrow.csv

from app.errors import InvalidInput, TooLarge
from app.i18n import msg
from app.ingest.formats.grid import Book, Column, Grid, Sheet, matches
from app.ingest.formats.separator import SAMPLE_ROWS, STAND_IN, find_separator, spaces_marked, split
from app.ingest.limits import MB, Limits

_ANNOUNCED = re.compile(rb'"?sep=([ -~\t])"?[,;\t]*\n', re.IGNORECASE)
_WRAPPED = re.compile(rb'^"((?:[^"\n]|"")*+)"[,;]*$', re.MULTILINE)
_SAMPLE_BYTES = 100_000
_LONGEST_ROW = 2 * MB
_CODED = pa.dictionary(pa.int32(), pa.string())


def read_separated(text: bytes, stated: str | None, limits: Limits) -> Book:
    if b"\r" in text:
        text = text.replace(b"\r\r\n", b"\n").replace(b"\r\n", b"\n").replace(b"\r", b"\n")
    text = text if text.endswith(b"\n") else text + b"\n"
    lines = text.count(b"\n")
    limits.check_shape(lines, 1)
    if announced := _ANNOUNCED.match(text):
        stated, text = stated or announced[1].decode(), text[announced.end() - 1 :]
    text = _unwrapped(text)
    separator = stated or find_separator(_sample(text))
    text, mark = _with_plain_separator(text, separator)
    widths = Counter(len(row) for row in split(_sample(text), mark) if row)
    limits.check_shape(lines, max(widths, default=1))
    if b'"' in text:
        _check_quotes(text, mark)
    sheet = _parse(text, mark, max(widths, key=widths.__getitem__, default=1), limits)
    return Book(format="csv", sheets=[sheet], separator=separator if len(sheet.columns) > 1 else None)


def _sample(text: bytes) -> str:
    return "\n".join(text[:_SAMPLE_BYTES].decode(errors="ignore").split("\n")[:SAMPLE_ROWS])


def _unwrapped(text: bytes) -> bytes:
    """The text without the quotes that some exporters put around each whole line."""
    lines = [line for line in _sample(text).encode().split(b"\n") if line.strip()]
    wrapped = sum(bool(_WRAPPED.fullmatch(line) and re.search(rb"[,;\t|]", line.rstrip(b",;"))) for line in lines)
    if wrapped < 2 or wrapped < len(lines) / 2:
        return text
    return _WRAPPED.sub(lambda line: line[1].replace(b'""', b'"'), text)


def _with_plain_separator(text: bytes, separator: str) -> tuple[bytes, str]:
    sample = _sample(text)
    if separator == " ":
        return spaces_marked(text.decode(), sample).encode(), STAND_IN
    if not separator.isascii():
        return text.replace(separator.encode(), STAND_IN.encode()), STAND_IN
    if f'{separator} "' in sample and split(sample, separator) != split(sample, separator, padded=True):
        text = text.replace(f'{separator} "'.encode(), f'{separator}"'.encode())
    return text, separator


def _check_quotes(text: bytes, separator: str) -> None:
    """Refuse a quote that is never closed, which would swallow the rows after it."""
    mark = f"\\x{ord(separator):02x}"
    cell = f'(?:"(?:[^"]|"")*" *|"(?:[^"\\n]|"")*"[^"{mark}\\n][^{mark}\\n]*|[^"{mark}\\n][^{mark}\\n]*|)'
    rows = f"^(?:{cell}(?:{mark}{cell})*\\n)*"
    whole = pa.array([text], pa.large_binary())
    if not matches(whole, rows + r"\z")[0]:
        rest = pc.replace_substring_regex(whole, rows, "")[0].as_py()
        raise _open_quote(text.count(b"\n") - rest.count(b"\n") + 1)


def _open_quote(row: int) -> InvalidInput:
    return InvalidInput("bad_quoting", msg("A quotation mark in this row is not closed where its cell ends."), row)


def _parse(text: bytes, separator: str, width: int, limits: Limits) -> Sheet:
    """Parse separated text into a sheet.

    Arrow reads the rows of the usual width. The others, such as titles, are read one by one and put back.
    """
    table, odd_lines = _read_regular(text, separator, width)
    height = len(table) + len(odd_lines)
    odd_places = np.fromiter(odd_lines, np.int64, len(odd_lines))
    regular = np.ones(height, bool)
    regular[odd_places] = False
    widths = np.full(height, width, np.int32)
    odd = Grid(limits)
    odd.reserve(len(odd_lines), width)
    for index, (place, line) in enumerate(odd_lines.items()):
        cells = _split_line(line, separator, limits)
        limits.check_shape(height, len(cells))
        odd.put_row(index, cells)
        widths[place] = len(cells)
    columns, unread, quoted = [], table.columns, b'"' in text
    del table  # so that each column is freed once it is read
    for extra in odd.columns():
        texts, usual = _distinct(unread.pop(0)) if unread else (pa.array([""]), 0)
        codes = np.empty(height, np.int32)
        codes[regular], codes[odd_places] = usual, extra.codes + len(texts)
        column = Column.of_texts(_without_formula_quotes(pa.concat_arrays([texts, extra.texts])), codes)
        limits.check_cell_length(int(column.lengths.max()))
        if quoted:
            _check_swallowed_rows(column, separator, width)
        columns.append(column)
    return Sheet(columns=columns, widths=widths)


def _read_regular(text: bytes, separator: str, width: int) -> tuple[pa.Table, dict[int, str]]:
    odd_lines: dict[int, str] = {}

    def set_aside(row: Any) -> str:
        odd_lines[row.number - 1] = row.text
        return "skip"

    names = [str(position) for position in range(width)]
    try:
        table = pyarrow.csv.read_csv(
            pa.BufferReader(text),
            # Rows have numbers only without threads.
            pyarrow.csv.ReadOptions(column_names=names, use_threads=False, block_size=_LONGEST_ROW),
            pyarrow.csv.ParseOptions(
                delimiter=separator, newlines_in_values=True, ignore_empty_lines=False, invalid_row_handler=set_aside
            ),
            pyarrow.csv.ConvertOptions(column_types=dict.fromkeys(names, _CODED), check_utf8=False),
        )
    except pa.ArrowInvalid:
        raise TooLarge("row_too_long", msg("A row is longer than {limit:,} bytes.", limit=_LONGEST_ROW)) from None
    return table, odd_lines


def _split_line(line: str, separator: str, limits: Limits) -> list[str]:
    if '"' not in line:
        return line.split(separator)
    try:
        return next(csv.reader([line], delimiter=separator))
    except csv.Error:  # its own limit on a cell's length, which is above ours
        limits.check_cell_length(len(line))
        raise


def _distinct(cells: pa.ChunkedArray) -> tuple[pa.Array, Any]:
    """A column's texts and each row's number among them. Arrow has numbered the texts of each block apart."""
    blocks = cells.chunks or [pa.array([], _CODED)]
    texts = pa.concat_arrays([block.dictionary for block in blocks])
    starts = accumulate((len(block.dictionary) for block in blocks), initial=0)
    codes = np.concatenate([block.indices.to_numpy() + start for block, start in zip(blocks, starts, strict=False)])
    sample = texts.take(np.arange(0, len(texts), len(texts) // 20_000 + 1))
    if len(blocks) == 1 or (len(texts) > 100_000 and len(pc.unique(sample)) > 0.9 * len(sample)):
        return texts, codes  # finding the few repeats would cost more than it saves
    encoded = texts.dictionary_encode()
    return encoded.dictionary, encoded.indices.to_numpy()[codes]


def _without_formula_quotes(texts: pa.Array) -> pa.Array:
    """The texts with ="007" as 007. Exporters write that to keep Excel from dropping the zeros."""
    if not pc.any(pc.starts_with(texts, '="')).as_py():
        return texts
    return pc.replace_substring_regex(texts, '^="([^"]*)"$', r"\1")


def _check_swallowed_rows(column: Column, separator: str, width: int) -> None:
    """Refuse a cell that holds whole rows.

    Two stray quotes, such as ditto marks, pair up and turn the rows between them into one cell.
    """
    if width < 2 or not pc.any(pc.match_substring(column.texts, "\n")).as_py():
        return
    mark = re.escape(separator)
    for index in np.flatnonzero(
        matches(column.texts, "\n") & (np.asarray(pc.count_substring(column.texts, separator)) >= width - 1)
    ):
        if re.search(rf"{mark}[-+<]?[\d.]+({mark}|\n)|\n[\d.]+{mark}", column.texts[index].as_py()):
            raise _open_quote(int(np.argmax(column.codes == index)) + 1)
