"""Run the Dockerfile's own install, start and health-check commands in a clean environment, without Docker.

Then use the installed package, and one installed from a git URL, outside the checkout.
"""

import json
import os
import re
import shutil
import subprocess
import tempfile
import venv
from pathlib import Path

import httpx

from scripts.serving import ROOT, environment, running_server

DOCKERFILE = (ROOT / "Dockerfile").read_text(encoding="utf-8")


def instruction(pattern: str) -> str:
    [text] = re.findall(rf"^{pattern}$", DOCKERFILE, re.MULTILINE)
    return str(text)


def install_as_the_image_does(source: Path, env: dict[str, str]) -> None:
    for line in re.findall(r"^COPY (.*)$", DOCKERFILE, re.MULTILINE):
        *names, target = line.split()
        for name in names:
            (shutil.copytree if (ROOT / name).is_dir() else shutil.copy)(ROOT / name, source / target)
    subprocess.run(instruction(r"RUN (pip install .*)") + " --quiet", shell=True, check=True, cwd=source, env=env)


def start_as_the_image_does(data: Path, env: dict[str, str]) -> None:
    command = [word.replace("0.0.0.0", "127.0.0.1") for word in json.loads(instruction(r"CMD (.*)"))]
    with running_server(env, command, cwd=data) as server, httpx.Client(base_url=server.url, trust_env=False) as client:
        health_check = instruction(r"HEALTHCHECK .* CMD (.*)").replace("8000", server.url.rpartition(":")[2])
        subprocess.run(json.loads(health_check), check=True, env=env)
        key = topdown(data, env, "keys", "create", "--name", "check").splitlines()[-1]
        assert client.get("/api/v1/methods").status_code == 401
        assert client.get("/api/v1/methods", headers={"Authorization": f"Bearer {key}"}).json()["items"] == []
        assert client.get("/docs").is_success
        read_the_manual(client)
    assert (data / "topdown.db").exists()


def read_the_manual(client: httpx.Client) -> None:
    docs = ROOT / "docs"
    for path in docs.rglob("*.md"):
        assert "<h1 id=" in client.get(f"/manual/{path.relative_to(docs).as_posix()}").raise_for_status().text, path
    for path in docs.rglob("*.png"):
        assert client.get(f"/manual/{path.relative_to(docs).as_posix()}").content == path.read_bytes(), path
    for name in "about", "sample-data", "app/ingest/vocabulary/headers.toml":
        client.get(f"/manual/{name}").raise_for_status()


def evaluate_the_real_samples(data: Path, env: dict[str, str], prefix: Path) -> None:
    [samples] = prefix.glob("lib/*/site-packages/app/_bundled/sample_data/real")
    evaluations = json.loads(topdown(data, env, "evaluate", str(samples), "--json"))
    assert len(evaluations) >= len(list((ROOT / "sample_data" / "real").glob("*.csv")))
    assert all(evaluation["typical"]["expanded"] > 0 for evaluation in evaluations)
    print(f"U for {len(evaluations)} methods of the real sample data")


def topdown(folder: Path, env: dict[str, str], *arguments: str) -> str:
    return subprocess.run(
        ["topdown", *arguments], check=True, cwd=folder, env=env, stdout=subprocess.PIPE, text=True
    ).stdout


def main() -> None:
    with tempfile.TemporaryDirectory() as scratch:
        prefix, source, data = (Path(scratch) / name for name in ("python", "src", "data"))
        source.mkdir()
        data.mkdir()
        venv.create(prefix, with_pip=True)
        env = environment() | {"PATH": f"{prefix / 'bin'}{os.pathsep}{os.environ['PATH']}", "PYTHONPATH": ""}
        install_as_the_image_does(source, env)
        shutil.rmtree(source)
        start_as_the_image_does(data, env)
        evaluate_the_real_samples(data, env, prefix)
        from_git = ["pip", "install", "--quiet", "--force-reinstall", "--no-deps", f"git+{ROOT.as_uri()}"]
        subprocess.run(from_git, check=True, cwd=data, env=env)
        evaluate_the_real_samples(data, env, prefix)


if __name__ == "__main__":
    main()
