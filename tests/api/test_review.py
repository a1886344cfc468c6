"""An approved uncertainty is held against whatever happens afterwards."""

from datetime import UTC, datetime, timedelta

import pytest

from app.worker.runner import Worker
from tests.helpers import approved, codes, control_file, ok, refused, stored, upload


@pytest.fixture
def first(api):
    ok(upload(api, control_file(runs=40)))
    return approved(api, replicates=2, select={"to": "2026-02-28"})


def reviewed(api, lab):
    Worker(lab).run_once()
    return ok(api.get("/methods/lead"))


def reasons(method):
    return [reason["code"] for reason in method["review_reasons"]]


def alerts(api):
    return ok(api.get("/events", params={"type": "method.review"}))["items"]


def test_from_import_through_drift_and_alert_to_re_approval(api, lab, first):
    ok(upload(api, control_file(runs=10, seed=2, start="2026-03-01")))
    assert (reviewed(api, lab)["status"], alerts(api)) == ("approved", [])

    for week in range(4):
        ok(upload(api, control_file(runs=7, seed=week, mean=102 + 2 * week, start=f"2026-04-{1 + 7 * week:02d}")))
    method = reviewed(api, lab)
    assert (method["status"], method["approved_id"]) == ("review", first["id"])
    [alert] = alerts(api)
    assert alert["data"] == {"evaluation_id": first["id"], "draft_id": method["draft_id"], "reasons": reasons(method)}
    still = ok(api.get("/methods/lead/uncertainty", params={"value": 100}))
    assert still["evaluation_id"] == first["id"] and "under_review" in codes(still)
    assert (reviewed(api, lab), alerts(api)) == (method, [alert])

    changes = ok(api.get(f"/evaluations/{method['draft_id']}/differences"))
    assert (changes["before_id"], changes["results_added"], changes["results_dropped"]) == (first["id"], 76, 0)
    assert changes["levels"][0]["change_pct"] > 50 and changes["findings_new"]
    assert [change["field"] for change in changes["recipe"]] == ["select"]

    then = datetime.now(UTC).isoformat()
    second = ok(api.post(f"/evaluations/{method['draft_id']}/approve", json={"comment": "New column"}))
    assert (second["created_by"], second["replicates"]) == ("worker", 2)
    assert reviewed(api, lab)["status"] == "approved"
    for as_of, evaluation in ({}, second), ({"as_of": then}, first):
        assert (
            ok(api.get("/methods/lead/uncertainty", params={"value": 100, **as_of}))["evaluation_id"]
            == evaluation["id"]
        )
        assert ok(api.get(f"/evaluations/{evaluation['id']}/verification"))["agrees"]
    actions = [entry["action"] for entry in ok(api.get("/audit", params={"method": "lead"}))["items"]]
    assert actions[:3] == ["evaluation.approved", "method.review", "evaluation.created"]


def test_excluding_results_that_were_used_calls_for_review_with_a_draft_that_can_be_approved(api, lab, first):
    for n, result in enumerate(stored(api)[:2], 1):
        ok(api.post(f"/observations/{result['observation_id']}/exclude", json={"reason": "Vial cracked"}))
        method = reviewed(api, lab)
        assert (reasons(method), len(alerts(api))) == (["data_changed"], 1)
        assert ok(api.get(f"/evaluations/{method['draft_id']}/differences"))["results_dropped"] == n
    assert ok(api.get(f"/evaluations/{first['id']}/verification"))["agrees"]
    ok(api.post(f"/evaluations/{method['draft_id']}/approve"))


def test_when_all_its_data_are_withdrawn_the_method_says_why_it_has_no_draft(api, lab, first):
    ok(api.post("/imports/1/withdraw", json={"reason": "Another laboratory's file"}))
    assert reasons(reviewed(api, lab)) == ["data_changed", "no_draft"]


def test_the_review_date_passes(api, lab, first, monkeypatch):
    monkeypatch.setattr(lab, "now", lambda: datetime.now(UTC) + timedelta(days=360))
    assert reviewed(api, lab)["status"] == "approved"
    monkeypatch.setattr(lab, "now", lambda: datetime.now(UTC) + timedelta(days=367))
    method = reviewed(api, lab)
    assert reasons(method) == ["review_due"] and method["draft_id"]


def test_differences_need_two_evaluations_of_one_method(api, first):
    ok(upload(api, control_file("zinc")))
    zinc = ok(api.post("/methods/zinc/evaluations"))["id"]
    assert refused(api.get(f"/evaluations/{zinc}/differences"), 409) == "not_approved"
    assert refused(api.get(f"/evaluations/{zinc}/differences", params={"against": first["id"]})) == "other_method"
