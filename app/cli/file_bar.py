"""The bar of an import: how many of its files are done."""

from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from pathlib import Path

from rich.console import Console
from rich.progress import Progress

from app.cli.terminal import say
from app.i18n import msg


class FileBar:
    """Drawn on stderr if that is a terminal. It is taken away between files, so that their lines can be printed."""

    def __init__(self, total: int) -> None:
        errors = Console(stderr=True)
        self._bar = Progress(console=errors, transient=True, redirect_stdout=False, disable=not errors.is_interactive)
        self._task, self._total = self._bar.add_task("", total=total), total

    @contextmanager
    def shown(self, done: int) -> Iterator[Callable[[int, int], None]]:
        """Show the bar during the next file, and yield what hears how many of that file's rows are stored."""
        description = say(msg("Files done: {done:,} of {total:,}", done=done, total=self._total))
        self._bar.update(self._task, completed=done, description=description)
        with self._bar:
            yield lambda rows, of: self._bar.update(self._task, completed=done + rows / of)

    def looking_ahead(self, files: Sequence[Path]) -> Iterator[Path]:
        """Yield the files that are searched for the order of dates, and count them in the bar's words."""
        for done, file in enumerate(files):
            words = msg("Files searched for the order of dates: {done:,} of {total:,}", done=done, total=len(files))
            self._bar.update(self._task, description=say(words))
            yield file
