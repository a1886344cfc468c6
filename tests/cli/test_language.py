"""Commands speak the language of `--lang` or of the locale: their help, their usage errors and their output."""

import os
import re
import subprocess
import sys
from contextvars import copy_context

import pytest
from typer.main import get_command
from typer.testing import CliRunner

from app.cli import create_cli
from app.cli.language import chosen_language, every_command
from app.i18n import phrases
from scripts.serving import ROOT, TOPDOWN, environment
from tests.chinese import english_in

LOCALE = ("LANGUAGE", "LC_ALL", "LC_MESSAGES", "LANG")


@pytest.fixture(autouse=True)
def on_a_terminal(monkeypatch):
    monkeypatch.setattr("app.cli.language._is_read_by_a_person", lambda: True)


def invoke(*words, database=None, **more):
    settings = environment(database) | dict.fromkeys(LOCALE) | {"LANG": "zh_CN.UTF-8"}
    return copy_context().run(CliRunner().invoke, create_cli(), list(map(str, words)), env=settings, **more)


@pytest.mark.parametrize(
    ("words", "variables", "language"),
    [
        ([], {"LANG": "C.UTF-8"}, "en"),
        ([], {"LANG": "zh_CN.UTF-8"}, "zh"),
        ([], {"LANG": "zh_CN.UTF-8", "LC_ALL": "de_DE.UTF-8"}, "en"),
        ([], {"LANG": "en_GB.UTF-8", "LANGUAGE": "zh_CN:en"}, "zh"),
        (["verify", "--lang", "zh"], {"LANG": "C"}, "zh"),
        (["--lang", "zh", "keys", "list", "--lang=en"], {"LANG": "zh_CN"}, "en"),
        (["import", "--", "--lang=zh"], {"LANG": "C"}, "en"),
        (["import", "--lang"], {"LANG": "zh_CN"}, "zh"),
    ],
)
def test_the_flag_goes_before_the_locale(monkeypatch, words, variables, language):
    for name in LOCALE:
        monkeypatch.setenv(name, variables.get(name, ""))
    assert chosen_language(words) == language


@pytest.mark.skipif(sys.platform == "win32", reason="Windows has no pseudo-terminals")
def test_the_locale_decides_on_a_terminal_and_never_for_a_script():
    env = environment() | {"LANGUAGE": "zh_CN", "PYTHONUTF8": "1"}
    command = [*TOPDOWN, "keys", "--help"]
    assert subprocess.check_output(command, env=env, cwd=ROOT).split()[0] == b"Usage:"
    screen, terminal = os.openpty()
    subprocess.run(command, env=env, cwd=ROOT, stdout=terminal, check=True)
    os.close(terminal)
    with os.fdopen(screen, "rb", buffering=0) as shown:
        assert "用法".encode() in shown.read(200)


def test_every_help_text_has_a_translation():
    commands = list(every_command(get_command(create_cli())))
    texts = {each.help for command in commands for each in (command, *command.params)}
    assert texts - {None, *phrases("help", "zh")} == set(), "add them to app/locale/zh/quoted/help.toml"


@pytest.mark.parametrize(
    ("words", "shown"),
    [
        ([], "verify +校验已保存的评定"),
        (["keys"], "用法：topdown keys \\[选项\\] 命令"),
        (["serve", "--help"], "监听的端口。（默认：8000）"),
        (["evaluate", "--help"], "文件，或文件所在的文件夹。（必填）"),
    ],
)
def test_help_is_chinese(words, shown):
    output = invoke(*words).output
    assert re.search(shown, output)
    assert (
        english_in(output.replace("topdown keys", "").replace("topdown serve", "").replace("topdown evaluate", ""))
        == []
    )


def test_the_flag_gives_english_help_under_a_chinese_locale():
    assert "The port to listen on." in invoke("serve", "--help", "--lang", "en").output


@pytest.mark.parametrize(
    ("words", "error"),
    [
        (["verfy"], "错误：没有命令 'verfy'。是否应为 'verify'"),
        (["verify", "--metod", "a"], "错误：没有选项 --metod。是否应为 --method"),
        (["verify", "--method"], "错误：选项 '--method' 需要给出取值。"),
        (["verify", "more"], "错误：多余的参数：more"),
        (["keys", "create"], "错误：缺少选项 '--name'。"),
        (["serve", "--port", "0"], "错误：'--port' 的值无效：不得小于 1"),
        (["serve", "--port", "x"], "错误：'--port' 的值无效：须为整数"),
        (["restore", "missing.db"], "的值无效：'missing.db' 不存在。"),
        (["validate", "--folder", __file__], "test_language.py' 是文件，不是文件夹。"),
        (["verify", "--lang", "fr"], "错误：'--lang' 的值无效：须为 'en', 'zh' 之一，不能是 'fr'。"),
    ],
)
def test_a_usage_error_is_chinese(words, error):
    result = invoke(*words)
    assert result.exit_code == 2
    assert error in result.stderr


def test_commands_print_chinese_and_keep_their_exit_codes(tmp_path):
    good, bad = tmp_path / "a.csv", tmp_path / "b.csv"
    good.write_text(
        "method,kind,date,value\n" + "".join(f"Pb,control,2026-01-0{n},5.{n * 7 % 9}\n" for n in range(1, 9))
    )
    bad.write_text("method,kind,value\nPb,control,5.1\nPb,control,5.2\nPb,control,5.x\n")
    database = f"sqlite:///{tmp_path}/lab.db"
    for words, code, said in [
        (["import", good], 0, "a.csv：新增 8 个结果，已存在 0 个，更正 0 个，跳过 0 行"),
        (["import", bad], 1, "第 4 行，列 value：'5.x' 不是数字。"),
        (["evaluate", good], 0, "没有偏倚数据"),
        (["keys", "create", "--name", "LIMS"], 0, "已为 LIMS 创建密钥 1（viewer）。"),
        (["keys", "revoke", 1], 0, "已吊销 LIMS 的密钥。"),
        (["keys", "list"], 0, "已吊销    LIMS"),
        (["users", "create", "--name", "王芳"], 0, "已创建用户 王芳（viewer）。"),
        (["users", "change", "--name", "王芳", "--disable"], 0, "王芳：已停用。"),
        (["verify"], 0, "0 项评定中 0 项一致；1 个文件中 1 个完好。"),
        (["backup", tmp_path / "copy"], 0, "已备份到"),
    ]:
        result = invoke(*words, database=database, input="a-long-password\n")
        assert (result.exit_code, said in result.output) == (code, True), result.output
        assert english_in(result.output.replace(str(tmp_path), "")) == []
