"""The bar of files goes to a terminal on stderr, and nowhere else."""

import io
import sys

import pytest

from app.cli.files import import_paths
from app.ingest.options import ReadOptions


class Terminal(io.StringIO):
    def isatty(self):
        return True


@pytest.fixture
def printed(lab, tmp_path, monkeypatch, capsys):
    """Import three files, printing each one's name, and return stdout and stderr."""
    (folder := tmp_path / "exports").mkdir()
    for number, day in enumerate(["03/25/2026", "03/04/2026", "03/26/2026"]):
        (folder / f"{number}.csv").write_text(f"method,kind,date,value\nlead,control,{day},5\n")
    for name in "FORCE_COLOR", "TTY_COMPATIBLE", "TTY_INTERACTIVE":
        monkeypatch.delenv(name, raising=False)
    monkeypatch.setenv("TERM", "xterm")
    monkeypatch.setenv("COLUMNS", "120")

    def run(errors):
        with monkeypatch.context() as patch:
            patch.setattr(sys, "stderr", errors)
            for outcome in import_paths(lab, [folder], ReadOptions()):
                print(outcome.name)
        return capsys.readouterr().out, errors.getvalue()

    return run


def test_a_terminal_is_shown_how_many_files_are_done(printed):
    out, errors = printed(Terminal())
    assert out == "0.csv\n1.csv\n2.csv\n"
    assert all(f"Files done: {done} of 3" in errors for done in (0, 1, 2))
    assert "Files searched for the order of dates: 2 of 3" in errors


def test_a_log_gets_no_bar(printed):
    assert printed(io.StringIO()) == ("0.csv\n1.csv\n2.csv\n", "")
