"""What the service's benchmarks share: simulated results, a server on each database, and a line for each figure."""

import subprocess
import tempfile
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path

import httpx
import numpy as np
import pandas as pd
import psutil

from scripts.postgres import running_postgres
from scripts.serving import ROOT, TOPDOWN, Server, environment, running_server

METHODS, RUNS, REPLICATES = 1000, 500, 2
DATABASES = ("SQLite", "PostgreSQL")


def simulated_results(*, first_method: int = 0, first_run: int = 0, methods: int = METHODS) -> pd.DataFrame:
    """One control material for each method, a run a day, in order of method: the bare insert's best case."""
    rng = np.random.default_rng([first_method, first_run])
    method, run, replicate = np.indices((methods, RUNS, REPLICATES)).reshape(3, -1)
    errors = np.repeat(rng.normal(size=methods * RUNS), REPLICATES) + rng.normal(size=method.size)
    days = np.datetime64("2010-01-01T09:00") + (first_run + np.arange(RUNS)).astype("timedelta64[D]")
    return pd.DataFrame(
        {
            "method": np.array([f"m{first_method + n}" for n in range(methods)])[method],
            "kind": "control",
            "material": "QC",
            "measured_at": days.astype(str)[run],
            "run": first_run + run,
            "replicate": replicate + 1,
            "value": np.round(100 + errors, 3),
            "unit": "mg/L",
        }
    )


def as_csv(results: pd.DataFrame) -> bytes:
    return results.to_csv(index=False).encode()


@contextmanager
def empty_database(name: str) -> Iterator[str]:
    """The URL of a durable database with default settings."""
    if name == "SQLite":
        with tempfile.TemporaryDirectory() as folder:
            yield f"sqlite:///{folder}/topdown.db"
    else:
        with running_postgres(durable=True) as postgres:
            yield postgres.create_database()


@dataclass(frozen=True)
class Service:
    server: Server
    key: str
    api: httpx.Client

    def upload(self, data: bytes) -> dict[str, object]:
        return dict(self.api.post("/imports", params={"filename": "qc.csv"}, content=data).raise_for_status().json())

    def evaluate_all(self) -> list[int]:
        job = self.api.post("/evaluations").raise_for_status().json()
        while job["state"] in ("queued", "running"):
            time.sleep(0.1)
            job = self.api.get(f"/jobs/{job['id']}").json()
        if job["state"] != "done" or len(job["result"]["evaluation_ids"]) != self.count_methods():
            raise RuntimeError(f"Not every method was evaluated: {job}")
        return list(job["result"]["evaluation_ids"])

    def count_methods(self) -> int:
        return int(sum(self.api.get("/methods?limit=1").json()["counts"].values()))

    def evaluate_and_approve(self) -> None:
        """Every method gets a draft, and a thousand are approved."""
        for evaluation_id in self.evaluate_all()[:METHODS]:
            self.api.post(f"/evaluations/{evaluation_id}/approve").raise_for_status()
        self.wait_until_idle()

    def wait_until_idle(self, interval: float = 3) -> None:
        """The worker checks each approval and each import against the approved evaluations."""
        server = psutil.Process(self.server.process.pid)
        while server.cpu_percent(interval=interval) > 10 or any(
            child.status() == psutil.STATUS_RUNNING for child in server.children(recursive=True)
        ):
            pass


@contextmanager
def running_service(url: str, *options: str, source: Path = ROOT) -> Iterator[Service]:
    """`topdown serve` with default settings, and an admin's client. `source` is the folder that holds `app`."""
    env = environment(url)
    create = [*TOPDOWN, "keys", "create", "--name", "benchmark", "--role", "admin"]
    key = subprocess.run(create, env=env, cwd=source, check=True, capture_output=True, text=True).stdout.split()[-1]
    headers = {"Authorization": f"Bearer {key}"}
    with (
        running_server(env, (*TOPDOWN, "serve", *options), cwd=source) as server,
        httpx.Client(base_url=f"{server.url}/api/v1", headers=headers, timeout=900, trust_env=False) as api,
    ):
        yield Service(server, key, api)


def seconds(work: Callable[..., object], *arguments: object) -> float:
    started = time.perf_counter()
    work(*arguments)
    return time.perf_counter() - started


def report(what: str, ours: float, peer: float, unit: str, *, at_most: float = 0, at_least: float = 0) -> None:
    ratio = ours / peer
    target = f"at most {at_most:g}" if at_most else f"at least {at_least:g}"
    verdict = "met" if (ratio <= at_most if at_most else ratio >= at_least) else "MISSED"
    outcome = f" ({target}: {verdict})" if at_most or at_least else ""
    print(f"{what}: {ours:.4g} against {peer:.4g} {unit}, ratio {ratio:.2f}{outcome}", flush=True)
