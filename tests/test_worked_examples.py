"""The published examples in sample_data, and `topdown validate`, which holds an installation against them."""

import hashlib
import json
import math
import re
import shutil
from dataclasses import replace
from datetime import datetime

import GTC
import pytest

from app.i18n import current_language
from app.lab.samples.published import published_methods
from app.lab.validation import calculations, methods, record
from app.lab.validation.checks import check, half_a_digit
from app.lab.validation.installation import digest
from app.paths import bundled
from app.settings import Settings
from app.stats.budget.propagation import propagate
from app.stats.budget.spec import Budget
from app.stats.evaluation.assess import EDITION
from scripts.worked_examples import PAGE, page
from tests.cli.test_commands import invoke
from tests.helpers import ok
from tests.test_glossary import corrections

EXAMPLES = {
    f"{name} {key}": each
    for name in calculations.SOURCES
    for key, each in calculations.read_source(name).examples.items()
}
BY_THE_GUM = [
    name
    for name, each in EXAMPLES.items()
    if each.calculation == "budget" and each.request.get("method", "gum") == "gum"
]


@pytest.fixture(scope="module")
def validation(tmp_path_factory):
    """Run where the laboratory's own settings would spoil it, if they were used."""
    folder = tmp_path_factory.mktemp("laboratory")
    own = {"DATABASE_URL": f"sqlite:///{folder}/own.db", "SEPARATE_APPROVER": "true", "MAX_ROWS": "1"}
    with pytest.MonkeyPatch.context() as patch:
        for name, value in (own | {"LABORATORY": "Riverside", "TIMEZONE": "Asia/Shanghai"}).items():
            patch.setenv(f"TOPDOWN_{name}", value)
        found = record.validate(Settings())
    assert list(folder.iterdir()) == []
    return found


def test_every_figure_is_the_expected_one(validation):
    examples = [example for part in validation.parts for example in part.examples]
    assert [(each.key, check, each.error) for each in examples for check in each.checks if not check.passed] == []
    assert (validation.passed, validation.failed) == (289, 0)
    assert methods.pinned().edition == validation.installation.edition == EDITION


def test_a_figure_is_recomputed_only_where_print_differs_and_a_note_says_why(validation):
    for part in validation.parts[: len(calculations.SOURCES)]:
        for example in part.examples:
            differing = {
                str(each.name)
                for each in example.checks
                if abs(each.obtained - float(each.printed)) > 1.000001 * float(half_a_digit(each.printed))
            }
            assert differing == EXAMPLES[f"{part.key} {example.key}"].expected.keys(), example.key
            assert bool(differing) == bool(example.note), example.key


@pytest.mark.parametrize(
    ("obtained", "passed"),
    [(0.125, True), (0.135, True), (0.1249, False), (0.1351, False), (-0.13, False), (math.nan, False), (None, False)],
)
def test_a_figure_passes_within_half_of_its_last_digit(obtained, passed):
    assert check("u", None, obtained, printed=None, expected="0.13", tolerance=half_a_digit("0.13")).passed is passed


def test_wrong_figures_and_a_broken_example_fail_the_command_and_are_recorded(tmp_path, monkeypatch):
    data = shutil.copytree(bundled("sample_data"), tmp_path / "sample_data")
    for name, old, new in [
        ("examples/odour.json", "[6, 6.5, 7]", "[6, 6.5, 7.1]"),
        ("examples/odour.json", '"coverage": 0.95', '"coverage": 95'),
        ("published/methods.json", '"0.14286"', '"0.14386"'),
    ]:
        (data / name).write_text((data / name).read_text("utf-8").replace(old, new, 1), "utf-8")
    for module in "validation.calculations", "samples.published":
        monkeypatch.setattr(f"app.lab.{module}.bundled", lambda _: data)
    # The other parts would only take time.
    monkeypatch.setattr(record, "SOURCES", ["odour"])
    monkeypatch.setattr(methods, "import_batches", lambda *_: None)
    monkeypatch.setattr(methods, "pinned", lambda: methods.Pinned(edition=EDITION, methods={}))

    result = invoke("validate", "--folder", tmp_path, "--format", "json", "--format", "html")
    assert result.exit_code == 1
    assert "Failed: odour with-specimen, s: expected 0.4410 ± 0.00005, obtained 0.46067" in result.stdout
    assert "Failed: methods pH, expanded at 6.9: expected 0.14386 ± 0.00014, obtained 0.142857" in result.stdout
    assert re.search("Failed: odour reduction, u: .* obtained .*coverage", result.stdout)
    [as_json], [as_html] = tmp_path.glob("validation-*.json"), tmp_path.glob("validation-*.html")
    written, text = json.loads(as_json.read_bytes()), as_html.read_text("utf-8")
    assert (written["passed"], written["failed"]) == (28, 8)
    assert "8 of 36 checks failed." in text and "Validation failed" in text and text.count(">FAIL<") == 8


def test_the_record_is_a_pdf_and_never_replaces_an_earlier_one(validation, tmp_path, monkeypatch):
    short = replace(validation, parts=validation.parts[1:2], made_at=datetime.fromisoformat("2027-01-05T09:00+08:00"))
    monkeypatch.setattr(record, "validate", lambda _: short)
    name = f"validation-{short.installation.version}-2027-01-05-en"
    (tmp_path / f"{name}.pdf").write_text("signed")
    assert invoke("validate", "--folder", tmp_path).exit_code == 0
    assert (tmp_path / f"{name}.pdf").read_text() == "signed"
    assert (tmp_path / f"{name}-2.pdf").read_bytes().startswith(b"%PDF")
    assert record.save(short, tmp_path, "xlsx").read_bytes().startswith(b"PK")


@pytest.mark.parametrize(
    ("language", "words"),
    [
        ("en", ["All 289 checks passed.", "The source is wrong. A misprint", "Topdown&#39;s own, pinned", "Signature"]),
        ("zh", ["289 项检查全部通过。", "文献有误。印刷错误", "镉标准溶液", "签字"]),
    ],
)
def test_the_record_names_the_installation_and_explains_itself(validation, tmp_path, language, words):
    token = current_language.set(language)
    try:
        text = record.save(validation, tmp_path, "html").read_text("utf-8")
    finally:
        current_language.reset(token)
    found = validation.installation
    facts = ["Riverside", "Asia/Shanghai", found.code_sha256, found.python, f"scipy {found.libraries['scipy']}"]
    assert [each for each in [*words, *facts] if each not in text] == []


def test_each_place_in_a_source_is_chinese(validation):
    places = {each.where.in_language("zh") for part in validation.parts for each in part.examples}
    assert {"表 A1.3", "B.6，表 B.3", "A7，式（10）", "附录 G"} <= places
    assert [place for place in places if re.search("[a-z]", place)] == []


def test_the_digest_follows_the_files_and_their_names_but_not_their_place(tmp_path):
    (tmp_path / "__pycache__").mkdir()
    for name in "b.py", "a.py", "__pycache__/a.pyc":
        (tmp_path / name).write_bytes(b"abc")
    of_abc = "ba7816bf8f01cfea414140de5dae2223b00361a396177a9cb410ff61f20015ad"
    listing = f"{of_abc}  app/a.py\n{of_abc}  app/b.py\n"
    assert digest({"app": tmp_path}) == hashlib.sha256(listing.encode()).hexdigest()


def test_every_title_and_note_has_its_chinese():
    texts = [text for each in EXAMPLES.values() for text in (each.title, each.note) if text]
    texts += [text for each in published_methods().values() for text in (each.route, each.note) if text]
    assert [text for text in texts if corrections(text.recorded["zh"]) or text.recorded["zh"] == text] == []


@pytest.mark.parametrize("name", BY_THE_GUM)
def test_gtc_combines_the_same_inputs_to_the_same_u(name):
    budget = Budget.model_validate(EXAMPLES[name].request)
    table = propagate(budget)
    known = {row.name: GTC.ureal(row.value, row.u, independent=False) for row in table.inputs} | {"pi": math.pi}
    for each in budget.correlations:
        GTC.set_correlation(each.r, *(known[name] for name in each.inputs))
    for quantity, formula in {**budget.intermediates, "result": budget.model}.items():
        known[quantity] = eval(formula.replace("^", "**"), {}, known)  # the repository's own sample formulas
    assert (table.value, table.u) == pytest.approx((known["result"].x, known["result"].u), rel=1e-9)


def test_each_request_can_be_posted_as_it_stands(demo_api):
    for example in EXAMPLES.values():
        for _, request, _ in example.requests():
            assert ok(demo_api.post(f"/calc/{example.calculation}", json=request))["clause"]


def test_the_page_shows_todays_figures(validation):
    assert PAGE.read_text(encoding="utf-8") == page(validation), "run: python -m scripts.worked_examples"
