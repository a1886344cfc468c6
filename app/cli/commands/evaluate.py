import sys
import tempfile
from pathlib import Path
from typing import Annotated, Literal

import typer

from app.cli import options as o
from app.i18n import msg

commands = typer.Typer()


@commands.command()
def evaluate(
    files: o.Files,
    approach: Annotated[str, typer.Option(help="auto, or a named approach such as nordtest.")] = "auto",
    replicates: Annotated[int, typer.Option(help="Results averaged in a reported value.")] = 1,
    k: Annotated[float | None, typer.Option(help="A fixed coverage factor.")] = None,
    at: Annotated[list[float] | None, typer.Option(help="A level at which to give U; may be repeated.")] = None,
    by: Annotated[list[str] | None, typer.Option(help="matrix or instrument: a U for each. May be repeated.")] = None,
    scale: Annotated[
        Literal["ratio", "interval", "log"] | None,
        typer.Option(help="interval for pH, °C and the like; log for counts."),
    ] = None,
    kind: o.Kind = None,
    method: o.Method = None,
    material: o.Material = None,
    unit: o.Unit = None,
    date_order: o.DateOrder = None,
    decimal: o.Decimal = None,
    reading: o.Reading = None,
    profile: Annotated[
        Path | None, typer.Option(exists=True, dir_okay=False, metavar="FILE", help="An exported profile.")
    ] = None,
    all_levels: Annotated[
        bool, typer.Option("--all-levels", help="Print every level, however many methods there are.")
    ] = False,
    as_json: o.AsJson = False,
) -> None:
    """Files in, a table of U out. Needs no server and keeps nothing."""
    from pydantic import TypeAdapter

    from app.cli.evaluation_table import print_evaluations
    from app.cli.files import import_paths
    from app.cli.findings import print_findings
    from app.cli.flags import read_options, with_profile_file
    from app.cli.terminal import describe, open_lab, progress_bar, tell
    from app.cli.warnings import warning_lines
    from app.lab.common.context import COMMAND_LINE
    from app.lab.evaluations.evaluate_all import evaluate_all
    from app.lab.evaluations.evaluations import Evaluation, get_evaluation
    from app.lab.methods.method_settings import EvaluationRequest
    from app.lab.methods.methods import MethodChange, put_method
    from app.validation import checked

    lists = {name: given for name, given in {"at": at, "by": by}.items() if given}
    recipe = checked(EvaluationRequest, {"approach": approach, "replicates": replicates, "k": k, **lists})
    options = read_options(
        reading, kind=kind, method=method, material=material, unit=unit, date_order=date_order, decimal=decimal
    )
    if profile:
        options = with_profile_file(profile, options)
    with tempfile.TemporaryDirectory() as folder, open_lab(database_url=f"sqlite:///{folder}/scratch.db") as lab:
        outcomes = list(import_paths(lab, files, options, leave_out=profile))
        reports = [each.report for each in outcomes if each.report]
        if any(each.refused for each in outcomes):
            raise typer.Exit(1)  # a U from only some of the files would look like the whole answer
        for key in {key for report in reports for key in report.methods} if scale else ():
            put_method(lab, COMMAND_LINE, key, MethodChange.model_validate({"scale": scale}))
        with progress_bar(msg("Evaluating")) as progress:
            outcome = evaluate_all(lab, COMMAND_LINE, recipe, progress=progress)
        evaluations = [get_evaluation(lab, evaluation_id) for evaluation_id in outcome.evaluation_ids]

    if as_json:
        sys.stdout.buffer.write(TypeAdapter(list[Evaluation]).dump_json(evaluations, by_alias=True, indent=2) + b"\n")
    elif evaluations:
        print_evaluations(evaluations, all_levels=all_levels or bool(at))
        print_findings(evaluations)
    sys.stdout.flush()
    for line in warning_lines(outcomes, leave_out=None if len(reports) > 1 else "unplaced_results"):
        typer.echo(line, err=True)
    for refused in outcome.not_evaluated:
        tell(msg("{method}: no U: {cause}", method=refused.method, cause=describe(refused.errors[0])), err=True)
    raise typer.Exit(1 if outcome.not_evaluated or not evaluations else 0)
