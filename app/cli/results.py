"""Evaluations as a table for the terminal."""

import shutil
import textwrap
from collections.abc import Sequence

from rich import box
from rich.table import Table

from app.cli.terminal import console, say
from app.i18n import msg
from app.lab.evaluations import Evaluation
from app.reports.names import SEVERITY_NAMES
from app.stats.rounding import round_result


def print_evaluations(evaluations: Sequence[Evaluation]) -> None:
    table = Table(box=box.SIMPLE_HEAD, show_edge=False, pad_edge=False)
    for heading in (msg("Method"), msg("Unit"), msg("Approach")):
        table.add_column(say(heading), overflow="fold")
    for title in (msg("Results"), msg("Level"), "u", "k", "U", "U %"):
        table.add_column(say(title), justify="right", no_wrap=True)
    for evaluation in evaluations:
        head = [
            say(evaluation.method),
            say(evaluation.unit or ""),
            evaluation.approach,
            str(evaluation.inputs.observation_count),
        ]
        for prediction in evaluation.predictions:
            rounded = round_result(prediction.level, prediction.expanded)
            relative = "" if prediction.expanded_pct is None else _two_digits(prediction.expanded_pct)
            level = rounded.value + ("*" if prediction.extrapolated else "")
            table.add_row(*head, level, _two_digits(prediction.u), f"{prediction.k:.3g}", rounded.expanded, relative)
            head = [""] * len(head)
    console().print(table)
    if any(prediction.extrapolated for evaluation in evaluations for prediction in evaluation.predictions):
        print(say(msg("* outside the range that the evidence covers")))
    for evaluation in evaluations:
        _print_warnings(evaluation)


def _print_warnings(evaluation: Evaluation) -> None:
    lines = [
        f"{say(SEVERITY_NAMES[f.severity]).lower()}: {say(f.message)} {say(f.action)} [{f.code}]"
        for f in evaluation.findings
    ]
    lines += [
        f"{say(SEVERITY_NAMES['info']).lower()}: {say(notice.message)} [{notice.code}]"
        for notice in evaluation.inputs.left_out
    ]
    if lines:
        print(f"\n{say(evaluation.method)}")
    for line in lines:
        print(
            textwrap.fill(
                line,
                min(shutil.get_terminal_size((100, 24)).columns, 120),
                initial_indent="  ",
                subsequent_indent="    ",
            )
        )


def _two_digits(figure: float) -> str:
    return round_result(0, figure).expanded
