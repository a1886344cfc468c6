"""Each folder here was frozen at a release by `scripts/freeze_release.py`, and is never changed."""

import copy
import json
import lzma
from contextlib import closing
from datetime import datetime
from pathlib import Path

import pytest

from app.lab.common.context import Lab
from app.lab.evaluations.verification import verify_all, verify_files
from app.lab.operations.backup import restore
from app.settings import Settings
from app.store.tables import all_tables
from scripts import interface
from tests.compatibility.openapi_changes import breaks
from tests.helpers import control_file, lacking, ok, upload

RELEASES = sorted(path.parent for path in Path(__file__).parent.glob("*/interface.json"))
pytestmark = pytest.mark.parametrize("release", RELEASES, ids=lambda folder: folder.name)


def frozen(release, name):
    return lzma.decompress((release / f"{name}.xz").read_bytes())


def check_whole(release, lab, client_for):
    record = json.loads(frozen(release, "contents.json"))
    if "at" in record:  # some replies go by the date, such as whether a certificate has expired
        lab.now = lambda: datetime.fromisoformat(record["at"])
    with lab.db.read() as tx:
        rows = {name: tx.count(table) for name, table in all_tables().tables.items()}
    assert [name for name, n in record["rows"].items() if rows[name] < n] == []
    api = client_for(lab, None)
    api.headers["Authorization"] = f"Bearer {record['key']}"
    for path, reply in record["replies"].items():
        assert list(lacking(reply, ok(api.get(path)), path)) == []
    assert [each for each in verify_all(lab) if not each.agrees] == []
    assert all(verify_files(lab).values())
    assert ok(upload(api, control_file()))["rows_stored"] == 50


def test_its_database_opens_whole(release, tmp_path, client_for):
    (tmp_path / "old.db").write_bytes(frozen(release, "topdown.db"))
    with closing(Lab(Settings(database_url=f"sqlite:///{tmp_path}/old.db"))) as lab:
        lab.migrate()
        check_whole(release, lab, client_for)


def test_its_backup_restores_whole(release, tmp_path, lab, client_for, actor):
    (tmp_path / "old.bak").write_bytes(frozen(release, "topdown.db"))
    restore(lab, actor, tmp_path / "old.bak")
    check_whole(release, lab, client_for)


def test_its_api_is_kept(release, application):
    assert list(breaks(json.loads(frozen(release, "openapi.json")), application.openapi())) == []


def test_the_comparison_notices_a_break(release):
    old = json.loads(frozen(release, "openapi.json"))
    new = copy.deepcopy(old)
    schemas = new["components"]["schemas"]
    del new["paths"]["/healthz"], schemas["Uncertainty"]["properties"]["text"]
    schemas["KeyRequest"]["properties"]["role"]["enum"].remove("viewer")
    schemas["ApprovalRequest"]["required"] = ["comment"]
    assert {
        "GET /healthz is gone",
        "GET /api/v1/methods/{key}/uncertainty reply 200.text is gone",
        "POST /api/v1/keys body.role has lost a choice",
        "POST /api/v1/evaluations/{evaluation_id}/approve body.comment is now required",
    } <= set(breaks(old, new))


def test_its_commands_settings_library_and_migrations_are_kept(release):
    old = json.loads((release / "interface.json").read_text(encoding="utf-8"))
    commands, library = interface.commands(), interface.library()
    assert old["migrations"].items() <= interface.migrations().items()
    assert set(old["settings"]) <= set(interface.settings())
    for name, flags in old["commands"].items():
        assert set(flags) <= set(commands[name]), name
    for name, was in old["library"].items():
        now = library[name]
        assert set(was["parameters"]) <= set(now["parameters"]) and set(now["required"]) <= set(was["required"]), name
        assert now["positional"][: len(was["positional"])] == was["positional"], name
