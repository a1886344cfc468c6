"""The sample batches are stored alike, whichever way they come in."""

import csv
import json
from collections import Counter
from datetime import datetime

import pytest

from app.worker.runner import Worker
from scripts.serving import ROOT
from tests.cli.test_commands import invoke
from tests.helpers import ok, stored

FOLDER = ROOT / "sample_data" / "batches"
FILES = sorted(FOLDER.iterdir())
ELEMENTS = {"52 Cr [He]": 7, "60 Ni [He]": 9, "63 Cu [He]": 11, "75 As [He]": 13, "111 Cd [He]": 15, "208 Pb [He]": 17}
"""The index of each one's column."""
KINDS = {"ICV": "control", "CCV": "control", "LCS": "control", "CRM SIM-1": "crm"}
KINDS |= {"ICB": "blank", "CCB": "blank", "MB": "blank"}
MONTH_FIRST = {"date_order": "mdy"}


@pytest.fixture
def settings():
    return {"source_folders": [str(FOLDER)]}


def written(path, column):
    """The kind, material, time, value and unspiked value of a file's QC rows, read without the product."""
    rows = list(csv.reader(path.read_text(encoding="utf-8").splitlines()))[2:]
    by_label = {row[5]: float(row[column]) for row in rows}
    for row in rows:
        label, sample = row[5], row[5].split()[0]
        time = datetime.strptime(f"{row[2]} Z", "%m/%d/%Y %I:%M %p %z")
        if label in KINDS:
            yield KINDS[label], label, time, float(row[column]), None
        elif label.endswith(" MS"):
            yield "recovery", "MS", time, float(row[column]), by_label[sample]
        elif f"{sample} DUP" in by_label:
            yield "replicate", sample, time, float(row[column]), None


def by_command(api, lab, visitor):
    assert invoke("import", FOLDER, database_url=lab.settings.database_url).exit_code == 0


def by_api(api, lab, visitor):
    for path in FILES:
        reply = api.post("/imports", files={"file": (path.name, path.read_bytes())})
        if not reply.is_success:
            [error] = reply.json()["errors"]
            assert MONTH_FIRST in [error["suggestion"], *error["alternatives"]]
            ok(api.post("/imports", data=MONTH_FIRST, files={"file": (path.name, path.read_bytes())}))


def by_dashboard(api, lab, visitor):
    for path in FILES:
        if visitor.upload(path.read_text(encoding="utf-8"), path.name).suggestions:
            assert path == FILES[0]  # the profile reads the others
            visitor.submit("/suggestion", {"suggestion": json.dumps(MONTH_FIRST)})
            visitor.submit("/profile", {"profile": "ICP-MS"})
        visitor.submit("/import")
        Worker(lab).run_jobs()


def by_folder_source(api, lab, visitor):
    origin = {"kind": "folder", "path": str(FOLDER), "settle_seconds": 0}
    ok(api.post("/sources", json={"name": "ICP-MS", "origin": origin, "schedule": "0 0 1 1 *"}))
    ok(api.post("/sources/1/run", json={}))
    Worker(lab).run_jobs()
    assert ok(api.get("/sources/1"))["last_run"]["state"] == "done"
    assert "Files done: 22 of 22" in visitor.open("/sources/1/runs/1").text


@pytest.mark.parametrize("send", [by_command, by_api, by_dashboard, by_folder_source])
def test_every_way_in_stores_the_files_qc_rows_and_nothing_else(api, lab, visitor, send):
    send(api, lab, visitor)
    assert {method["key"]: method["unit"] for method in ok(api.get("/methods"))["items"]} == dict.fromkeys(
        ELEMENTS, "ug/L"
    )
    for element, column in ELEMENTS.items():
        rows = stored(api, element)
        found = [
            (row["kind"], row["material"], datetime.fromisoformat(row["measured_at"]), row["value"], row["unspiked"])
            for row in rows
        ]
        assert Counter(found) == Counter(row for path in FILES for row in written(path, column))
        assert len(rows) == 22 * 14
        assert len({row["run"] for row in rows}) == len({(row["run"], row["measured_at"][:10]) for row in rows}) == 22


def test_the_manual_shows_what_the_command_prints():
    result = invoke("evaluate", FOLDER)
    page = (ROOT / "docs" / "how-to" / "install.md").read_text(encoding="utf-8")
    shown = page.partition("$ topdown evaluate sample_data/batches\n")[2].partition("```")[0]
    assert result.exit_code == 0 and len(shown.splitlines()) > 8
    printed = " ".join((result.stdout + result.stderr).split())
    assert [line for line in shown.splitlines() if " ".join(line.rstrip("…").split()) not in printed] == []


def test_the_demo_finds_the_bias_of_cadmium_from_its_certificate_and_its_spikes(demo_api):
    for element, bias_pct in ("111 Cd [He]", -5), ("208 Pb [He]", 0):
        evidence = ok(demo_api.post(f"/methods/{element}/evaluations"))["bias_evidence"]
        for source in "crm", "recovery":
            biases = [each["bias_pct"] for each in evidence if each["source"] == source]
            # The mean of 22 runs has a standard error near 0.5 %.
            assert sum(biases) / len(biases) == pytest.approx(bias_pct, abs=1.5)
