from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from app.i18n import Message, msg

if TYPE_CHECKING:
    from app.lab.evaluations.editions import TodaysEdition

commands = typer.Typer()


@commands.command()
def backup(file: Annotated[Path, typer.Argument(dir_okay=False, help="A new file.", show_default=False)]) -> None:
    """Copy the whole database to one file. The service may go on running."""
    from app.cli.terminal import open_lab, progress_bar, tell
    from app.lab.operations.backup import back_up

    with open_lab(existing=True) as lab, progress_bar(msg("Backing up")) as progress:
        back_up(lab, file, progress)
    tell(msg("Backed up to {file} ({size:.1f} MB).", file=str(file), size=file.stat().st_size / 1e6))


@commands.command()
def restore(
    file: Annotated[Path, typer.Argument(exists=True, dir_okay=False, help="A backup.", show_default=False)],
) -> None:
    """Fill an empty database, SQLite or PostgreSQL, from a backup of either."""
    from app.cli.terminal import open_lab, progress_bar, tell
    from app.lab.common.context import COMMAND_LINE
    from app.lab.operations import backup

    with open_lab() as lab, progress_bar(msg("Restoring")) as progress:
        backup.restore(lab, COMMAND_LINE, file, progress)
    tell(msg("Restored {file}. `topdown verify` checks it.", file=str(file)))


@commands.command()
def verify(method: Annotated[str | None, typer.Option(help="Only this method's evaluations.")] = None) -> None:
    """Check that the stored evaluations and the kept files are as they were made."""
    from app.cli.terminal import open_lab, progress_bar, tell
    from app.lab.evaluations.verification import verify_all, verify_files

    with open_lab(existing=True) as lab, progress_bar(msg("Verifying")) as progress:
        checked = list(verify_all(lab, method, progress))
        files = {} if method else verify_files(lab)
    differing = [verification for verification in checked if not verification.agrees]
    damaged = [digest for digest, intact in files.items() if not intact]
    for each in checked:
        if each.today:
            names = {"id": each.evaluation_id, "method": each.method, "edition": each.edition}
            made = msg("Evaluation {id} of {method}, of edition {edition}, is intact.", **names)
            tell(msg("{first} {second}", first=made, second=_todays_figure(each.today)))
    for each in differing:
        names = {"id": each.evaluation_id, "method": each.method, "version": each.software_version}
        tell(msg("Evaluation {id} of {method}, made by {version}, differs:", **names))
        for mismatch in each.mismatches:
            values = {"stored": mismatch.stored, "recomputed": mismatch.recomputed}
            tell(msg("  {field}: stored {stored}, recomputed {recomputed}", field=mismatch.field, **values))
    for digest in damaged:
        tell(msg("The file with SHA-256 {digest} is damaged.", digest=digest))
    tell(
        msg(
            "{agreeing} of {evaluations} evaluations agree; {intact} of {files} files are intact.",
            agreeing=len(checked) - len(differing),
            evaluations=len(checked),
            intact=len(files) - len(damaged),
            files=len(files),
        )
    )
    raise typer.Exit(1 if differing or damaged else 0)


def _todays_figure(today: "TodaysEdition") -> Message:
    """What today's edition gives for U, at the level where it differs most."""
    change = today.largest_change
    if change is None or change.change_pct is None:
        none = msg("Edition {edition} gives no U.", edition=today.edition)
        return msg("{first} {second}", first=none, second=today.refusal.message) if today.refusal else none
    return msg(
        "Edition {edition} gives U = {after:.3g} in place of {before:.3g} at {level:.4g} ({change:+.0f} %).",
        edition=today.edition,
        after=change.expanded_after,
        before=change.expanded_before,
        level=change.level,
        change=change.change_pct,
    )
