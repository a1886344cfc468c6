"""`topdown --help` against importing pandas and scipy.stats."""

import statistics
import subprocess
import sys
from functools import partial

from benchmarks.service import report, seconds
from scripts.serving import ROOT, TOPDOWN

ROUNDS = 7


def main() -> None:
    commands = [*TOPDOWN, "--help"], [sys.executable, "-c", "import pandas, scipy.stats"]
    runs = [partial(subprocess.run, command, check=True, cwd=ROOT, capture_output=True) for command in commands]
    rounds = [[seconds(run) for run in runs] for _ in range(ROUNDS)]
    ours, peer = map(statistics.median, zip(*rounds, strict=True))
    report("topdown --help against importing pandas and scipy.stats", ours, peer, "s", at_most=0.5)


if __name__ == "__main__":
    main()
