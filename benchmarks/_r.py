"""Runs an R script on a table."""

import shutil
import subprocess
import sys
import tempfile
from pathlib import Path

import pandas as pd


def run_r(source: str, table: pd.DataFrame, *arguments: str) -> str:
    """What the script prints. Its first argument is the table as a CSV file."""
    if shutil.which("Rscript") is None:
        sys.exit("This benchmark needs Rscript with lme4 (Debian: r-cran-lme4).")
    with tempfile.TemporaryDirectory() as folder:
        script, data = Path(folder, "fit.R"), Path(folder, "results.csv")
        script.write_text(source, encoding="utf-8")
        table.to_csv(data, index=False)
        done = subprocess.run(["Rscript", script, data, *arguments], capture_output=True, text=True, check=False)
    if done.returncode:
        sys.exit(f"R failed:\n{done.stderr}")
    return done.stdout
