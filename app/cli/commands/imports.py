import sys
from typing import Annotated

import typer

from app.cli import options as o

commands = typer.Typer()


@commands.command("import")
def import_files(
    files: o.Files,
    kind: o.Kind = None,
    method: o.Method = None,
    material: o.Material = None,
    unit: o.Unit = None,
    date_order: o.DateOrder = None,
    decimal: o.Decimal = None,
    reading: o.Reading = None,
    profile: Annotated[str | None, typer.Option(help="A saved profile.")] = None,
    dry_run: Annotated[bool, typer.Option("--dry-run", help="Read and check, and store nothing.")] = False,
    as_json: o.AsJson = False,
    lang: o.Lang = "en",
) -> None:
    """Store files in the database, each whole or not at all."""
    from pydantic import TypeAdapter

    from app.cli.files import import_paths, read_options
    from app.cli.terminal import open_lab, say
    from app.i18n import current_language
    from app.lab.importing.report import ImportReport
    from app.lab.profiles import with_profile

    current_language.set(lang)
    options = read_options(
        reading, kind=kind, method=method, material=material, unit=unit, date_order=date_order, decimal=decimal
    )
    refused = False
    with open_lab() as lab:
        for report in import_paths(lab, files, with_profile(lab, profile, options), dry_run=dry_run):
            if report is None:
                refused = True
            elif as_json:
                sys.stdout.buffer.write(TypeAdapter(ImportReport).dump_json(report) + b"\n")
            else:
                typer.echo(
                    f"{say(report.filename or '')}{' (dry run)' if dry_run else ''}: "
                    f"{report.rows_stored} {'would be stored' if dry_run else 'stored'}, "
                    f"{report.rows_duplicate} already known, {report.rows_corrected} corrected, "
                    f"{report.rows_skipped} skipped"
                )
                if report.methods_created:
                    typer.echo(f"  new methods: {say(', '.join(report.methods_created))}")
                for warning in report.warnings:
                    typer.echo(f"  warning: {say(warning.message)} [{warning.code}]")
    raise typer.Exit(int(refused))
