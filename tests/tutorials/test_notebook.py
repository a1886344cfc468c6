"""The notebook's cells are run as they stand, and must show what the page shows."""

import ast
import re
import shlex

from tests.cli.test_commands import invoke
from tests.tutorials.pages import steps_of


def output_of(cell, names):
    """As a notebook displays the cell's last expression."""
    *statements, last = ast.parse(cell).body
    exec(compile(ast.Module(statements, []), "cell", "exec"), names)
    value = eval(ast.unparse(last), names)
    return value._repr_markdown_() if hasattr(value, "_repr_markdown_") else repr(value)


def test_each_cell_gives_what_is_shown(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    (command, *cells), names = steps_of("notebook.md"), {}
    assert invoke(*shlex.split(command.code.removeprefix("topdown"))).exit_code == 0
    for cell in cells:
        output = output_of(cell.code, names)
        rows = re.findall(r"^\|.*", cell.after, re.MULTILINE)
        assert rows or cell.shown("text") == output
        assert [row for row in rows if row not in output.splitlines()] == []
        assert set(re.findall(r"\d+\.\d+", cell.after)) <= set(re.findall(r"\d+\.\d+", output))
