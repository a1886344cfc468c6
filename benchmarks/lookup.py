"""The U look-up with a key and 32 clients, against the same server's /healthz, and during a large import."""

import json
import shutil
import signal
import statistics
import subprocess
import sys
import tempfile
import time
from collections.abc import Callable
from functools import partial
from pathlib import Path

from benchmarks.service import (
    DATABASES,
    METHODS,
    RUNS,
    Service,
    as_csv,
    empty_database,
    report,
    running_service,
    simulated_results,
)

ROUNDS, SECONDS = 3, 5
LOOK_UP = (
    f'"/api/v1/methods/m" .. math.random(0, {METHODS - 1}) .. "/uncertainty?value=" .. math.random(5000, 15000) / 100'
)
HEALTH = '"/healthz"'
SCRIPT = """
request = function() return wrk.format("GET", PATH) end
done = function(all, latency)
  local e = all.errors
  io.write(string.format('\\n{"rate": %f, "p99": %f, "errors": %d}\\n', all.requests / all.duration * 1e6,
    latency:percentile(99) / 1000, e.connect + e.read + e.write + e.status + e.timeout))
end
"""


def under_load(service: Service, path: str, meanwhile: Callable[[], object]) -> dict[str, float]:
    """Requests a second, and the 99th percentile of their times in ms, for as long as `meanwhile` takes."""
    with tempfile.TemporaryDirectory() as folder:
        (script := Path(folder) / "load.lua").write_text(SCRIPT.replace("PATH", path), encoding="utf-8")
        options = ["-t1", "-c32", "-d900s", "--timeout", "30s", "-H", f"Authorization: Bearer {service.key}"]
        with subprocess.Popen(["wrk", *options, "-s", script, service.server.url], stdout=subprocess.PIPE) as wrk:
            try:
                meanwhile()
            finally:
                wrk.send_signal(signal.SIGINT)
            figures: dict[str, float] = json.loads(wrk.communicate()[0].splitlines()[-1])
    if figures["errors"]:
        raise RuntimeError(f"{figures['errors']} requests failed")
    return figures


def main() -> None:
    if not shutil.which("wrk"):
        sys.exit("This benchmark needs wrk (Debian: wrk).")
    wait, later = partial(time.sleep, SECONDS), as_csv(simulated_results(first_run=RUNS))
    for name in DATABASES:
        with empty_database(name) as url, running_service(url) as service:
            service.upload(as_csv(simulated_results()))
            service.evaluate_and_approve()
            under_load(service, LOOK_UP, wait)  # each evaluation is read once, at its first look-up
            rounds = [(under_load(service, HEALTH, wait), under_load(service, LOOK_UP, wait)) for _ in range(ROUNDS)]
            busy = under_load(service, LOOK_UP, partial(service.upload, later))
        health, ours = (statistics.median(figures["rate"] for figures in each) for each in zip(*rounds, strict=True))
        report(f"{name}: look-ups against /healthz", ours, health, "requests/s", at_least=0.5)
        at_rest = statistics.median(figures["p99"] for _, figures in rounds)
        report(f"{name}: p99 during an import against at rest", busy["p99"], at_rest, "ms", at_most=5)


if __name__ == "__main__":
    main()
