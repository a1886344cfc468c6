"""`--help` and usage errors in a language other than English, which is all that Typer speaks."""

import sys
from collections.abc import Iterable, Iterator, Sequence
from contextlib import contextmanager
from functools import partial
from typing import Any

import typer
from rich.console import Console
from rich.padding import Padding
from rich.table import Table

from app.i18n import Subject, current_language, quoted

_UsageError: Any = typer.BadParameter.__base__
"""Typer exports only this subclass of it."""


@contextmanager
def translated_usage(commands: Iterable[Any]) -> Iterator[None]:
    """Give the commands translated help, and print a usage error that they raise. They must not run standalone."""
    for command in commands:
        command.format_help = partial(_print_help, command)
    try:
        yield
    except _UsageError as error:
        if message := error.format_message():  # empty if the help was printed, for lack of arguments
            if error.ctx:
                typer.echo(_usage(error.ctx.command, error.ctx), err=True)
                typer.echo(_said(f"Try '{error.ctx.command_path} --help' for help."), err=True)
            typer.echo(_said(f"Error: {message}", "reasons"), err=True)
        sys.exit(error.exit_code)
    except typer.Abort:
        typer.echo(_said("Aborted."), err=True)
        sys.exit(1)


def _said(text: str | None, subject: Subject = "help") -> str:
    return quoted(text or "", subject).in_language(current_language.get())


def _usage(command: Any, context: Any) -> str:
    pieces = map(_said, command.collect_usage_pieces(context))
    return " ".join([_said("Usage:") + context.command_path, *pieces])


def _print_help(command: Any, context: Any, _formatter: Any) -> None:
    console = Console(markup=False, highlight=False, emoji=False)
    console.print(_usage(command, context), _said(command.help), sep="\n\n")
    parameters = [each for each in command.get_params(context) if not each.hidden]
    sections = {
        "Arguments:": [_row(each, context) for each in parameters if each.param_type_name == "argument"],
        "Options:": [_row(each, context) for each in parameters if each.param_type_name == "option"],
        "Commands:": [(name, _said(each.help)) for name, each in getattr(command, "commands", {}).items()],
    }
    for title, rows in sections.items():
        if rows:
            console.print("\n" + _said(title))
            console.print(Padding(_grid(rows), (0, 0, 0, 2), expand=False))


def _row(parameter: Any, context: Any) -> tuple[str, str]:
    sentences = [parameter.help]
    if parameter.required:
        sentences.append("[required]")
    elif parameter.show_default and parameter.default not in (None, False):
        sentences.append(f"[default: {parameter.default}]")
    return _said(parameter.get_help_record(context)[0]), "".join(map(_said, sentences))


def _grid(rows: Sequence[tuple[str, str]]) -> Table:
    grid = Table.grid(padding=(0, 2))
    grid.add_column(max_width=36, overflow="fold")
    grid.add_column(overflow="fold")
    for row in rows:
        grid.add_row(*row)
    return grid
