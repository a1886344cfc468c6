"""Units as laboratories spell them.

A spelling is taken apart here, and Pint sees only names from units.toml. Left to itself it would read NTU, U
or ppt as something else, take every ratio for the same pure number, and evaluate whatever expression it is sent.
"""

import re
import tomllib
import unicodedata
from collections import Counter
from dataclasses import dataclass, replace
from functools import cache, lru_cache
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from app.errors import InvalidInput
from app.i18n import msg

_DATA = tomllib.loads(Path(__file__).with_suffix(".toml").read_text(encoding="utf-8"))


def _folded(text: str) -> str:
    return "".join(text.lower().split())


def _inverted(table: str) -> dict[str, str]:
    return {word: meaning for meaning, words in _DATA[table].items() for word in words}


_ATOMS: dict[str, tuple[str, int]] = {
    prefix + symbol: (name, _DATA["prefixes"].get(prefix, 0))
    for symbol, (name, prefixes) in _DATA["symbols"].items()
    for prefix in ("", *prefixes)
}
_ANY_CASE: dict[str, str] = {atom.lower(): atom for atom in _DATA["any_case"]}
_ANY_CASE |= {word.lower(): atom for word, atom in _inverted("synonyms").items()}
_SPELLINGS = {_folded(word): unit for word, unit in _inverted("spellings").items()}
_EXACT_SPELLINGS = _inverted("spellings_in_this_case")
_STATES = {_folded(word): state for word, state in _inverted("states").items()}
_SPECIES: dict[str, str] = {formula.upper(): formula for formula in _DATA["species"]}
_BASIS_OF = _inverted("bases")
_INTERVAL = set(map(_folded, _DATA["interval"]))
_OTHERS = set(map(_folded, _DATA["others"]))
_RATIO_OF = {"[mass]": "mass", "[length] ** 3": "volume", "[substance]": "amount"}
_TEMPERATURES = {"degC": "delta_degC", "degF": "delta_degF", "kelvin": "kelvin"}
_LENGTHS, _TIMES = ("meter", "inch", "foot"), ("second", "minute", "hour")
_AMOUNTS = ("gram", "mole", "liter", "[U]", "[IU]", "[CFU]", "[MPN]", "[Bq]")

_CHINESE = re.compile("|".join(_DATA["chinese"]))
_FRACTION = re.compile(f"(.*?)({'|'.join(_DATA['fractions'])})(.*)")
_TERM = re.compile(r"(10{1,3})?([^\d^-]+)(?:\^?(-?[1-4]))?")
# The last form is a power whose raised digits were lowered on the way, as in 109/L.
_POWER_OF_TEN = re.compile(
    r"[x×X·]? ?(?:10 ?(?:\^|··?|[eE])|1?[eE](?=\+?\d+/)|10(?=(?:3|6|9|12)/))([+-]?\d\d?)(?!\d) ?"
)
_FORMULA = r"[A-Z][A-Za-z\d]{0,7}(?:-[A-Z][a-z]?)?"
_EXPRESSED_AS = re.compile(rf"(.+?)(?:[ ,]+\(?|\()(?i:as|als|como|en) ({_FORMULA})\)?|(.+/\w*[Llg])-([A-Z][A-Z\d]*)")
_JOINED_FORMULA = re.compile(rf"^([munk]?g|[mun]?mol)-?({_FORMULA})(?=/| .*-1$)")
_LOGARITHM = re.compile(r"(?i)(?:log|lg)(?:10)?[ (]*(.+?)\)?")
_LETTERS = re.compile(r"([^\W\d_]+)")


@dataclass(frozen=True)
class _Unit:
    above: tuple[tuple[str, int], ...] = ()
    below: tuple[tuple[str, int], ...] = ()
    exponent: int = 0
    """The power of ten that the prefixes amount to."""
    basis: str | None = None
    """Of a fraction such as % or ppm: `mass`, `volume`, `amount`, or `unstated`."""
    remark: str = ""
    """What follows a symbol, like the N of mg N/L. It must be the same on both sides."""


def same_unit(a: str | None, b: str | None) -> bool:
    """Whether two spellings mean one unit, so that values need no conversion."""
    if not a or not b:
        return not a and not b
    if _spelling(a) == _spelling(b):
        return True
    if _parse(a) is None and _parse(b) is None:
        return _same_but_for_case(_spelling(a), _spelling(b))
    return _line(a, b, False) == (1.0, 0.0)


def converts(source: str, target: str) -> bool:
    return same_unit(source, target) or _line(source, target, False) is not None


def convert(values: NDArray[Any], source: str, target: str, *, difference: bool = False) -> NDArray[np.float64]:
    """Convert to 15 significant digits. With `difference`, as for an uncertainty, offsets do not apply."""
    numbers = np.asarray(values, dtype=np.float64)
    if same_unit(source, target):
        return numbers
    line = _conversion(source, target, difference)
    distinct, positions = np.unique(numbers, return_inverse=True)
    return np.array([_on_line(number, *line) for number in distinct.tolist()])[positions].reshape(numbers.shape)


def convert_one(value: float, source: str, target: str) -> float:
    """`convert` for a single value, without the cost of arrays."""
    return value if same_unit(source, target) else _on_line(value, *_conversion(source, target, False))


def _conversion(source: str, target: str, difference: bool) -> tuple[float, float]:
    if (line := _line(source, target, difference)) is None:
        message = msg("The unit {source} does not convert to {target}.", source=source, target=target)
        raise InvalidInput("unit_mismatch", message)
    return line


def _on_line(number: float, slope: float, offset: float) -> float:
    converted = number * slope + offset
    if offset:  # The sum has only the absolute precision of its larger term.
        converted = float(np.float64(converted).round(11))
    return float(f"{converted:.15g}")


def is_interval_unit(unit: str | None) -> bool:
    """Whether the unit's zero is a convention, so that relative figures mean nothing."""
    return _folded(_usual(_tidy(unit or ""))) in _INTERVAL


def looks_like_unit(text: str) -> bool:
    """Whether text in a header or under it is a unit rather than a name or remark.

    It holds for pH and for one-letter symbols such as K, which only their place tells from an analyte.
    """
    tidy = _tidy(text)
    if not tidy or len(_spelling(text)) > 30 or tidy in _DATA["also_names"]:
        return False
    if is_interval_unit(text) or _folded(tidy) in _OTHERS or tidy in _DATA["others_in_this_case"]:
        return True
    if logarithm := _LOGARITHM.fullmatch(tidy):
        return "/" in tidy and looks_like_unit(logarithm[1])
    if re.fullmatch("[A-Z]/[A-Z]", tidy):  # N/A, S/N and A/G are not quotients of units
        return _parse(text) is not None and (tidy[2] == "L" or tidy[0] in "GU")
    unit = _parse(text)
    return _is_plausible(unit, tidy) if unit else _is_partly_known(tidy)


def _is_plausible(unit: _Unit, text: str) -> bool:
    """Whether a text that parses as a unit is likely to be one.

    Labels such as S2, L-1 and `N total` can be taken apart like units, but into none that anybody uses.
    """
    terms = unit.above + unit.below
    if unit.basis or len(terms) > 1 or "/" in text:
        return True
    if unit.remark:
        first, _, rest = text.partition(" ")
        return bool(_term(rest)) if len(first) == 1 else bool(_term(rest) or re.fullmatch(_FORMULA, unit.remark))
    if not terms or text.startswith("10") or not text[-1].isdigit():
        return bool(terms)
    return terms[0][0] in _LENGTHS or (bool(unit.below) and terms[0][0] in _TIMES)


def _is_partly_known(text: str) -> bool:
    """Whether the text is a word per a known amount, as in fibres/mL, or a known amount per a word, as in ug/wipe."""
    above, slash, below = (part.strip() for part in text.partition("/"))
    if not slash:
        return False
    top, bottom = _term(above.partition(" ")[0], text.isupper()), _term(_folded(below).replace("ml", "mL"))
    if top and top[0] in _AMOUNTS and top[1] == 1 and above != "L":
        return bool(below)
    is_word = above.isalpha() or above == "%"
    return is_word and bottom is not None and bottom[0] in (*_AMOUNTS[:3], *_LENGTHS, "hour") and below not in "GHM"


def _same_but_for_case(a: str, b: str) -> bool:
    """Whether two unknown units differ only by a case that means nothing.

    Case matters in a short symbol, and where m may be milli or mega.
    """
    if a.lower() != b.lower():
        return False
    return all(
        one == other or (len(one) > 2 and one[0] not in "mM") or (_term(one) is not None and _term(one) == _term(other))
        for one, other in zip(_LETTERS.split(a), _LETTERS.split(b), strict=False)
    )


@lru_cache(maxsize=4096)
def _tidy(unit: str) -> str:
    marked = re.sub("(?<=10)(?=[⁻⁺⁰¹²³⁴-⁹])", "^", unit.replace("º", "°").replace("˚", "°"))
    # The second letter is a Greek capital mu, which is what µ becomes in a file of capitals.
    return unicodedata.normalize("NFKC", marked).strip().translate(str.maketrans("μΜ−⋅•*∕⁄", "uU-···//"))


def _usual(text: str) -> str:
    return _EXACT_SPELLINGS.get(text) or _SPELLINGS.get(_folded(text), text)


def _spelling(unit: str) -> str:
    return "".join(_tidy(unit).split())


def _term(text: str, capitals: bool = False) -> tuple[str, int, int] | None:
    """Name, power and power of ten of a term such as cm2, L-1 or 100mL."""
    match = _TERM.fullmatch(_DATA["capitals"].get(text, text) if capitals else text)
    if not match:
        return None
    count, symbol, power = match[1] or "1", match[2], int(match[3] or 1)
    if symbol not in _ATOMS:
        # Nothing is counted per 100 megalitres.
        symbol = _ANY_CASE.get(symbol.lower()) or (_DATA["capitals"].get(symbol, "") if capitals or match[1] else "")
    if symbol not in _ATOMS:
        return None
    name, exponent = _ATOMS[symbol]
    return name, power, exponent * power + len(count) - 1


@lru_cache(maxsize=1024)
def _parse(unit: str) -> _Unit | None:
    text = " ".join(_tidy(unit).split())
    if len(text) > 60:
        return None
    text, remarks = _without_remarks(_usual(text))
    text, tens = _usual(text), 0
    if power := _POWER_OF_TEN.match(text):
        text, tens = text[power.end() :], int(power[1])
    parsed = _fraction(text) if _FRACTION.match(text.lower()) else _quotient(text)
    if parsed is None or abs(parsed.exponent + tens) > 40:
        return None
    words = (_SPECIES.get(word, word) for word in (*parsed.remark.split(), *remarks))
    return replace(parsed, exponent=parsed.exponent + tens, remark=" ".join(words))


def _without_remarks(text: str) -> tuple[str, list[str]]:
    """Take off what the result is expressed as, such as `as N`, and the state of the sample, such as `dry`."""
    remarks: list[str] = []
    for gap in re.finditer(r"[ ,(_-]+", text):
        if state := _STATES.get(re.sub(r"[\s.)]", "", text[gap.end() :].lower())):
            text, remarks = text[: gap.start()], [state]
            break
    if match := _EXPRESSED_AS.fullmatch(text):
        text, remarks = match[1] or match[3], [match[2] or match[4], *remarks]
    return text, remarks


def _fraction(text: str) -> _Unit | None:
    match = _FRACTION.fullmatch(re.sub(r"[\s().\-_]", "", text.lower()))
    if not match:
        return None
    word = match[1] + match[3]
    basis = _BASIS_OF.get(word) if word else "unstated"
    return _Unit(exponent=_DATA["fractions"][match[2]], basis=basis) if basis else None


def _quotient(text: str) -> _Unit | None:
    text = _CHINESE.sub(lambda word: _DATA["chinese"][word[0]], re.sub("(?i) per ", "/", text))
    text = re.sub(r"(?<=/)(10+) ", r"\1", re.sub(r"\s*([/·])\s*", r"\1", text)).replace("° ", "°")
    sides = _JOINED_FORMULA.sub(r"\1 \2", text).split("/")
    if len(sides) > 2:
        return None
    powers: dict[bool, Counter[str]] = {True: Counter(), False: Counter()}
    exponent, remarks = 0, []
    for side, sign in zip(sides, (1, -1), strict=False):
        if sign == 1 and len(sides) == 2 and side.lower() in _DATA["counted"]:
            continue
        words = side.split()
        if not words:
            return None
        # After a space, only a term with a negative power multiplies: the N of "mg N/L" is not a newton.
        factors = words[:1] + [word for word in words[1:] if re.search(r"-[1-4]$", word)]
        remarks += [word for word in words[1:] if word not in factors]
        for factor in re.split(r"[·.]", "·".join(factors).strip("()")):
            term = _term(factor, capitals=len(sides) == 2 and text.isupper())
            if term is None or len(factors) > 4:
                return None
            name, power, tens = term
            powers[power * sign > 0][name] += abs(power)
            exponent += tens * sign
    if sum(powers[True].values()) + sum(powers[False].values()) > 8:
        return None
    above, below = (tuple(sorted(powers[side].items())) for side in (True, False))
    return _Unit(above, below, exponent, remark=" ".join(remarks))


def _beside(unit: str, other: str) -> _Unit | None:
    """Parse a unit in the light of the one that it is compared with.

    G/L is 10⁹/L beside a count, and otherwise g/L in capitals.
    """
    if _spelling(unit) == "G/L" and (partner := _parse(other)) and partner.below and not partner.above:
        return _parse("10^9/L")
    return _parse(unit)


@cache
def _registry() -> Any:
    import pint

    return pint.UnitRegistry()


def _product(terms: tuple[tuple[str, int], ...]) -> Any:
    product = _registry().Quantity(1.0)
    for name, power in terms:
        if not name.startswith("["):
            product = product * _registry().Quantity(1.0, _TEMPERATURES.get(name, name)) ** power
    return product


def _nature(unit: _Unit) -> tuple[Any, ...]:
    """What must agree for two units to convert. A ratio of masses is not a ratio of volumes."""
    amounts = [[term for term in side if term[0].startswith("[")] for side in (unit.above, unit.below)]
    above, below = _product(unit.above), _product(unit.below)
    ratio = unit.basis
    if ratio is None and above.dimensionality == below.dimensionality:
        ratio = _RATIO_OF.get(str(above.dimensionality), str(above.dimensionality))
    return amounts, unit.remark, (above / below).dimensionality, ratio


@lru_cache(maxsize=1024)
def _line(source: str, target: str, difference: bool) -> tuple[float, float] | None:
    """Slope and offset of the conversion, if there is one."""
    a, b = _beside(source, target), _beside(target, source)
    if a is None or b is None:
        return None
    if (a.above, a.below, a.basis, a.remark) == (b.above, b.below, b.basis, b.remark):
        return float(f"1e{a.exponent - b.exponent}"), 0.0
    (*rest_a, ratio_a), (*rest_b, ratio_b) = _nature(a), _nature(b)
    # A bare % or ppm is taken as a mass fraction, as laboratories use it, and never as one by volume or amount.
    if rest_a != rest_b or (ratio_a != ratio_b and {ratio_a, ratio_b} != {"unstated", "mass"}):
        return None
    quotient = _product(a.above) / _product(a.below) / (_product(b.above) / _product(b.below))
    slope = float(f"{quotient.to('dimensionless').magnitude * 10.0 ** (a.exponent - b.exponent):.16g}")
    if abs(slope / float(f"{slope:.10g}") - 1) < 1e-14:
        slope = float(f"{slope:.10g}")
    names = [unit.above[0][0] for unit in (a, b) if len(unit.above) == 1 and unit.above[0][1] == 1 and not unit.below]
    if difference or len(names) < 2 or not set(names) <= set(_TEMPERATURES):
        return slope, 0.0
    return slope, float(_registry().Quantity(0.0, names[0]).to(names[1]).magnitude)
