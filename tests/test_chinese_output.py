"""Nothing stays English in Chinese output, and the English stays as it is."""

import ast
import json
import re
from pathlib import Path

import pytest

import app
from app.errors import InvalidInput
from app.i18n import citation, quoted
from app.json_text import parse_json
from app.lab.calculations import calculations
from app.lab.evaluations.verification import verify_all
from app.lab.instruments.instrument_templates import sample_template
from app.lab.methods.method_settings import EvaluationRequest
from app.reports.components import source_name
from app.validation import checked
from tests.chinese import english_in
from tests.cli.test_language import invoke
from tests.helpers import approved, control_file, ok, upload
from tests.reports.reading import text_of

ROOT = Path(app.__file__).parent
CHINESE = {"Accept-Language": "zh-CN"}
DESIGNATION = re.compile(r"(ISO|JCGM|JJF|GB|HJ|CLSI|ASTM|ILAC|SANTE|Nordtest TR|Eurachem|40 CFR)\b.*[^.]$")


def nodes(paths):
    return [node for path in paths for node in ast.walk(ast.parse(path.read_text(encoding="utf-8")))]


def test_every_citation_in_the_source_is_translated():
    texts = {node.value for node in nodes(ROOT.glob("stats/**/*.py")) if isinstance(node, ast.Constant)}
    cited = {text for text in texts if isinstance(text, str) and DESIGNATION.match(text)}
    assert "ISO 13528:2015, annex B" in cited
    assert [text for text in cited if re.search(r"\b[a-z]{2,}|Appendix", citation(text).in_language("zh"))] == []


def test_a_users_part_of_a_citation_stays_as_it_was_written():
    clause = "SOP 12, annex B and C; ISO 13528:2015, annex B"
    assert citation(clause).in_language("zh") == "SOP 12, annex B and C；ISO 13528:2015，附录 B"
    assert citation(clause).in_language("en") == clause


def test_an_evaluation_made_in_chinese_is_stored_in_english_and_read_in_either(api, lab):
    ok(upload(api, control_file("铅")))
    english = "JCGM 100:2008, 5.1 and G.4; Eurachem/CITAC CG 4 (2012), 7.7 and E.5"
    chinese = "JCGM 100:2008，5.1 和 G.4；Eurachem/CITAC CG 4 (2012)，7.7 和 E.5"
    api.headers.update(CHINESE)
    evaluation = approved(api, "铅")
    assert evaluation["clause"] == chinese
    address = f"/evaluations/{evaluation['id']}"
    assert ok(api.get(address, headers={"Accept-Language": "en"}))["clause"] == english
    assert [each.agrees for each in verify_all(lab, None, lambda *_: None)] == [True]
    text = text_of(api.get(f"{address}/report", params={"format": "xlsx"}).content, "xlsx")
    assert chinese in text
    assert english_in(text) == []


def figures(value):
    if isinstance(value, dict | list):
        return [figure for each in (value.values() if isinstance(value, dict) else value) for figure in figures(each)]
    return [] if isinstance(value, str) else [value]


@pytest.mark.parametrize("name", calculations())
def test_a_calculations_example_is_chinese_and_gives_the_same_figures(name):
    table = calculations()[name].example_table
    words = {cell for cell in re.split("[|\n]", table) if re.search("[A-Z][a-z]{2}|[a-z]{4}", cell)}
    assert [each for each in words if quoted(each, "examples").in_language("zh") == each] == []
    if words:
        chinese, english = (invoke("calc", name, "--example", "--json", "--lang", each).stdout for each in ("zh", "en"))
        assert figures(json.loads(chinese)) == figures(json.loads(english))


def filled(text):
    """A string literal's value, with 1 for each field of an f-string."""
    return "".join(part.value if isinstance(part, ast.Constant) else "1" for part in getattr(text, "values", [text]))


def test_every_reason_that_a_validator_gives_is_translated():
    paths = [path for path in ROOT.rglob("*.py") if re.search(r"[vV]alidator\b", path.read_text(encoding="utf-8"))]
    raised = [node.exc for node in nodes(paths) if isinstance(node, ast.Raise) and isinstance(node.exc, ast.Call)]
    reasons = {filled(call.args[0]) for call in raised if getattr(call.func, "id", None) == "ValueError"}
    assert "give either u or u_pct" in reasons
    assert [each for each in reasons if quoted(each, "reasons").in_language("zh") == each] == []


@pytest.mark.parametrize(
    ("given", "english", "chinese"),
    [
        ({"at": 5}, "at is not valid: Input should be a valid list.", "at 无效：须为列表。"),
        ({"stated_in": 5}, "stated_in is not valid: Input should be a valid string.", "stated_in 无效：须为文本。"),
        ({"stated_in": "x" * 201}, "at most 200 characters", "stated_in 无效：不得超过 200 个字符。"),
        ({"bias_corrected": "?"}, "a valid boolean", "bias_corrected 无效：须为 true 或 false。"),
        ({"extra": [5]}, "a valid dictionary", "extra.0 无效：须为对象。"),
        ({"extra": [{"name": "a"}]}, "give either u or u_pct", "extra.0 无效：u 和 u_pct 须给出且只给出其中之一。"),
        ({"by": ["day"]}, "'matrix' or 'instrument'", "by.0 必须是 'matrix' 或 'instrument'。"),
    ],
)
def test_pydantics_reasons_are_translated(given, english, chinese):
    with pytest.raises(InvalidInput) as refusal:
        checked(EvaluationRequest, given)
    message = refusal.value.problems[0].message
    assert english in message
    assert message.in_language("zh") == chinese


def test_the_reason_for_broken_json_is_translated():
    with pytest.raises(InvalidInput) as refusal:
        parse_json('{"a": 1 "b": 2}', "at")
    assert refusal.value.problems[0].message.in_language("zh").endswith("第 1 行第 9 个字符处，缺少逗号。")


def test_the_sample_templates_labels_are_translated():
    items = sample_template().items.values()
    descriptions = {series.description for item in items for series in item.readings.values()}
    names = {part.name for item in items for each in item.budget.inputs.values() for part in each.components}
    labels = [*(quoted(each, "sample_template") for each in descriptions), *map(source_name, filter(None, names))]
    assert [label for label in labels if label.in_language("zh").isascii()] == []
    assert source_name("my balance").in_language("zh") == "my balance"
