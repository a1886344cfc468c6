"""Real processes to break, and ways to see what they have stored."""

import subprocess
import time
from contextlib import contextmanager
from pathlib import Path

import httpx

from app.store.tables.observations import observations
from scripts.serving import ROOT, TOPDOWN, environment

LARGE = 200_000


def results(rows, methods=4, first=0, prefix="m"):
    """A CSV file of simulated results, two to a run. Files whose ranges overlap agree on the rows that they share."""
    lines = (
        f"{prefix}{n % methods},control,QC,r{n // methods // 2},{100 + (n * 7919 % 1009) / 500:.3f},mg/L"
        for n in range(first, first + rows)
    )
    return "\n".join(["method,kind,material,run,value,unit", *lines]).encode()


def client_of(server, key=None):
    headers = {"Authorization": f"Bearer {key}"} if key else {}
    return httpx.Client(base_url=f"{server.url}/api/v1", headers=headers, timeout=180, trust_env=False)


def send(client, data, **params):
    return client.post("/imports", params={"filename": "qc.csv", **params}, content=data)


def count(lab, table=observations, **where):
    with lab.db.read() as tx:
        return tx.count(table, **where)


def bytes_written(lab):
    """It grows while an import writes, before anything is committed."""
    if lab.db.is_sqlite:
        log = Path(f"{lab.db.url.database}-wal")
        return log.stat().st_size if log.exists() else 0
    with lab.db.read() as tx:
        return tx.connection.exec_driver_sql("SELECT pg_relation_size('observations')").scalar_one()


def wait_until(condition, seconds=180):
    deadline = time.monotonic() + seconds
    while not (outcome := condition()):
        assert time.monotonic() < deadline, "it never happened"
        time.sleep(0.01)
    return outcome


@contextmanager
def running_worker(url, **settings):
    with subprocess.Popen([*TOPDOWN, "worker"], env=environment(url, **settings), cwd=ROOT) as process:
        try:
            yield process
        finally:
            process.kill()
