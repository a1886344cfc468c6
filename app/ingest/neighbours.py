"""What a column means because of the columns beside it."""

import re
from collections.abc import Sequence
from dataclasses import replace
from itertools import pairwise

import pyarrow.compute as pc

from app.ingest.columns import Slot, ambiguous_column
from app.ingest.numbers import is_result
from app.ingest.options import ReadOptions
from app.ingest.text import key
from app.ingest.vocabulary import is_analyte, is_element

_RETENTION = ("rt", "rtmin", "rettime", "retentiontime", "retentionszeit", "保留时间")
_BARE_RESULT = ("result", "value", "messwert", "ergebnis", "测定值", "结果")
_PLUS_MINUS = r"^(.+?) *(?:±|\+/-) *(.+)$"


def in_context(slots: Sequence[Slot], options: ReadOptions) -> list[Slot]:
    _set_panel_aside(slots)
    _find_elements(slots)
    _set_count_aside(slots)
    _find_peak_names(slots)
    _find_unspiked(slots)
    return [*slots, *_split_certificate(slots, options)]


def _set_panel_aside(slots: Sequence[Slot]) -> None:
    """In `Mean | 9` beside the headers, the number is a statistic and not the ninth replicate."""
    if not {"1", "2"} <= {slot.header.text for slot in slots}:
        for label, figure in pairwise(slots):
            if label.header.role in ("derived", "reference") and is_result(figure.header.text) and not figure.mapped:
                figure.role = "derived"


def _find_elements(slots: Sequence[Slot]) -> None:
    """`B`, `C` and `F` are replicates after `A`, and elements otherwise."""
    if not any(slot.header.text == "A" or slot.header.text.startswith(("A ", "A(")) for slot in slots):
        for slot in slots:
            letter = dict(slot.header.gives).get("replicate", "")
            if slot.role is None and not slot.header.name and is_element(letter) and slot.title.startswith(letter):
                slot.header = replace(slot.header, name=letter, gives=())


def _set_count_aside(slots: Sequence[Slot]) -> None:
    """Beside a mean and no other analyte, `N` counts results and `S` is their spread."""
    analytes = [slot for slot in slots if slot.role is None and is_analyte(slot.header.name)]
    if any(slot.role == "derived" for slot in slots) and all(slot.header.text in ("N", "S") for slot in analytes):
        whole = all(re.fullmatch(r"\d+", text) for slot in analytes if slot.header.text == "N" for text in slot.sample)
        if whole and any(slot.header.text == "N" for slot in analytes):
            for slot in analytes:
                slot.role = "derived"


def _find_peak_names(slots: Sequence[Slot]) -> None:
    """Beside a retention time, `Name` is the peak's."""
    roles = {slot.role for slot in slots}
    if "material" in roles and "method" not in roles and any(key(slot.header.text) in _RETENTION for slot in slots):
        for slot in slots:
            if slot.header.tag == "name" and not slot.mapped and slot.sample and not slot.numeric:
                slot.role = "method"
                return


def _find_unspiked(slots: Sequence[Slot]) -> None:
    """Beside the spiked sample's result, a plain result is that of the sample before the spike."""
    if any(slot.role == "unspiked" or (slot.mapped and slot.role in ("value", "result")) for slot in slots):
        return
    values = [slot for slot in slots if slot.role == "value" and slot.numeric]
    native = [slot for slot in values if slot.header.tag == "native"]
    if spiked := [slot for slot in values if slot.header.tag == "spiked"]:
        plain = native or [slot for slot in values if slot not in spiked]
        if plain and not (native or (len(plain) == 1 and key(plain[0].header.text).startswith(_BARE_RESULT))):
            raise ambiguous_column(spiked[0], plain[0])  # "Found" may be net of the sample's own content
        for slot in plain[:1]:
            slot.role = "unspiked"
    elif native and any(slot.header.tag == "spike" for slot in slots):
        if len(values) > len(native):
            native[0].role = "unspiked"
        elif unknown := [slot for slot in slots if slot.role is None and slot.numeric]:
            raise ambiguous_column(native[0], unknown[0])


def _split_certificate(slots: Sequence[Slot], options: ReadOptions) -> list[Slot]:
    """`71.4 ± 4.1` is a reference value and its expanded uncertainty, which is of use only with a coverage factor."""
    roles = {slot.role for slot in slots} | options.defaults().keys()
    for slot in slots:
        named = slot.role == "reference" or (
            slot.header.role == "reference" and not slot.mapped and not any(s.role == "reference" for s in slots)
        )
        if named and any(re.match(_PLUS_MINUS, text) for text in slot.sample):
            written = slot.body
            slot.role = "reference"
            slot.body = replace(written, texts=pc.replace_substring_regex(written.texts, _PLUS_MINUS, r"\1"))
            header = replace(slot.header, tag="plus_minus")
            if "k_reference" not in roles or roles & {"u_reference", "expanded_reference"}:
                return [Slot(slot.position, header, written, "attribute")]
            halves = pc.struct_field(pc.extract_regex(written.texts, r"(?:±|\+/-) *(?P<half>.+)$"), "half")
            return [Slot(slot.position, header, replace(written, texts=halves.fill_null("")), "expanded_reference")]
    return []
