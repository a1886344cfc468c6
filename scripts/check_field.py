"""Import real laboratory files, and fail on a misread or too few right: python -m scripts.check_field FOLDER LEAST."""

import importlib
import json
import multiprocessing
import os
import socket
import sys
import tempfile
from collections import Counter
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

import uvicorn

from app.server import create_app
from app.settings import Settings


def serve(listener: socket.socket, folder: str) -> None:
    os.chdir(folder)
    settings = Settings(database_url=f"sqlite:///{folder}/field.db", timezone="UTC", no_auth=True, log_level="warning")
    uvicorn.Server(uvicorn.Config(create_app(settings), log_config=None, access_log=False)).run([listener])


@contextmanager
def empty_server() -> Iterator[str]:
    """Yield the URL of a server on a new database. It is forked, so that the routes are built once for all files."""
    with tempfile.TemporaryDirectory() as folder:
        with socket.create_server(("127.0.0.1", 0)) as listener:
            url = f"http://127.0.0.1:{listener.getsockname()[1]}"
            server = multiprocessing.get_context("fork").Process(target=serve, args=(listener, folder))
            server.start()
        try:
            yield url
        finally:
            server.kill()
            server.join()


def main(folder: Path, least: int) -> int:
    sys.path.append(str(folder))
    judge = importlib.import_module("field").judge
    create_app()
    totals: Counter[str] = Counter()
    for entry in json.loads((folder / "field" / "index.json").read_text(encoding="utf-8")):
        with empty_server() as url:
            verdict, reason = judge(url, entry, (folder / "field" / entry["file"]).read_bytes())
        totals[verdict] += 1
        print(f"{verdict.upper():8}{entry['file']}  {reason}".rstrip(), flush=True)
    print(f"{totals['right']} right, {totals['refused']} refused, {totals['misread']} misread")
    if totals["misread"] or totals["right"] < least:
        print(f"No file may be misread, and at least {least} must be right.", file=sys.stderr)
        return 1
    return 0


if __name__ == "__main__":
    sys.exit(main(Path(sys.argv[1]), int(sys.argv[2])))
