"""A real Topdown server in a process of its own, for tests, benchmarks and CI."""

import os
import subprocess
import sys
import tempfile
import time
from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager, suppress
from dataclasses import dataclass
from pathlib import Path

import httpx

from scripts.postgres import free_port

ROOT = Path(__file__).parent.parent
TOPDOWN = (sys.executable, "-m", "app")


def environment(database_url: str | None = None, **settings: object) -> dict[str, str]:
    """This process's environment, with these Topdown settings and no others."""
    given = settings | ({"database_url": database_url} if database_url else {})
    inherited = {name: value for name, value in os.environ.items() if not name.startswith("TOPDOWN_")}
    return inherited | {f"TOPDOWN_{name.upper()}": str(value) for name, value in given.items()}


@dataclass(frozen=True)
class Server:
    url: str
    process: subprocess.Popen[bytes]
    log: Path


@contextmanager
def running_server(
    env: Mapping[str, str], command: Sequence[str] = (*TOPDOWN, "serve", "--no-auth"), *, cwd: Path = ROOT
) -> Iterator[Server]:
    """Run the command with a free `--port`, and wait until the server is ready."""
    port = free_port()
    with tempfile.TemporaryDirectory() as folder, (log := Path(folder) / "server.log").open("wb") as output:
        process = subprocess.Popen([*command, "--port", str(port)], env=env, cwd=cwd, stdout=output, stderr=output)
        server = Server(f"http://127.0.0.1:{port}", process, log)
        try:
            _wait_until_ready(server)
            yield server
        finally:
            process.terminate()
            with suppress(subprocess.TimeoutExpired):
                process.wait(40)
            process.kill()


def _wait_until_ready(server: Server) -> None:
    deadline = time.monotonic() + 180
    with httpx.Client(trust_env=False) as client:
        while server.process.poll() is None and time.monotonic() < deadline:
            with suppress(httpx.TransportError):
                if client.get(f"{server.url}/readyz").is_success:
                    return
            time.sleep(0.2)
    raise RuntimeError(f"The server did not start:\n{server.log.read_text(encoding='utf-8', errors='replace')}")
