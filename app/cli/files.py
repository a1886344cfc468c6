"""Importing files named on the command line."""

import sys
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from functools import partial
from pathlib import Path

from app.cli.file_bar import FileBar
from app.cli.flags import suggested_flags
from app.cli.terminal import describe
from app.errors import InvalidInput, Problem, TooLarge
from app.i18n import msg
from app.ingest.options import ReadOptions
from app.lab.common.context import COMMAND_LINE, Lab
from app.lab.importing.date_order import DateOrders, OtherFile, only_dates_are_ambiguous
from app.lab.importing.importer import import_file, limits_of
from app.lab.importing.report import ImportReport
from app.lab.importing.writing import Progress
from app.lab.sources.folder import DATA_SUFFIXES
from app.schema import Notice


@dataclass(frozen=True)
class Outcome:
    """What became of one file. With no report and no refusal, it was passed over."""

    name: str
    report: ImportReport | None = None
    refused: bool = False
    warnings: tuple[Notice, ...] = ()


def import_paths(
    lab: Lab, paths: Sequence[Path], options: ReadOptions, *, dry_run: bool = False, leave_out: Path | None = None
) -> Iterator[Outcome]:
    """Import each file by itself, in order. One that is refused has its errors printed.

    `leave_out` is a file that is no data, should a folder hold it.
    """
    files = list(_files(paths, leave_out))
    bar = FileBar(len(files))

    def others() -> Iterator[OtherFile]:
        return (OtherFile(path.name, partial(_contents, lab, path)) for path in bar.looking_ahead(files))

    dates = DateOrders(lab, COMMAND_LINE, options, others)
    for done, path in enumerate(files):
        try:
            with bar.shown(done) as progress:
                report = _import(lab, path, options, dates, dry_run, progress)
        except (InvalidInput, TooLarge) as error:
            if path not in paths and {problem.code for problem in error.problems} == {"no_results"}:
                message = msg("Passed over. {why}", why=error.problems[0].message)  # a day may pass without QC
                yield Outcome(path.name, warnings=(Notice("no_results", message),))
            else:
                _print_refusal(path, error.problems, options)
                yield Outcome(path.name, refused=True)
        else:
            yield Outcome(path.name, report, warnings=report.warnings)


def _import(
    lab: Lab, path: Path, options: ReadOptions, dates: DateOrders, dry_run: bool, progress: Progress
) -> ImportReport:
    data = _contents(lab, path)
    store = partial(import_file, lab, COMMAND_LINE, data, filename=path.name, dry_run=dry_run, progress=progress)
    try:
        return store(options=options)
    except InvalidInput as error:
        if not (only_dates_are_ambiguous(error.problems) and (proven := dates.settle(data))):
            raise
    report = store(options=proven.options)
    return replace(report, warnings=(proven.warning, *report.warnings))


def _contents(lab: Lab, path: Path) -> bytes:
    with path.open("rb") as file:
        return file.read(limits_of(lab).max_bytes + 1)  # enough for the reader to refuse it


def _print_refusal(path: Path, problems: Sequence[Problem], options: ReadOptions) -> None:
    """Print a file's problems, with the flags that would settle them.

    A suggestion that several causes share is printed once, under the last of them.
    """
    hints = [suggested_flags(problem, options) for problem in problems]
    for position, problem in enumerate(problems):
        lines = hints[position] if hints[position] not in hints[position + 1 :] else []
        print(f"{path}: {describe(problem)}", *(f"  {line}" for line in lines), sep="\n", file=sys.stderr)


def _files(paths: Sequence[Path], leave_out: Path | None) -> Iterator[Path]:
    def is_data(path: Path) -> bool:
        is_lock_file = path.name.startswith(("~$", "._"))
        is_left_out = leave_out is not None and path.resolve() == leave_out.resolve()
        return path.suffix.lower() in DATA_SUFFIXES and path.is_file() and not (is_lock_file or is_left_out)

    for path in paths:
        inside = sorted(filter(is_data, path.iterdir())) if path.is_dir() else [path]
        if not inside:
            raise InvalidInput("no_files", msg("The folder {folder} holds no data files.", folder=str(path)))
        yield from inside
