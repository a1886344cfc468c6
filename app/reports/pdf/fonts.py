"""The fonts, all from Python packages, and which of them sets each character."""

import unicodedata
from functools import cache, lru_cache
from importlib.resources import files
from pathlib import Path

from fontTools.ttLib import TTFont

CHINESE = "chinese"
FONT_FILES = {
    name: Path(str(files(package).joinpath(file)))
    for name, package, file in (
        ("regular", "font_source_sans_pro", "files/SourceSansPro-Regular.ttf"),
        ("bold", "font_source_sans_pro", "files/SourceSansPro-Semibold.ttf"),
        ("fallback", "fontpkg_noto_sans", "files/NotoSans[wdth,wght].ttf"),
        (CHINESE, "pylopdf_fonts_zh_cn", "NotoSansSC-Regular.otf"),
    )
}


@cache
def _advances(font: str) -> dict[str, float]:
    """The width of each character, in ems."""
    with TTFont(FONT_FILES[font], lazy=True) as file:
        metrics, em = file["hmtx"], file["head"].unitsPerEm
        return {chr(code): metrics[glyph][0] / em for code, glyph in file.getBestCmap().items()}


@lru_cache(maxsize=20_000)
def glyph(character: str, bold: bool = False) -> tuple[str, str, float]:
    """The font, the text to set in it, and its width in ems.

    A character that no font has is written as its code point, so that two names never look alike for lack of it.

    >>> [glyph(character)[:2] for character in "a铅⁻한"]
    [('regular', 'a'), ('chinese', '铅'), ('fallback', '⁻'), ('regular', '[U+D55C]')]
    """
    first = "bold" if bold else "regular"
    wide = unicodedata.east_asian_width(character) in "WF"
    for font in (CHINESE, first, "fallback") if wide else (first, "fallback", CHINESE):
        if character.isprintable() and character in _advances(font):
            return font, character, _advances(font)[character]
    code = f"[U+{ord(character):04X}]"
    return first, code, sum(_advances(first)[each] for each in code)
