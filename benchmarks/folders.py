"""A folder of 1,000 simulated batch exports against one of 100, by each way that a folder comes in.

    python -m benchmarks.folders [--rounds N] [--files N] [WAY…]

Each export is a day's 24 vials of six elements. Its dates are month first, so two files in five need another to prove
that. Every timing begins with an empty SQLite database. All runs in this process: start-up, which would favour the
larger folder, is not timed.
"""

import argparse
import io
import os
import statistics
import tempfile
from collections.abc import Callable
from contextlib import closing, redirect_stderr, redirect_stdout
from datetime import date, timedelta
from functools import partial
from pathlib import Path

from app.cli import create_cli
from app.ingest.options import ReadOptions
from app.lab.common.context import COMMAND_LINE, Lab
from app.lab.importing import many_files
from app.lab.operations.jobs import Job
from app.lab.sources.definition import FolderOrigin, SourceRequest
from app.lab.sources.manage import create_source
from app.lab.sources.runs import get_run, run_now
from app.settings import Settings
from app.store.tables.imports import imports
from app.worker.runner import Worker
from benchmarks.service import report, seconds
from scripts.simulate_batches import batch
from scripts.simulate_samples import Noise


def write_folder(folder: Path, count: int) -> Path:
    folder.mkdir()
    noise = Noise(count)
    for number in range(count):
        day = date(2023, 1, 1) + timedelta(days=number)
        (folder / f"sim-icpms-{day}.csv").write_text(batch(noise, day, 1 + 6 * number), encoding="utf-8")
    return folder


def new_lab(folder: Path, home: Path) -> Lab:
    lab = Lab(Settings(database_url=f"sqlite:///{home}/topdown.db", source_folders=(str(folder),)))
    lab.migrate()
    return lab


def command(name: str, folder: Path, home: Path) -> None:
    os.environ["TOPDOWN_DATABASE_URL"] = f"sqlite:///{home}/topdown.db"
    with redirect_stdout(io.StringIO()), redirect_stderr(said := io.StringIO()):
        if create_cli()([name, str(folder)], standalone_mode=False):
            raise RuntimeError(f"topdown {name} failed: {said.getvalue()[:500]}")


def source(folder: Path, home: Path) -> None:
    origin = FolderOrigin(kind="folder", path=str(folder), settle_seconds=0)
    with closing(new_lab(folder, home)) as lab:
        made = create_source(lab, COMMAND_LINE, SourceRequest(name="ICP-MS", origin=origin, schedule="0 0 1 1 *"))
        run = run_now(lab, COMMAND_LINE, made.id)
        Worker(lab).run_jobs()
        require_all_imported(lab, folder, get_run(lab, made.id, run.id).errors)


def dashboard(folder: Path, home: Path) -> None:
    """The preview of all the files, and then their import."""
    with closing(new_lab(folder, home)) as lab:
        listed = many_files.keep_uploads(lab, [(each.read_bytes(), each.name) for each in folder.iterdir()])
        job = many_files.try_uploads(lab, COMMAND_LINE, listed, ReadOptions(), ReadOptions())
        Worker(lab).run_jobs()
        tried = many_files.files_tried_by(lab, job.id) if isinstance(job, Job) else job
        many_files.start_importing(lab, COMMAND_LINE, tried.plan)
        Worker(lab).run_jobs()
        require_all_imported(lab, folder, tried.refused[:1])


def require_all_imported(lab: Lab, folder: Path, errors: object) -> None:
    with lab.db.read() as tx:
        if len(tx.find(imports)) != len(list(folder.iterdir())):
            raise RuntimeError(f"Not every file was imported: {errors}")


WAYS: dict[str, Callable[[Path, Path], None]] = {
    "import": partial(command, "import"),
    "evaluate": partial(command, "evaluate"),
    "source": source,
    "dashboard": dashboard,
}


def timed(way: str, folder: Path) -> float:
    with tempfile.TemporaryDirectory() as home:
        return seconds(WAYS[way], folder, Path(home))


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--rounds", type=int, default=5)
    parser.add_argument("--files", type=int, default=100, help="in the smaller folder")
    parser.add_argument("ways", nargs="*", default=list(WAYS), metavar="WAY", help=", ".join(WAYS))
    options = parser.parse_args()
    with tempfile.TemporaryDirectory() as root:
        first, few, many = (write_folder(Path(root) / str(n), n) for n in (15, options.files, 10 * options.files))
        for way in options.ways:
            timed(way, first)  # loads the modules and the vocabulary
            rounds = [(timed(way, many), timed(way, few)) for _ in range(options.rounds)]
            medians = (statistics.median(each) for each in zip(*rounds, strict=True))
            report(f"{way}: {10 * options.files} files against {options.files}", *medians, "s", at_most=12)


if __name__ == "__main__":
    main()
