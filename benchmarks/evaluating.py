"""Evaluating and storing 1,000 methods through the API, against lme4 fitting the same data in memory."""

import shutil
import subprocess
import sys
import tempfile
from pathlib import Path

from benchmarks.service import (
    DATABASES,
    METHODS,
    as_csv,
    empty_database,
    report,
    running_service,
    seconds,
    simulated_results,
)

LME4_LOOP = """
suppressMessages(library(lme4))
results <- read.csv(commandArgs(TRUE)[1], colClasses = c(run = "factor"))
methods <- split(results, results$method)
cat(system.time(for (one in methods) lmer(value ~ 1 + (1 | run), one))[["elapsed"]])
"""


def by_lme4(data: bytes) -> float:
    with tempfile.TemporaryDirectory() as folder:
        (script := Path(folder) / "loop.R").write_text(LME4_LOOP, encoding="utf-8")
        (file := Path(folder) / "results.csv").write_bytes(data)
        return float(subprocess.run(["Rscript", script, file], check=True, capture_output=True).stdout)


def main() -> None:
    if not shutil.which("Rscript"):
        sys.exit("This benchmark needs R with lme4 (Debian: r-cran-lme4).")
    data = as_csv(simulated_results())
    peer = by_lme4(data)
    for name in DATABASES:
        with empty_database(name) as url, running_service(url) as service:
            service.upload(data)
            ours = seconds(service.evaluate_all)
        report(f"{name}: evaluating against lme4", METHODS / ours, METHODS / peer, "methods/s", at_least=3)


if __name__ == "__main__":
    main()
