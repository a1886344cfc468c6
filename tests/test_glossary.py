"""The Chinese of the interface and the manual keeps to the glossary."""

import re
import tomllib
from pathlib import Path

import pytest

from tests.ingest.files import fields

ROOT = Path(__file__).parent.parent
GLOSSARY = (ROOT / "docs/reference/glossary.md").read_text(encoding="utf-8")
_, _, *ROWS = [cells for line in GLOSSARY.splitlines() if len(cells := re.split(r" *\| *", line)[1:-1]) == 6]
TERMS = {row[1] for row in ROWS}
INSTEAD = {word: row[1] for row in ROWS for word in row[4].split("、") if word}
WORDS = re.compile("|".join(map(re.escape, sorted({*TERMS, *INSTEAD}, key=len, reverse=True))))
"""The longest comes first, so 平均值 is not taken for 均值, nor 质控样品 for 质控样."""


def corrections(text):
    return [f"{word} → {INSTEAD[word]}" for word in WORDS.findall(text) if word in INSTEAD]


def test_terms_not_to_use_are_found():
    assert corrections("物料的平均值、均值和标准差见不确定度预算；质控样品不是质控样") == [
        "物料 → 样品",
        "均值 → 平均值",
        "标准差 → 标准偏差",
        "预算 → 不确定度分量表",
        "质控样品 → 质控样",
    ]


def test_each_term_stands_for_one_idea():
    assert len(TERMS) == len(ROWS)
    assert TERMS.isdisjoint(INSTEAD)


def test_the_catalogue_keeps_to_the_glossary():
    files = sorted((ROOT / "app/locale/zh").rglob("*.toml"))
    entries = [(path.name, zh) for path in files for zh in tomllib.loads(path.read_text(encoding="utf-8")).values()]
    assert [(name, zh, wrong) for name, zh in entries if (wrong := corrections(zh))] == []


def test_the_chinese_manual_keeps_to_the_glossary():
    pages = {path.name: path.read_text(encoding="utf-8") for path in (ROOT / "docs/zh").glob("*.md")}
    assert {name: wrong for name, text in pages.items() if (wrong := corrections(text))} == {}


@pytest.mark.parametrize(
    "header",
    [
        "项目,质控样,分析批,结果,指定值,能力评定标准偏差",
        "项目,质控品,批次,结果,指定值,能力评定标准差",
        "项目,物料,批次,结果,认定值,能力评定标准差",
    ],
)
def test_a_file_may_be_headed_in_the_glossarys_terms_or_in_others(header):
    read = fields(f"{header}\n铅,甲,R1,5.1,5.0,0.4", "material", "run", "value", "reference", "sigma_pt", kind="pt")
    assert read == [("甲", "R1", 5.1, 5.0, 0.4)]
