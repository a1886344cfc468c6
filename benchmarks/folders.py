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
from pathlib import Path

from app.cli import main as topdown
from app.ingest.options import ReadOptions
from app.lab.common.context import COMMAND_LINE, Lab
from app.lab.importing import many_files
from app.lab.operations.jobs import get_job
from app.lab.sources.definition import SourceRequest
from app.lab.sources.manage import create_source
from app.lab.sources.runs import run_now
from app.settings import Settings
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
