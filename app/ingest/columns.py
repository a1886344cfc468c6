"""Gives each column the role that its header and its cells agree on."""

import re
from collections import defaultdict
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from functools import cached_property

import numpy as np

from app.errors import InvalidInput
from app.i18n import msg
from app.ingest.calendar import parse_clock, parse_day
from app.ingest.grid import Column, Sheet
from app.ingest.head import Head
from app.ingest.headers import Header, is_date
from app.ingest.numbers import NOTHING, is_result, qualifier_of
from app.ingest.options import FIELDS, ReadOptions
from app.ingest.text import key, narrow, tidy_label
from app.ingest.vocabulary import kind_of

_SAMPLE = 60


@dataclass(eq=False)
class Slot:
    """A column and what it is read as."""

    position: int
    header: Header
    body: Column
    """The cells below the header."""
    role: str | None
    mapped: bool = False
    """The caller named its role."""
    gives: dict[str, str] = field(default_factory=dict)
    companions: dict[str, "Slot"] = field(default_factory=dict)
    """The unit or qualifier column that belongs to this result column alone."""

    @property
    def title(self) -> str:
        return self.header.text or f"#{self.position + 1}"

    @cached_property
    def sample(self) -> list[str]:
        """Some of its distinct texts, from all parts of the column."""
        texts = self.body.take(slice(None)).texts
        picked = texts.take(np.arange(0, len(texts), len(texts) // _SAMPLE + 1)).to_pylist()
        return [text for text in picked if not re.match(NOTHING, text) and text != self.header.text]

    def mostly(self, test: Callable[[str], object]) -> bool:
        return 2 * sum(bool(test(text)) for text in self.sample) >= len(self.sample) > 0

    @cached_property
    def numeric(self) -> bool:
        if self.header.heads_results and any(map(is_result, self.sample)):
            return True
        return self.mostly(is_result)

    def is_named(self, name: str) -> bool:
        return name == f"#{self.position + 1}" or narrow(name).casefold() == narrow(self.header.text).casefold()


def make_slots(sheet: Sheet, head: Head) -> list[Slot]:
    slots = []
    for position, (header, column) in enumerate(zip(head.headers, sheet.columns, strict=True)):
        body = Column(column.texts, column.typed, column.codes[head.body : sheet.height])
        if header.text or body.filled.any():
            slots.append(Slot(position, header, body, header.role))
    return slots


def slots_named(slots: Sequence[Slot], name: str) -> list[Slot]:
    found = [slot for slot in slots if slot.is_named(name)]
    return found or [slot for slot in slots if slot.header.text and key(slot.header.text) == key(name)]


def unknown_column(name: str) -> InvalidInput:
    return InvalidInput("unknown_column", msg("The profile names the column {name!r}, which is not there.", name=name))


def assign_roles(slots: Sequence[Slot], options: ReadOptions, *, own_names: bool) -> None:
    """With `own_names`, a header that is exactly a field's name fills that field, whatever else there is."""
    for slot in slots:
        slot.mapped = own_names and slot.header.text in FIELDS and slot.header.text != "time"
    missing = []
    for name, role in (options.columns or {}).items():
        found = slots_named(slots, name)
        missing += [name] if not found and role not in ("ignore", "attribute") else []
        for slot in found:
            slot.role, slot.mapped = role, True
    for slot in slots:
        if not slot.mapped:
            slot.role = _checked_role(slot)
    if missing:
        raise unknown_column(missing[0])
    _settle_rivals(slots, options)


def _checked_role(slot: Slot) -> str | None:
    role, weak = slot.role, slot.header.tag == "weak"
    if role in (None, "attribute", "operator") and slot.sample and all(map(_is_sign, slot.sample)):
        return "qualifier"
    if role == "measured_at" or (role == "run" and slot.header.text.lower() in ("day", "tag") and slot.mostly(is_date)):
        return _time_role(slot)
    if role == "kind" and weak and not any(map(kind_of, slot.sample)):
        return "attribute"
    if role == "qualifier" and weak:
        return role if any(text == "U" or qualifier_of(text) for text in _all_texts(slot)) else "attribute"
    if role == "reference" and slot.sample and not slot.numeric:
        return "attribute"
    if role == "replicate" and slot.mostly(lambda text: is_result(text) and not re.fullmatch(r"\d\d?(\.0)?", text)):
        slot.gives["replicate"] = "2"  # "Result, Duplicate": the column holds the second result
        return None
    return role


def _all_texts(slot: Slot) -> list[str]:
    texts: list[str] = slot.body.texts[:10_000].to_pylist()
    return texts


def _is_sign(text: str) -> bool:
    return narrow(text) in ("<", ">", "=", "<=", ">=", "≤", "≥")


def _time_role(slot: Slot) -> str:
    """A header such as `Time` may stand over dates, times of day or durations."""
    if not re.search("time|zeit|时间|时刻|時間", slot.header.text, re.IGNORECASE) or re.search(
        "dat|日期|stamp", slot.header.text, re.IGNORECASE
    ):
        return "measured_at"
    if slot.header.unit:
        return "attribute"
    if slot.mostly(
        lambda text: (
            (parse_clock(narrow(text)) and not parse_day(text).readings) or re.match(r"\d{6}$|18?9\d\d-12-3", text)
        )
    ):
        return "time"
    is_duration = slot.mostly(lambda text: is_result(text) and not parse_day(text).readings)
    return "attribute" if is_duration else "measured_at"


def _settle_rivals(slots: Sequence[Slot], options: ReadOptions) -> None:
    """One column fills a field. Result, unit and qualifier columns may be many, and are left to the layout."""
    by_role: dict[str | None, list[Slot]] = defaultdict(list)
    for slot in slots:
        by_role[slot.role].append(slot)
    for role in FIELDS:
        rivals = by_role[role]
        if len(rivals) < 2 or role in ("value", "unit", "qualifier"):
            continue
        by_id = role == "material" and options.defaults().get("kind") == "replicate"
        winner = best_of(
            rivals, lambda slot, by_id=by_id: -1 if by_id and slot.header.tag == "sample_id" else slot.header.rank
        )  # type: ignore[misc]
        for slot in rivals:
            if slot is not winner:
                splits = role == "material" and slot.header.tag == "level" and not winner.mapped
                slot.role = "level" if splits and _splits(winner, slot) else "attribute"
                if role == "measured_at" and slot.mostly(lambda text: ":" in text) and not by_role["time"]:
                    slot.role = "time" if _adds_clock(winner, slot) else "attribute"
    if not by_role["measured_at"]:
        for slot in by_role["time"]:
            slot.role = slot.role if "measured_at" in options.defaults() else "attribute"


def best_of(rivals: Sequence[Slot], rank: Callable[[Slot], int] = lambda slot: slot.header.rank) -> Slot:
    def merit(slot: Slot) -> tuple[bool, bool, int]:
        return not slot.mapped, not slot.body.filled.any(), 0 if slot.mapped else rank(slot)

    first, *others = sorted(rivals, key=merit)
    if others and merit(others[0]) == merit(first) and first.body.filled.any() and not _equal(first, others[0]):
        message = msg(
            "The columns {first!r} and {second!r} could both be {field}. Choose with a profile's columns.",
            first=first.title,
            second=others[0].title,
            field=first.role,
        )
        raise InvalidInput("ambiguous_column", message, column=others[0].title)
    return first


def _equal(first: Slot, second: Slot) -> bool:
    return bool(first.body.texts.take(first.body.codes).equals(second.body.texts.take(second.body.codes)))


def _splits(material: Slot, level: Slot) -> bool:
    """Whether one control name stands beside several levels, which must not be pooled."""
    both = material.body.filled & level.body.filled
    names, levels = (slot.body.codes[both].astype(np.int64) for slot in (material, level))
    return len(np.unique(names << 32 | levels)) > len(np.unique(names))


def _adds_clock(date: Slot, other: Slot) -> bool:
    """Whether the other column repeats the date with a time of day."""
    rows = np.flatnonzero(date.body.filled & other.body.filled)[:_SAMPLE]
    pairs = zip(date.body.at(rows), other.body.at(rows), strict=True)
    return len(rows) > 0 and all(tidy_label(full).startswith(tidy_label(day)) and ":" not in day for day, full in pairs)
