"""Keep this version's database, OpenAPI document and interface for the tests: python -m scripts.freeze_release."""

import json
import lzma
import os
import sqlite3
import sys
import tempfile
from collections.abc import Iterator
from contextlib import closing
from pathlib import Path

from fastapi.testclient import TestClient

from app import __version__
from app.lab.access.keys import KeyRequest, create_key
from app.lab.samples import DEMO, load_samples
from app.server import create_app
from app.settings import Settings
from app.store.tables import all_tables
from app.worker.runner import Worker
from scripts import interface
from scripts.serving import ROOT

WHY = "Made up for the fixture"
COPPER = {"id": "7", "method": "铜/Cu", "kind": "control", "unit": "mg/L"}
READ_BACK = (
    *("/methods", "/method-groups", "/methods?tag=%E6%B0%B4", "/imports", "/profiles", "/events", "/budgets", "/jobs"),
    *("/calibrations", "/calibrations/1", "/certificates", "/certificates/1"),
    *("/users", "/users/1/mail", "/mail", "/webhooks", "/webhooks/1/deliveries"),
    *("/sources", "/sources/1/runs", "/sources/1/runs/1", "/sources/1/files"),
    "/observations?method=%E9%93%9C%2FCu&state=corrected",
    "/observations?method=sim-lead",
    "/observations/1/history",
    "/audit?method=sim-glucose",
    "/methods/sim-sodium/limits",
    "/methods/sim-sodium/runs",
    "/methods/sim-calcium/runs",
    "/methods/sim-lead/uncertainty?value=9.9",
    "/methods/sim-lead/uncertainty?value=0.0099&unit=mg/L",
    "/methods/sim-glucose/uncertainty?value=5.5",
)


def changes(api: TestClient, exports: Path) -> Iterator[tuple[str, str, object]]:
    """Yield the requests that fill the tables and columns which the samples leave empty."""
    yield "POST", "/users", {"name": "fixture", "role": "viewer", "password": WHY}
    yield "PUT", "/users/1/mail", {"address": "qc@lab.example", "language": "zh", "run_rejected": "daily"}
    yield "POST", "/users/1/mail/test", None
    yield "POST", "/webhooks", {"name": "LIMS", "url": "https://lims.example/topdown", "paused": True}
    yield "POST", "/observations", [COPPER | {"value": 5.1}]
    yield "POST", "/observations", [COPPER | {"value": 5.2}]
    yield "POST", "/observations/1/exclude", {"reason": WHY}
    yield "POST", "/imports/2/withdraw", {"reason": WHY}
    yield "PUT", "/profiles/photometer", {"kind": "control", "decimal": ",", "columns": {"Befund": "value"}}
    origin = {"kind": "folder", "path": str(exports)}
    yield "POST", "/sources", {"name": "ICP", "origin": origin, "schedule": "0 6 * * *", "paused": True}
    yield "POST", "/sources/1/run", {}
    yield "POST", "/bulk/tags", {"selection": {"methods": ["sim-lead", "铜/Cu"]}, "add": ["水"]}
    yield "POST", "/calibrations/1/approve", {"comment": WHY}
    limits = {"material": "QC third", "center": 140, "sd": 1, "across_levels": True, "reason": WHY}
    yield "POST", "/methods/sim-sodium/limits", limits
    run = {"measured_at": "2026-12-01T08:30", "results": [{"material": "QC low", "value": 126}]}
    yield "POST", "/methods/sim-sodium/runs", run
    rejected = api.get("/methods/sim-calcium/runs?verdict=reject").raise_for_status().json()["items"][0]
    yield "POST", f"/methods/sim-calcium/runs/{rejected['id']}/notes", {"comment": WHY, "action": "重新校准"}


def write_export(folder: Path) -> None:
    folder.mkdir()
    (file := folder / "zinc.csv").write_text("method,kind,date,value\nzinc,control,2026-12-01,2.1\n", encoding="utf-8")
    os.utime(file, (1e9, 1e9))  # a source leaves a fresh file, which may still be growing


def read_back(api: TestClient) -> dict[str, object]:
    evaluations = [f"/evaluations/{each['id']}" for each in api.get("/evaluations").json()["items"]]
    return {path: api.get(path).raise_for_status().json() for path in (*READ_BACK, *evaluations)}


def freeze(folder: Path) -> None:
    """Write the fixtures to a new folder, which appears only once they are all made."""
    with tempfile.TemporaryDirectory() as scratch:
        write_export(exports := Path(scratch) / "exports")
        app = create_app(Settings(database_url=f"sqlite:///{scratch}/live.db", source_folders=(str(exports),)))
        with closing(app.state.lab) as lab:
            lab.migrate()
            load_samples(lab)
            key = create_key(lab, DEMO, KeyRequest(name="fixture", role="admin")).key
            api = TestClient(app, "http://127.0.0.1/api/v1", headers={"Authorization": f"Bearer {key}"})
            for verb, path, body in changes(api, exports):
                api.request(verb, path, json=body).raise_for_status()
            Worker(lab).run_once()
            contents: dict[str, object] = {"key": key, "at": lab.now().isoformat(), "replies": read_back(api)}
            with lab.db.read() as tx:
                contents["rows"] = {name: tx.count(table) for name, table in all_tables().tables.items()}
        with closing(sqlite3.connect(f"{scratch}/live.db")) as live:
            live.execute("VACUUM INTO ?", [f"{scratch}/topdown.db"])
        files = {
            "topdown.db": (Path(scratch) / "topdown.db").read_bytes(),
            "openapi.json": json.dumps(app.openapi()).encode(),
            "contents.json": json.dumps(contents).encode(),
        }
    parts = interface.commands, interface.settings, interface.library, interface.migrations
    promised = json.dumps({part.__name__: part() for part in parts}) + "\n"
    folder.mkdir()
    for name, data in files.items():
        (folder / f"{name}.xz").write_bytes(lzma.compress(data))
    (folder / "interface.json").write_text(promised, encoding="utf-8")


def main() -> None:
    if (folder := ROOT / "tests" / "compatibility" / __version__).exists():
        sys.exit(f"{__version__} is frozen already, and is never written again. Raise __version__ first.")
    for name in [name for name in os.environ if name.startswith("TOPDOWN_")]:
        del os.environ[name]  # the tests read the replies back under the default settings
    freeze(folder)


if __name__ == "__main__":
    main()
