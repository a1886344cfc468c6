"""The integrator's commands are typed into bash as they stand, but for free ports, against a real server."""

import json
import os
import shutil
import signal
import subprocess
import sys
import time
from decimal import Decimal

import httpx
import pytest

from scripts.postgres import free_port
from scripts.serving import ROOT, environment
from tests.helpers import lacking
from tests.tutorials.pages import steps_of

pytestmark = pytest.mark.skipif(not all(map(shutil.which, ("bash", "curl"))), reason="bash or curl is not installed")
END = "-- end of the step --\n"


@pytest.fixture
def terminal(tmp_path):
    """Types into one shell, and gives what it prints. All that the shell has started ends with it."""
    env = environment(poll_seconds=0.1) | {"PYTHONPATH": str(ROOT), "no_proxy": "127.0.0.1"}
    pipes = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE, "stderr": subprocess.STDOUT}
    with subprocess.Popen(["bash"], cwd=tmp_path, env=env, encoding="utf-8", start_new_session=True, **pipes) as shell:

        def type_in(code):
            print(f"{code}\necho; echo {END}", file=shell.stdin, flush=True)
            lines = []
            while (line := shell.stdout.readline()) not in (END, ""):
                lines.append(line)
            return "".join(lines).strip()

        type_in(f'python() {{ "{sys.executable}" "$@"; }}; topdown() {{ python -m app "$@"; }}')
        yield type_in
        os.killpg(shell.pid, signal.SIGKILL)


def differences(step, output):
    if shown := step.shown("json"):
        return (
            list(lacking(json.loads(shown, parse_float=Decimal), json.loads(output))) if output[:1] == "{" else [output]
        )
    if shown := step.shown("text"):
        return [] if output == shown else [output]
    return [output] if any(word in output for word in ('"errors":[{', "Error", "topdown:", "curl:", "bash:")) else []


def test_each_command_gives_what_is_shown(terminal):
    server, receiver = free_port(), free_port()
    for step in steps_of("lims.md"):
        code = step.code.replace("8000", str(server)).replace("9000", str(receiver))
        only_reads = step.shown("(?:json|text)") and " -d " not in code
        deadline = time.monotonic() + (120 if only_reads else 0)  # for the server, a job or a delivery
        while (wrong := differences(step, terminal(code))) and time.monotonic() < deadline:
            time.sleep(0.3)
        assert wrong == [], step.code
    forged = {"webhook-id": "1", "webhook-timestamp": str(int(time.time())), "webhook-signature": "v1,AAAA"}
    assert httpx.post(f"http://127.0.0.1:{receiver}", json={}, headers=forged, trust_env=False).status_code == 401
