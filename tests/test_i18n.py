import ast
import pickle
import string
import tomllib
from pathlib import Path

import jinja2
import pytest
from pydantic import TypeAdapter

import app
from app.i18n import EVERY_LANGUAGE, catalog, current_language, msg
from app.schema import Notice

ROOT = Path(app.__file__).parent
SOURCES = sorted([*ROOT.rglob("*.py"), *ROOT.glob("web/**/*.html")])


def templates_in(path):
    if path.suffix == ".html":
        calls = jinja2.Environment().parse(path.read_text(encoding="utf-8")).find_all(jinja2.nodes.Call)
        yield from (call.args[0].value for call in calls if getattr(call.node, "name", None) == "_")
        return
    for node in ast.walk(ast.parse(path.read_text(encoding="utf-8"))):
        if isinstance(node, ast.Call) and getattr(node.func, "id", None) == "msg":
            assert isinstance(node.args[0], ast.Constant), f"{path}:{node.lineno}: msg needs a literal template"
            yield node.args[0].value


def placeholders(template):
    return {field for _, field, _, _ in string.Formatter().parse(template) if field}


def test_every_message_has_a_chinese_translation():
    missing = [(path.name, text) for path in SOURCES for text in templates_in(path) if text not in catalog("zh")]
    assert missing == []


def test_no_sentence_has_two_translations():
    files = [tomllib.loads(path.read_text(encoding="utf-8")) for path in ROOT.glob("locale/zh/*.toml")]
    assert [english for file in files for english, zh in file.items() if catalog("zh")[english] != zh] == []


def test_translations_keep_their_placeholders():
    assert [english for english, zh in catalog("zh").items() if placeholders(english) != placeholders(zh)] == []


@pytest.mark.parametrize(
    ("name", "chinese"),
    [
        (msg("Dashboard"), "已吊销网页界面的密钥。"),
        (msg("API key"), "已吊销 API 密钥的密钥。"),
        (msg("row {n}", n=3), "已吊销第 3 行的密钥。"),
        ("LIMS", "已吊销 LIMS 的密钥。"),
        ("化学室", "已吊销 化学室 的密钥。"),
    ],
)
def test_spaces_set_off_a_users_name_but_not_topdowns_own_chinese(name, chinese):
    assert msg("Revoked the key of {name}.", name=name).in_language("zh") == chinese


@pytest.fixture
def notice():
    return Notice("too_few_groups", msg("{name} holds no results.", name="{groups}"))


def test_a_message_is_serialised_in_the_current_language(notice):
    token = current_language.set("zh")
    try:
        assert TypeAdapter(Notice).dump_python(notice)["message"] == "{groups} 中没有结果。"
    finally:
        current_language.reset(token)
    assert TypeAdapter(Notice).dump_python(notice)["message"] == "{groups} holds no results."


def test_a_recorded_or_pickled_message_keeps_both_languages(notice):
    adapter = TypeAdapter(Notice)
    for copy in (
        adapter.validate_json(adapter.dump_json(notice, context=EVERY_LANGUAGE)),
        pickle.loads(pickle.dumps(notice)),
    ):
        assert copy == notice
        assert copy.message.in_language("zh") == "{groups} 中没有结果。"
