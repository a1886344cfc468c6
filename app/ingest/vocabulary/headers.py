"""What one header says: a field, or the analyte, level and replicate of the results under it, and their unit."""

import re
from dataclasses import dataclass, replace
from functools import lru_cache

from app.ingest.vocabulary.analytes import is_analyte, is_element, is_property, names_an_analyte
from app.ingest.vocabulary.calendar import is_date
from app.ingest.vocabulary.text import narrow
from app.ingest.vocabulary.units import looks_like_unit
from app.ingest.vocabulary.words import Meaning, data, meaning_of, meaning_within, mentions
from app.names import tidy_label

_LONGEST = 120
_UNRANKED = 1000


AUXILIARY = ("attribute", "dilution", "signal", "weight", "position", "internal_standard", "nominal", "limit")
"""Roles of columns that are kept as attributes. They often hold numbers, but never results."""
DERIVED = ("derived", "score")
"""Roles of columns that were calculated from the results, and are not kept."""
LABELS = ("method", "material", "measured_at", "run", "replicate", "counter", "id", "lab", "kind")
"""Roles of columns that tell a table's rows apart."""
MEASURES = (
    *(None, "value", "reference", "u_reference", "expanded_reference", "sigma_pt", "unspiked"),
    *AUXILIARY,
    *DERIVED,
)
"""Roles of columns that may have a unit."""


@dataclass(frozen=True)
class Header:
    text: str
    role: str | None = None
    """None for a column that may hold the results of `name`."""
    rank: int = _UNRANKED
    tag: str | None = None
    language: str | None = None
    unit: str | None = None
    name: str = ""
    """The part that is no known word, such as an analyte."""
    gives: tuple[tuple[str, str], ...] = ()
    says_result: bool = False
    """A word such as `Conc.` stands beside the name."""

    @property
    def analyte(self) -> bool:
        return self.role is None and names_an_analyte(self.name)

    @property
    def heads_results(self) -> bool:
        """Whether the header itself is evidence of results."""
        return self.role == "value" or (
            self.role is None and (bool(self.gives) or self.says_result or self.analyte or is_quantity(self.unit))
        )

    @property
    def known(self) -> bool:
        return self.role is not None or self.heads_results


def is_quantity(unit: str | None) -> bool:
    """Whether results are given in this unit, unlike the grams of a weighing or the counts of a detector."""
    return bool(unit) and narrow(unit or "").casefold() not in data("words")["units"]["of_the_bench"].split()


def _words(pattern: str) -> re.Pattern[str]:
    return re.compile(pattern, re.IGNORECASE)


_GAP = r"[\s_.#:-]*"
_BRACKETS = re.compile(r"\s*/?\s*[(\[【]((?:[^()\[\]【】]|\([^()]*\))*)[)\]】]")
_TRAILING_UNITS = [
    re.compile(form)
    for form in (
        r"(?i)(.*?)(?:^| in |[\s,_]+)((?:log|lg)(?:10)? ?[a-z]+/.+)",
        r"(.+)(?: in |[\s,_]+)([muµμn]?g [A-Z]\w*/\w+)",
        r"(.+?)(?: in |[\s,_]+)(\S+)",
        r"(.+?\.)([a-zµμ]+/\w+)",
        r"(.+?)\s*/\s*(.+)",
        r"(.+?)([%‰])",
    )
]
_NOT_UNITS = _words(r"final|raw|corr(ected|\.)?|calc(ulated|\.)?|reported|numeric|number|[xy]i?|x_i|n ?= ?\d+")
_NUMERALS = {word: str(number) for row in ("一二三四五六七八九十", "①②③④⑤⑥⑦⑧⑨⑩") for number, word in enumerate(row, 1)}
_NUMERALS |= {
    "first": "1",
    "second": "2",
    "third": "3",
    "original": "1",
    "原样": "1",
    "duplicate": "2",
    "dup": "2",
    "平行样": "2",
    "i": "1",
    "ii": "2",
    "iii": "3",
}
_NUMERAL = r"\d{1,2}|[一二三四五六七八九十①-⑩]|(?<![a-z])(?:[a-f]|i{1,3})"
_REPEAT = (
    r"rep(?:licate|eat|likat)?|dup(?:licate)?|r[ée]plica|lectura|essai|trial|det(?:ermination)?|aliquot|inj(?:ection)?|messung|bestimmung"
    r"|wiederholung|wdh|平行(?:样|测定)?|重复"
)
_REPLICATES = [
    _words(rf"(?<![a-z])(?:{_REPEAT}){_GAP}({_NUMERAL})(?![a-z\d])"),
    _words(r"第?(\d{1,2}|[一二三四五六七八九十])次(?:测定值?|测量值?)?"),
    _words(rf"^(\d{{1,2}}(?=st|nd|rd|th|\. ?[a-z])|first|second|third)(?:st|nd|rd|th|\.)?\s*(?:{_REPEAT})?"),
    _words(r"(?:^|(?<=[\s_-]))(?:[rx#]|no\.)[_ ]?(\d{1,2})$"),
    _words(r"^(original|原样)(?: sample| result| value|测定值|结果)?$"),
    _words(r"^(dup(?:licate)?|平行样)(?: result| value|测定值|结果)$"),
]
_NUMBERED = re.compile(r"(.*?)[\s_#(-]*((?<![\d.,])\d{1,3}|[一二三四五六七八九十①-⑩]|(?<![A-Za-z])[A-F])\)?")
_CONTROL = r"i?qc|control|ctrl|kontrolle|cq|contr[oô]le|质控[品样]?"
_HEIGHT = r"low|mid|med(?:ium)?|middle|high|(?:ab)?normal|patho\w*|niedrig|hoch|[低中高](?:值|浓度|水平)"
_LEVEL = (
    rf"(?:(?:{_CONTROL}){_GAP})?(?:level|lvl?|niveau|n[ií]vel|stufe|水平|l){_GAP}(?:{_NUMERAL})"
    rf"|(?:{_CONTROL}){_GAP}(?:{_HEIGHT}|\d[\d.]*|{_NUMERAL}|[lmh])|(?:{_HEIGHT})(?:{_GAP}(?:{_CONTROL}|level))?|[lmh]qc"
)
_LEVEL_LAST, _LEVEL_FIRST = _words(rf"(.*?)(?<![a-z])\(?({_LEVEL})\)?"), _words(rf"({_LEVEL})(?![a-z\d])(.+)")
_RESULT = (
    r"results?|(?:(?:final|calc\.?|calculated) )?(?:conc(?:entration|\.)?|amount)|ergebnis(?:se)?|messwerte?|resultado"
    r"|résultat|(?:测定|检测|测量|分析)?结果|测定值|测量值|检测值"
)
_RESULT_WORD = _words(rf"(?<![a-z])(?:{_RESULT})$|^(?:{_RESULT})(?![a-z])")
_SYMBOL_OF_STATISTIC = re.compile("[nsdrR]|x̄|X̄|Δ")
_MODES = _words(r"[(\[] ?(?:std|no gas) ?[)\]]")
"""Of an ICP-MS: no standard deviation, and no number."""
_YES_OR_NO = _words(r"(?<![a-z])(?:y/n|yes/no|j/n|ja/nein)(?![a-z])")
_COMPANIONS = {
    "unit": _words(r"(.+?)(?:[\s_-]+(?:units?|einheit)|\s*单位)"),
    "qualifier": _words(r"(.+?)(?:[\s_-]+(?:flags?|qual(?:ifier)?|q)|\s*(?:符号|标志))"),
}
_BARE_NUMBER = re.compile(r"\d+|-?\d+[.,]\d+")
_SERIES = ("run", "lab", "operator", "instrument", "lot", "reagent_lot", "material")


def names_a_field(text: str) -> bool:
    return not _BARE_NUMBER.fullmatch(text) and parse_header(text).known


def names_a_level(text: str) -> bool:
    """Whether the text names a control level, such as `QC 1` or `Level 2`.

    A bare `High` may be a flag on the result.
    """
    plain = narrow(text)
    return bool(re.fullmatch(_LEVEL, plain, re.IGNORECASE)) and not (plain.isascii() and plain.isalpha())


def numbered(name: str) -> tuple[str, str] | None:
    """The stem and number of a name such as `Pb 2`."""
    match = _NUMBERED.fullmatch(name)
    return (match[1], _NUMERALS.get(match[2], match[2])) if match else None


def parse_header(text: str) -> Header:
    return _parse(text) if len(text) <= _LONGEST else Header(tidy_label(text)[:_LONGEST], "attribute")


@lru_cache(maxsize=4096)
def _parse(written: str) -> Header:
    text, plain = tidy_label(written), narrow(written)
    if not text:
        return Header("")
    if is_date(plain):
        return Header(text, gives=(("measured_at", plain),))
    if _YES_OR_NO.search(plain) and not _meaning(plain):
        return Header(text, "attribute")
    if plain.endswith("#") and (_is_value(plain) or plain.upper() == "ID#"):
        return Header(text, "counter")
    rest, unit = (plain, None) if _meaning(plain) and not re.search("[%‰°℃]", plain) else _without_unit(plain)
    header = _understand(Header(text), rest)
    header = with_unit(header, unit) if unit else header
    if header.name and plain.startswith(header.name):
        return replace(header, name=text[: len(header.name)])  # with its full-width brackets, as a cell would keep them
    return header


def with_unit(header: Header, unit: str) -> Header:
    """The header with this unit, and with the role that the unit implies.

    Under an analyte's name, counts per second are a signal and not its result.
    """
    if header.role in (None, "value") and mentions(unit, "percent_recovery"):
        return replace(header, unit=unit, role="derived")
    is_signal = header.role is None and mentions(unit, "signal_unit") and not is_quantity(unit)
    return replace(header, unit=unit, role="signal" if is_signal else header.role)


def _meaning(text: str) -> Meaning | None:
    """The meaning of a known header, also of one in two languages such as `检测项目 Analyte`."""
    if is_element(text):
        return None
    if meaning := meaning_of(text):
        return meaning
    halves = re.fullmatch(r"([^\x00-\x7f]+)([ -~]+)|([ -~]+?)([^\x00-\x7f]+)\)?|([^/]+)/([^/]+)", text)
    first, second = (meaning_of(half) for half in halves.groups() if half) if halves else (None, None)
    return min(first, second, key=lambda half: half.rank) if first and second and first.role == second.role else None


def _without_unit(text: str) -> tuple[str, str | None]:
    for group in _BRACKETS.finditer(text):
        rest = f"{text[: group.start()]} {text[group.end() :]}".strip()
        unit = re.sub(r"^(in |单位:? ?|unit: ?)", "", group[1].strip())
        if _is_unit(unit) and not (len(unit) == 1 and unit.isalpha() and _is_substance(rest)):
            return rest, unit
    if (suffix := re.fullmatch(r"(.+)_(pct|gpt)", text, re.IGNORECASE)) and is_analyte(suffix[1]):
        return suffix[1], "%" if suffix[2].lower() == "pct" else "g/t"
    for form in _TRAILING_UNITS:
        match = form.fullmatch(text)
        if match and _is_unit(match[2]) and (re.search("[/%‰]|pp[mb]|-1|NTU", match[2]) or _is_value(match[1])):
            return match[1], match[2]
    return text, None


def _is_unit(text: str) -> bool:
    return looks_like_unit(text) or (bool(text) and not is_quantity(text)) or text.casefold().startswith("% rec")


def _is_substance(name: str) -> bool:
    """Whether the name is a substance's, so that a letter after it is no unit.

    The K of `Potassium (K)` is not kelvin, and the A of `Fe (A)` is the axial view.
    """
    return names_an_analyte(name) and not is_property(name)


def _is_value(text: str) -> bool:
    meaning = _meaning(text)
    return meaning is not None and meaning.role == "value"


def _with(header: Header, meaning: Meaning) -> Header:
    return replace(header, role=meaning.role, rank=meaning.rank, tag=meaning.tag, language=meaning.language)


def _understand(header: Header, text: str) -> Header:
    if meaning := _meaning(text):
        return _with(header, meaning)
    if _SYMBOL_OF_STATISTIC.fullmatch(text):
        return replace(header, role="derived")
    if text[-1:].isalnum() and is_analyte(text):  # such as RDW-SD
        return _as_results(header, text)
    if (group := _BRACKETS.search(text)) and (meaning := _meaning(text[: group.start()] + text[group.end() :])):
        remark = group[1].strip()
        if meaning.role != "value" or _NOT_UNITS.fullmatch(remark):
            return _with(header, meaning)
        if within := meaning_within(remark):
            return _with(header, within)
        if not _as_results(Header(""), remark).heads_results:
            return _with(replace(header, unit=remark or None), meaning)
        header, text = replace(header, says_result=True), remark
    within = meaning_within(_MODES.sub("", text))
    for role, form in _COMPANIONS.items():
        if (match := form.fullmatch(text)) and not (within and within.role == role):
            return replace(header, role=role, tag="weak", name=match[1])
    if within and not (within.role == "attribute" and any(form.search(text) for form in _REPLICATES)):
        return _with(header, within)
    return _as_results(header, text)


def _as_results(header: Header, text: str) -> Header:
    """Take the replicate, the level and words such as `result` out of the text. What is left names the analyte."""
    gives: dict[str, str] = {}
    text = re.sub("(?<=^[xX])[₁-₉]", lambda digit: str(ord(digit[0]) - 0x2080), text)
    if match := next(filter(None, (form.search(text) for form in _REPLICATES)), None):
        gives["replicate"] = _NUMERALS.get(match[1].lower(), match[1])
        text = _trimmed(f"{text[: match.start()]} {text[match.end() :]}")
    elif (parts := numbered(text)) and _takes_a_replicate(parts[0]):
        text, gives["replicate"] = parts
    header = replace(header, says_result=header.says_result or bool(_RESULT_WORD.search(text)))
    text = "" if _is_value(text) else _trimmed(_RESULT_WORD.sub("", text))
    if match := _LEVEL_LAST.fullmatch(text):
        text, gives["material"] = _trimmed(match[1]), match[2]
    elif (match := _LEVEL_FIRST.fullmatch(text)) and (is_analyte(rest := _trimmed(match[2])) or _is_value(rest)):
        text, gives["material"] = rest, match[1]
    elif (parts := numbered(text)) and (meaning := _meaning(parts[0])) and meaning.role in _SERIES:
        text, gives[meaning.role] = "", text
    return replace(header, name="" if _is_value(text) else text, gives=tuple(gives.items()))


def _takes_a_replicate(stem: str) -> bool:
    if stem.lower() in ("test", "测定", "测量", "试验") or _is_value(stem) or _RESULT_WORD.search(stem):
        return True
    return not stem or bool(re.search(r"\d$", stem) and _LEVEL_LAST.fullmatch(stem))


def _trimmed(text: str) -> str:
    return " ".join(re.sub(r"\(\s*\)", "", text).split()).strip(" _:,-")
