"""The `topdown` command. Commands import what they need when they run, so that `--help` is quick."""

import gc
import io
import os
import sys
from typing import Annotated

import typer

from app import __version__
from app.cli.language import BilingualGroup
from app.discovery import declared
from app.i18n import Language


def _show_version(asked: bool) -> None:
    if asked:
        typer.echo(f"topdown {__version__}")
        raise typer.Exit


def create_cli() -> typer.Typer:
    cli = typer.Typer(
        name="topdown", cls=BilingualGroup, no_args_is_help=True, add_completion=False, pretty_exceptions_enable=False
    )

    @cli.callback()
    def topdown(
        version: Annotated[bool, typer.Option("--version", callback=_show_version, help="Show the version.")] = False,
        lang: Annotated[
            Language | None, typer.Option(help="The language of the output. On a terminal, the locale's by default.")
        ] = None,
    ) -> None:
        """Measurement uncertainty from a laboratory's own QC data. Settings are TOPDOWN_* environment variables."""

    for commands in declared("app.cli.commands", typer.Typer):
        cli.add_typer(commands)
    return cli


def main() -> None:
    # Before NumPy is imported. The matrices are small and jobs use processes, so its idle threads would only spin.
    os.environ.setdefault("OMP_NUM_THREADS", "1")
    gc.set_threshold(20_000)  # at the usual 700, collecting takes a fifth of the time to start
    for stream in sys.stdout, sys.stderr:
        if isinstance(stream, io.TextIOWrapper):
            stream.reconfigure(errors="backslashreplace")  # a Windows code page lacks ± or Chinese
    try:
        create_cli()(prog_name="topdown")
    except Exception as error:
        from app.cli.terminal import explain

        explain(error)
        sys.exit(1)
