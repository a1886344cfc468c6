"""Says of every row why it is read or left out."""

import re
from collections.abc import Sequence

import numpy as np

from app.errors import InvalidInput
from app.i18n import msg
from app.ingest.columns import Slot, slots_named, unknown_column
from app.ingest.grid import Indices, Mask, Sheet
from app.ingest.head import Head
from app.ingest.numbers import NOTHING, qualifier_of
from app.ingest.options import RowFilter
from app.ingest.table import RowCount
from app.ingest.text import narrow

LABELS = ("method", "material", "measured_at", "run", "replicate", "counter", "id", "lab", "kind")
_REASONS = (
    "results",
    "title",
    "header",
    "units",
    "empty",
    "repeated_header",
    "summary",
    "note",
    "filtered",
    "no_result",
)
_FIRST_ROWS = 10


def _summary(words: str) -> str:
    return (
        r"(?i)^(?:(?:overall|grand|monthly|weekly|daily|cumulative|batch|run|relative?|rel\.|总|本?月|累[计积])\s*)?%?\s*"
        rf"(?:{words})\s*(?:x̄|[xsnr]|r?sd|cv|values?)?\s*/?%?\s*(?:[(（\[].*[)）\]])?\s*[.:：]?$"
    )


_STATISTICS = _summary(
    r"means?|averages?|avg|median|std\.? ?dev(?:iation)?|st\.? ?dev|standard deviation|rsd|variance"
    r"|(?:sub-?)?totals?|sum|minimum|maximum|count|summary|statistics|x̄|x-?bar|coefficient of variation"
    r"|mittelwert|durchschnitt|summe|gesamt|standardabweichung|std\.?-?abw|stabw|variationskoeffizient|spannweite"
    r"|anzahl|平均[值数]?|均值|中位[数值]|(?:相对)?标准偏?差|方差|变异系数|极差|最[大小]值|[合总小]计|总和|个数|统计"
)
_SHORT_STATISTICS = _summary(
    r"n|s|sd|s\.d|std|cv|vk|mw|min|max|range|target|bias|recovery|[ul][cw]l|[ou][ew]g|(?:mean ?)?[-+±] ?[123] ?sd?"
    r"|(?:upper|lower)[a-z ]* limit|sollwert|靶值|[上下](?:控制|警告)?限|回收率|偏倚"
)
SIGNATURE = (
    r"(?i)^(?:(?:reviewed|approved|checked|verified|prepared|signed|authori[sz]ed|printed|exported|generated|created)"
    r"(?: (?:by|on|at)\b.*|\s*[:：].*|$)"
    r"|(?:signature|reviewer|approver|supervisor|unterschrift|freigabe)\s*(?:[:：].*)?$"
    r"|(?:geprüft|freigegeben|erstellt|gedruckt)(?:[ :].*)?$|(?:page|seite) \d+.*|第\s*\d+\s*页.*|共\s*\d+\s*[页条].*"
    r"|\W*end(?: of \w+)?\W*$|\(?\d+ (?:rows?|records?)\b.*|以下空白|[-=_*~+: ]{3,}$|```.*"
    r"|(?:审核|复核|校核|批准|审批|制表|填表|签名|签字|打印|导出|负责)(?:人员?|者|时间|日期)?\s*(?:[:：].*)?$)"
)
_LABELLED = r"^[^\d:：]{1,30}(?:：|:$|: )|^#+ "
_NUMBER = r"^[<>≤≥＜＞]? ?[-+−－]?[.,．]?[\d０-９]+[\d０-９.,． ]*(?:[eE][-+]?\d+)?\s*[%\pL/]*$"


class Ledger:
    """The reason for each row of the body. The first reason that a row is given stays."""

    def __init__(self, sheet: Sheet, head: Head) -> None:
        self._first_row, self._body = sheet.first_row, head.body
        self._reasons = np.full(max(sheet.height, head.body), _REASONS.index("results"), np.int8)
        self._reasons[: head.body] = _REASONS.index("title")
        self._reasons[np.flatnonzero(sheet.filled_cells == 0)] = _REASONS.index("empty")
        self._reasons[list(head.rows)] = _REASONS.index("header")
        if head.units_row is not None:
            self._reasons[head.units_row] = _REASONS.index("units")

    def mark(self, reason: str, rows: Mask) -> None:
        self._reasons[self._body :][rows & self.are("results")] = _REASONS.index(reason)

    def are(self, reason: str) -> Mask:
        return np.asarray(self._reasons[self._body :] == _REASONS.index(reason))

    def numbers(self, places: Indices) -> Indices:
        """The row numbers that a person sees, for places in the body."""
        return places + self._body + self._first_row

    @property
    def skipped(self) -> int:
        return sum(int(self.are(reason).sum()) for reason in _REASONS[_REASONS.index("repeated_header") :])

    def counts(self) -> tuple[RowCount, ...]:
        seen = self._reasons[1 - self._first_row :]
        found = ((reason, np.flatnonzero(seen == code)) for code, reason in enumerate(_REASONS))
        return tuple(
            RowCount(reason=reason, count=len(rows), first_rows=tuple((rows[:_FIRST_ROWS] + 1).tolist()))
            for reason, rows in found
            if len(rows)
        )


def any_of(masks: Sequence[Mask], length: int) -> Mask:
    total = np.zeros(length, bool)
    for mask in masks:
        total |= mask
    return total


def has_result(slot: Slot) -> Mask:
    """A number, or a qualifier beside an empty cell."""
    present = ~slot.body.where(NOTHING)
    if (companion := slot.companions.get("qualifier")) and not present.all():
        flags = companion.body.take(np.flatnonzero(~present))
        censors = np.array([text == "U" or bool(qualifier_of(text)) for text in flags.texts.to_pylist()])
        present[~present] = censors[flags.codes]
    return present


def mark_furniture(ledger: Ledger, sheet: Sheet, head: Head, slots: Sequence[Slot], results: Sequence[Slot]) -> None:
    """Repeated headers, summaries, signatures and notes."""
    for index in (*head.rows, *([head.units_row] if head.units_row else [])):
        cells = sheet.rows([index])[0]
        ledger.mark("repeated_header", _rows_equal_to(cells, slots))
    length = len(results[0].body.codes)
    labels = [slot for slot in slots if slot.role in LABELS and slot.body.filled.any()]
    label_count = sum((slot.body.filled.astype(np.int8) for slot in labels), np.zeros(length, np.int8))
    _mark_summaries(ledger, slots, label_count, len(labels))
    has_number = any_of([slot.body.where(_NUMBER) for slot in results], length)
    doubtful = np.flatnonzero(ledger.are("results") & (~has_number | (label_count < max(len(labels), 2))))
    if len(doubtful):
        is_note = np.zeros(length, bool)
        is_note[doubtful] = _notes(
            doubtful, slots, results, has_number[doubtful], sheet.filled_cells[head.body :][doubtful]
        )
        ledger.mark("note", is_note)


def _rows_equal_to(cells: Sequence[str], slots: Sequence[Slot]) -> Mask:
    equal = np.ones(len(slots[0].body.codes), bool)
    for slot in slots:
        if not equal.any():
            break
        equal &= slot.body.where(f"(?i)^{_literal(cells[slot.position])}$")
    return equal


def _literal(text: str) -> str:
    return "".join(character if character.isalnum() else f"\\x{{{ord(character):x}}}" for character in text[:200])


def _mark_summaries(ledger: Ledger, slots: Sequence[Slot], label_count: Indices, labels: int) -> None:
    """An operator may be called Max and an analyte N, so a short word counts only where no such name can be meant."""
    for slot in slots:
        if slot.role in ("value", "result", "qualifier", "unit"):
            continue
        plain, short = slot.body.where(_STATISTICS), slot.body.where(_SHORT_STATISTICS)
        if not (plain.any() or short.any()):
            continue
        others = label_count - (slot.role in LABELS)
        alone = (others == 0) & (labels > (slot.role in LABELS))
        if slot.role in ("measured_at", "time", "counter", "replicate", "run") or (
            slot.role == "material" and plain.any()
        ):
            ledger.mark(
                "summary", plain | (short & (plain.any() or slot.role in ("measured_at", "counter"))) | (short & alone)
            )
        elif slot.role in LABELS or slot is slots[0]:
            incomplete = (label_count < labels) | (labels <= 1)
            follows = np.maximum.accumulate(plain & incomplete) & (labels <= 1)
            ledger.mark("summary", (plain & (incomplete | (slot.role == "material"))) | (short & (alone | follows)))
        else:
            ledger.mark("summary", (plain | short) & alone)


def _notes(rows: Indices, slots: Sequence[Slot], results: Sequence[Slot], has_number: Mask, filled: Indices) -> Mask:
    notes, started = np.zeros(len(rows), bool), np.zeros(len(rows), bool)
    dated = any_of([slot.body.take(rows).where(r"^\d") for slot in slots if slot.role == "measured_at"], len(rows))
    for slot in slots:
        cells = slot.body.take(rows)
        first, signed = cells.filled & ~started, cells.where(SIGNATURE)
        started |= cells.filled
        if slot in results:
            signed &= ~cells.where(NOTHING) | first
        notes |= first & (signed | cells.where(_LABELLED)) & ~(has_number & (dated | (filled > 2)))
        notes |= (
            signed
            & ~has_number
            & ~dated
            & ~any_of([r.body.take(rows).filled for r in results if r is not slot], len(rows))
        )
        if slot not in results and slot.role not in ("measured_at", "counter", "run", "id"):
            notes |= first & (filled == 1)
        elif slot not in results:
            notes |= first & (filled == 1) & ~cells.where(r"^[\d\s./:T年月日-]+$")
    return notes


def mark_filtered(ledger: Ledger, slots: Sequence[Slot], filters: Sequence[RowFilter]) -> None:
    for rule in filters:
        found = slots_named(slots, rule.column) or [slot for slot in slots if slot.role == rule.column]
        if not found:
            raise unknown_column(rule.column)
        column = found[0].body
        start, end = "^" * (rule.test in ("equals", "starts_with")), "$" * (rule.test in ("equals", "ends_with"))
        test = re.compile(
            f"{start}(?:{'|'.join(re.escape(narrow(value)) for value in rule.values)}){end}", re.IGNORECASE
        )
        passes = np.array([bool(test.search(narrow(text))) for text in column.texts.to_pylist()])[column.codes]
        ledger.mark("filtered", passes == rule.exclude)


def check_widths(ledger: Ledger, sheet: Sheet, head: Head, separator: str | None) -> None:
    """A separator inside a cell, such as an unquoted decimal comma, shifts the cells after it."""
    if sheet.widths is None or not head.rows:
        return
    expected = max(sheet.widths[index] for index in head.rows)
    widths, read = sheet.widths[head.body : sheet.height], ledger.are("results")
    beyond = any_of([column.filled[head.body : sheet.height] for column in sheet.columns[expected:]], len(read))
    wrong = read & (beyond | (widths > max(expected, widths[read].min(initial=widths.max(initial=0)))))
    if separator == " ":
        wrong |= read & (widths != expected)
    if wrong.any():
        place = np.flatnonzero(wrong)[:1]
        message = msg(
            "This row has {found} cells and the header has {expected}. Put quotes around cells that hold the "
            "separator, or give separator.",
            found=int(widths[place[0]]),
            expected=int(expected),
        )
        raise InvalidInput("ragged_row", message, int(ledger.numbers(place)[0]))
