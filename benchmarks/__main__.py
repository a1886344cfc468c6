"""Run the speed benchmarks, or those named: python -m benchmarks [NAME…]. One that fails does not stop the others."""

import subprocess
import sys

NAMES = (
    *("startup", "monte_carlo", "reml", "workbooks", "folders"),
    *("importing", "evaluating", "lookup", "scaling", "daily_qc", "many_methods"),
)

failed = [
    name for name in sys.argv[1:] or NAMES if subprocess.run([sys.executable, "-m", f"benchmarks.{name}"]).returncode
]
sys.exit(f"Did not run to the end: {', '.join(failed)}" if failed else 0)
