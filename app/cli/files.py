"""Importing files named on the command line."""

import sys
from collections.abc import Iterator, Sequence
from pathlib import Path

from app.cli.terminal import describe, progress_bar
from app.errors import InvalidInput, TooLarge
from app.i18n import msg
from app.ingest.options import ReadOptions
from app.lab.context import COMMAND_LINE, Lab
from app.lab.importing.importer import import_file, limits_of
from app.lab.importing.report import ImportReport
from app.validation import checked

_DATA_SUFFIXES = {".csv", ".tsv", ".txt", ".xlsx", ".xlsm", ".xls", ".ods", ".json", ".jsonl"}


def read_options(pairs: Sequence[str] | None, **named: str | None) -> ReadOptions:
    given = dict(pair.partition("=")[::2] for pair in pairs or ())
    return checked(ReadOptions, given | {name: value for name, value in named.items() if value is not None})


def import_paths(
    lab: Lab, paths: Sequence[Path], options: ReadOptions, *, dry_run: bool = False
) -> Iterator[ImportReport | None]:
    """Import each file by itself. One that is refused has its errors printed, and gives None."""
    for path in _files(paths):
        try:
            with path.open("rb") as file:
                data = file.read(limits_of(lab).max_bytes + 1)  # enough for the reader to refuse it
            with progress_bar("Importing") as progress:
                report = import_file(
                    lab, COMMAND_LINE, data, filename=path.name, options=options, dry_run=dry_run, progress=progress
                )
        except (InvalidInput, TooLarge) as error:
            for problem in error.problems:
                print(f"{path}: {describe(problem)}", file=sys.stderr)
            yield None
        else:
            yield report


def _files(paths: Sequence[Path]) -> Iterator[Path]:
    for path in paths:
        inside = (
            sorted(p for p in path.iterdir() if p.suffix.lower() in _DATA_SUFFIXES and p.is_file())
            if path.is_dir()
            else [path]
        )
        if not inside:
            raise InvalidInput("no_files", msg("The folder {folder} holds no data files.", folder=str(path)))
        yield from inside
