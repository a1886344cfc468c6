"""Run conformance cases against real servers on both databases: python -m scripts.check_cases FOLDER NAME…"""

import subprocess
import sys
import tempfile
from pathlib import Path

from scripts.postgres import running_postgres
from scripts.serving import environment, running_server


def main(folder: Path, names: list[str]) -> int:
    cases = [str(folder / "cases" / f"{name}.json") for name in names]
    failures = 0
    with tempfile.TemporaryDirectory() as scratch, running_postgres() as postgres:
        for url in f"sqlite:///{scratch}/topdown.db", postgres.create_database():
            print(url.partition(":")[0], flush=True)
            with running_server(environment(url)) as server:
                failures += subprocess.run([sys.executable, folder / "conformance.py", server.url, *cases]).returncode
    return min(failures, 1)


if __name__ == "__main__":
    sys.exit(main(Path(sys.argv[1]), sys.argv[2:]))
