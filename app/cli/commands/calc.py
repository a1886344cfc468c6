from pathlib import Path
from typing import Annotated

import typer

from app.cli import options as o

commands = typer.Typer()


@commands.command(context_settings={"ignore_unknown_options": True})
def calc(
    words: Annotated[
        list[str] | None,
        typer.Argument(
            metavar="[NAME] [FILE] [OPTION=VALUE]...",
            help="The calculation, its table (- for standard input), and its options, also as --option VALUE.",
            show_default=False,
        ),
    ] = None,
    stored: Annotated[str | None, typer.Option(metavar="METHOD", help="Use this method's stored results.")] = None,
    layout: Annotated[str | None, typer.Option(help="How the table is laid out, such as rows or columns.")] = None,
    header: Annotated[
        bool | None, typer.Option("--header/--no-header", help="Whether the first row holds headers.")
    ] = None,
    columns: Annotated[list[str] | None, typer.Option(help="A column of results; may be repeated.")] = None,
    by: Annotated[list[str] | None, typer.Option(help="A column that tells groups apart; may be repeated.")] = None,
    decimal: o.Decimal = None,
    sheet: Annotated[str | None, typer.Option(help="Of a workbook that has several.")] = None,
    title: Annotated[str | None, typer.Option(help="What the data are of.")] = None,
    result_unit: Annotated[str | None, typer.Option(help="The unit of the results, for the sheet.")] = None,
    report: Annotated[
        Path | None, typer.Option(dir_okay=False, metavar="FILE", help="Also write a .pdf, .xlsx or .html sheet.")
    ] = None,
    example: Annotated[bool, typer.Option("--example", help="Work the calculation's example.")] = False,
    as_json: o.AsJson = False,
) -> None:
    """One calculation on a file, on figures or on stored results. Alone it lists them; with a name, the options."""
    from app.cli.calculating import Call, describe_calculation, list_calculations, run
    from app.lab.worksheets.worksheets import calculation_named

    if not words:
        list_calculations(as_json=as_json)
        return
    calculation = calculation_named(words[0])
    if len(words) == 1 and not (stored or example):
        describe_calculation(calculation)
        return
    mark = {".": "point", ",": "comma"}.get(decimal or "", decimal)
    reading = {"layout": layout, "header": header, "columns": columns, "by": by, "decimal": mark, "sheet": sheet}
    fields = {"reading": reading, "method": stored, "title": title, "unit": result_unit}
    run(Call(calculation, words[1:], fields, example), report, as_json=as_json)
