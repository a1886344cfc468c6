"""The manual is held against the product."""

import json
import re
from decimal import Decimal

import pytest

from scripts import interface
from scripts.list_calculations import PAGE, page
from scripts.serving import ROOT
from tests.helpers import lacking, ok

PAGES = [ROOT / "README.md", ROOT / "sample_data" / "README.md", *sorted((ROOT / "docs").rglob("*.md"))]
TEXT = {path: path.read_text(encoding="utf-8") for path in PAGES}
EXAMPLE = re.compile(r"```http\n(\w+) /api/v1(\S+)\n(.*?)```(?:\s*```json\n(.*?)```)?", re.DOTALL)


def name_of(path):
    return path.relative_to(ROOT).as_posix()


@pytest.mark.parametrize("path", [path for path in PAGES if "```http" in TEXT[path]], ids=name_of)
def test_the_examples_give_what_is_shown(demo_api, path):
    examples = EXAMPLE.findall(TEXT[path])
    assert len(examples) == TEXT[path].count("```http")
    for verb, target, body, shown in examples:
        reply = demo_api.request(verb, target, content=body.strip().encode())
        assert reply.is_success, f"{target}: {reply.text[:500]}"
        if shown:
            assert list(lacking(json.loads(shown, parse_float=Decimal), ok(reply), target)) == []


@pytest.mark.parametrize("path", PAGES, ids=name_of)
def test_the_links_lead_somewhere(path):
    for target, anchor in re.findall(r"\]\((?!https?:)([^)#\s]*)(?:#([^)\s]+))?\)", TEXT[path]):
        linked = (path.parent / target).resolve() if target else path
        assert linked.exists(), target
        headings = re.findall(r"^#+ (.*)", TEXT.get(linked, ""), re.MULTILINE)
        assert not anchor or anchor in {re.sub(r"[^\w -]", "", h.lower()).replace(" ", "-") for h in headings}, anchor


def test_the_readme_leads_to_every_page():
    assert [name_of(path) for path in PAGES[1:] if f"({name_of(path)})" not in TEXT[PAGES[0]]] == []


def test_every_setting_command_and_flag_is_documented():
    reference = TEXT[ROOT / "docs" / "reference" / "commands.md"]
    assert set(re.findall(r"TOPDOWN_[A-Z_]+", "".join(TEXT.values()))) == set(interface.settings())
    commands = interface.commands()
    names = [*interface.settings(), *commands, *(flag for flags in commands.values() for flag in flags)]
    assert [name for name in names if not re.search(rf"{name}(?![\w-])", reference)] == []


def test_the_list_of_calculations_is_current():
    assert TEXT[PAGE] == page(), "run: python -m scripts.list_calculations"
