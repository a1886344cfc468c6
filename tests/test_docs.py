"""The manual is held against the product."""

import ast
import inspect
import json
import pkgutil
import re
from decimal import Decimal

import pytest

from app.web.manual.document import slug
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
        assert not anchor or anchor in map(slug, headings), anchor


def test_the_readme_leads_to_the_index():
    assert "(docs/README.md)" in TEXT[ROOT / "README.md"]


def test_the_sections_of_the_index_lead_to_every_page():
    index = ROOT / "docs" / "README.md"
    sections = TEXT[index].partition("\n## ")[2]
    pages = [path.relative_to(index.parent).as_posix() for path in PAGES if index.parent in path.parents]
    assert [name for name in pages if f"({name})" not in sections] == ["README.md"]


def test_every_setting_command_and_flag_is_documented():
    reference = TEXT[ROOT / "docs" / "reference" / "commands.md"]
    assert set(re.findall(r"TOPDOWN_[A-Z_]+", "".join(TEXT.values()))) == set(interface.settings())
    commands = interface.commands()
    names = [*interface.settings(), *commands, *(flag for flags in commands.values() for flag in flags)]
    assert [name for name in names if not re.search(rf"{name}(?![\w-])", reference)] == []


def test_the_list_of_calculations_is_current():
    assert TEXT[PAGE] == page(), "run: python -m scripts.list_calculations"


def test_each_function_that_the_statistics_pages_name_has_its_formula():
    text = "".join(TEXT[path] for path in PAGES if path.parent.name == "statistics")
    names = re.findall(r"`(app\.stats\.[\w.]+)`", text)
    assert len(names) >= 30
    assert [name for name in names if "\nNotes\n-----\n" not in inspect.getdoc(pkgutil.resolve_name(name))] == []


FINDING_SOURCES = [
    "app/stats/evaluation/**/*.py",
    "app/lab/evaluations/**/*.py",
    "app/lab/calculations/merged_sites.py",
    # An evaluation passes on the warnings of these.
    "app/stats/budget/_s*.py",
    "app/stats/budget/propagation.py",
    "app/stats/_reference_values.py",
    "app/stats/_spreads.py",
    "app/stats/reference_results.py",
    "app/stats/reproducibility.py",
    "app/stats/routine_samples.py",
]
COMPUTED_CODES = {
    "budget.py": "zero_uncertainty",
    "by_level.py": "few_results not_normal not_independent",
    "checks.py": "samples_unclear subsamples_unused",
    "fitness.py": "u_too_small replay_short",
    "grade_findings.py": "crm_contradicts pt_contradicts",
    "linear_fit.py": "lack_of_fit linearity_not_tested uncertain_slope one_control_material",
    "nordtest.py": "unequal_spread bias_sources_differ duplicates_added zero_reference zero_mean",
    "references.py": "recovery_contradicts",
    "reproducibility.py": "replicates_ignored",
    "review.py": "mean_shifted new_bias",
    "sufficiency.py": "few_crm_results few_pt_rounds few_recoveries",
}
"""The codes that a module does not write out where it makes the finding."""


def codes_in(path):
    """The codes of a module's findings and warnings. One that computes a finding's code must be in COMPUTED_CODES."""
    for call in ast.walk(ast.parse(path.read_text(encoding="utf-8"))):
        if isinstance(call, ast.Call) and (maker := ast.unparse(call.func)) in ("finding", "Finding", "Notice"):
            code = call.args[0] if call.args else next(each.value for each in call.keywords if each.arg == "code")
            if isinstance(code, ast.Constant):
                yield code.value
            elif maker == "finding":
                yield from COMPUTED_CODES[path.name].split()


def test_each_finding_and_reason_for_review_has_one_row():
    text = TEXT[ROOT / "docs" / "reference" / "findings.md"].partition("## Refusals of a file")[0]
    rows = re.findall(r"^\| `(\w+)` \| [^|]+ \| [^|]+ \|$", text, re.MULTILINE)
    codes = {code for pattern in FINDING_SOURCES for path in ROOT.glob(pattern) for code in codes_in(path)}
    assert sorted(rows) == sorted(codes)


def test_each_code_of_an_import_in_the_manual_is_in_the_source():
    text = TEXT[ROOT / "docs" / "reference" / "findings.md"].partition("## Refusals of a file")[2]
    source = "".join(path.read_text(encoding="utf-8") for path in (ROOT / "app").rglob("*.py"))
    codes = re.findall(r"^\| `(\w+)` ", text, re.MULTILINE)
    assert "ambiguous_date" in codes
    assert [code for code in codes if f'"{code}"' not in source] == []
