from enum import StrEnum
from pathlib import Path
from typing import Annotated

import typer

commands = typer.Typer()


class RecordFormat(StrEnum):
    pdf = "pdf"
    html = "html"
    xlsx = "xlsx"
    json = "json"


@commands.command()
def validate(
    formats: Annotated[
        list[RecordFormat] | None,
        typer.Option("--format", help="Of the record; pdf by default. Repeat it for several.", show_default=False),
    ] = None,
    folder: Annotated[
        Path, typer.Option(exists=True, file_okay=False, writable=True, help="Where the record goes.")
    ] = Path(),
) -> None:
    """Run the worked examples on this installation, and write a dated record. Your database is not opened."""
    from app.cli.terminal import tell
    from app.i18n import msg
    from app.lab.validation import record
    from app.settings import Settings

    validation = record.validate(Settings())
    for part in validation.parts:
        for example in part.examples:
            for check in [check for check in example.checks if not check.passed]:
                failure = msg(
                    "Failed: {example}, {figure}: expected {expected} ± {tolerance}, obtained {obtained}",
                    example=f"{part.key} {example.key}",
                    figure=check.name,
                    expected=check.expected,
                    tolerance=check.tolerance,
                    obtained=(example.error or "–") if check.obtained is None else f"{check.obtained:.10g}",
                )
                tell(failure)
    tell(validation.verdict)
    for each in dict.fromkeys(formats or [RecordFormat.pdf]):
        tell(msg("Wrote the record {path}", path=str(record.save(validation, folder, each.value))))
    raise typer.Exit(1 if validation.failed else 0)
