import sys
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from app.cli import options as o
from app.i18n import Message, msg

if TYPE_CHECKING:
    from app.lab.importing.report import ImportReport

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
    profile: Annotated[
        str | None, typer.Option(help="The name of a saved profile, or the file of an exported one.")
    ] = None,
    dry_run: Annotated[bool, typer.Option("--dry-run", help="Read and check, and store nothing.")] = False,
    as_json: o.AsJson = False,
) -> None:
    """Store files in the database, each whole or not at all."""
    from pydantic import TypeAdapter

    from app.cli.files import import_paths
    from app.cli.flags import read_options, with_profile_file
    from app.cli.terminal import open_lab, tell
    from app.cli.warnings import warning_lines
    from app.lab.importing.profiles import is_saved, with_profile
    from app.lab.importing.report import ImportReport

    options = read_options(
        reading, kind=kind, method=method, material=material, unit=unit, date_order=date_order, decimal=decimal
    )
    outcomes = []
    with open_lab() as lab:
        file = Path(profile) if profile and not is_saved(lab, profile) and Path(profile).is_file() else None
        options = with_profile_file(file, options) if file else with_profile(lab, profile, options)
        try:
            for outcome in import_paths(lab, files, options, dry_run=dry_run, leave_out=file):
                outcomes.append(outcome)
                if (report := outcome.report) is None:
                    continue
                if as_json:
                    sys.stdout.buffer.write(TypeAdapter(ImportReport).dump_json(report) + b"\n")
                    continue
                tell(_counts(outcome.name, report))
                if report.methods_created:
                    tell(msg("  new methods: {names}", names=", ".join(report.methods_created)))
        finally:  # files that were stored before a failure keep their warnings
            for line in warning_lines(each for each in outcomes if not (as_json and each.report)):
                tell(msg("warning: {line}", line=line), err=as_json)
    raise typer.Exit(int(any(each.refused for each in outcomes)))


def _counts(name: str, report: "ImportReport") -> Message:
    rest = msg(
        "{known} already known, {corrected} corrected, {skipped} skipped",
        known=report.rows_duplicate,
        corrected=report.rows_corrected,
        skipped=report.rows_skipped,
    )
    if report.dry_run:
        return msg("{name} (dry run): {n} would be stored, {rest}", name=name, n=report.rows_stored, rest=rest)
    return msg("{name}: {n} stored, {rest}", name=name, n=report.rows_stored, rest=rest)
