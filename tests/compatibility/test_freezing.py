"""What `scripts/freeze_release.py` would keep of today's version."""

import json
from datetime import UTC, datetime, timedelta

from app.lab.common.context import Lab
from scripts.freeze_release import freeze
from tests.compatibility import test_releases as releases


def test_a_release_holds_a_row_of_each_lasting_table_and_reads_back_years_later(tmp_path, client_for, monkeypatch):
    freeze(release := tmp_path / "next")
    rows = json.loads(releases.frozen(release, "contents.json"))["rows"]
    assert {name for name, n in rows.items() if not n} == {"sessions", "sign_in_attempts"}
    monkeypatch.setattr(Lab, "now", lambda _: datetime.now(UTC) + timedelta(days=20 * 365))
    releases.test_its_database_opens_whole(release, tmp_path, client_for)
