"""What commands share: opening the laboratory, progress bars, and failures as plain lines."""

import logging
import sys
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import Any

import typer
from pydantic import ValidationError
from pydantic_settings import SettingsError
from rich.console import Console
from rich.progress import Progress

from app.errors import NotFound, Problem, TopdownError, Unavailable
from app.i18n import current_language, msg, quoted, translate
from app.lab.common.context import Lab
from app.settings import Settings
from app.validation import reason_of

_QUIET = logging.NullHandler()
"""Until a command sets up logging, a failure is told once, by `explain`."""


@contextmanager
def open_lab(*, existing: bool = False, **overrides: Any) -> Iterator[Lab]:
    """The laboratory of the settings, migrated. With `existing`, no database is made where there is none."""
    logging.getLogger("app").addHandler(_QUIET)
    lab = Lab(Settings(**overrides))
    try:
        if existing and (path := lab.db.missing_file):
            raise NotFound(
                "no_database", msg("There is no database at {path}. Set TOPDOWN_DATABASE_URL.", path=str(path))
            )
        lab.migrate()
        yield lab
    finally:
        lab.close()


def console() -> Console:
    """A console that prints users' text as it is. Output that goes to a file or a pipe is never cut to a width."""
    return Console(markup=False, highlight=False, emoji=False, width=None if sys.stdout.isatty() else 10_000)


@contextmanager
def progress_bar(description: str) -> Iterator[Callable[[int, int], None]]:
    errors = Console(stderr=True)
    with Progress(console=errors, transient=True, disable=not errors.is_terminal) as bar:
        task = bar.add_task(say(description), total=None)
        yield lambda done, total: bar.update(task, completed=done, total=total)


def say(text: str) -> str:
    """The text in the current language, without control characters that a file could use on the terminal."""
    return "".join(c if c.isprintable() else " " for c in translate(text, current_language.get()))


def tell(text: str, *, err: bool = False) -> None:
    """Print a line in the current language."""
    typer.echo(say(text), err=err)


def describe(problem: Problem) -> str:
    if not problem.row:
        return say(problem.message)
    place = msg("row {n}", n=problem.row)
    if problem.sheet:
        place = msg("sheet {name}, {place}", name=problem.sheet, place=place)
    if problem.column:
        place = msg("{place}, column {name}", name=problem.column, place=place)
    return say(msg("{whole}: {part}", whole=place, part=problem.message))


def explain(error: Exception) -> None:
    """Print a failure that is the user's to mend. Any other is raised again."""
    if isinstance(error, Unavailable) and error.__cause__:
        reason = str(getattr(error.__cause__, "orig", error.__cause__)).splitlines()[0]
        lines = [say(msg("cannot use the database: {reason}", reason=quoted(reason, "reasons")))]
    elif isinstance(error, TopdownError):
        lines = [describe(problem) for problem in error.problems]
    elif isinstance(error, ValidationError) and error.title == Settings.__name__:
        lines = [
            say(msg("{whole}: {part}", whole=f"TOPDOWN_{str(item['loc'][0]).upper()}", part=reason_of(item)))
            for item in error.errors()
        ]
    elif isinstance(error, OSError | SettingsError):
        lines = [say(quoted(str(error), "reasons"))]
    else:
        raise error
    for line in lines:
        print(f"topdown: {line}", file=sys.stderr)
