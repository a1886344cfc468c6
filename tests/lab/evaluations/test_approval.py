"""What an approval records, and what stands in its way."""

from datetime import UTC, datetime

import pytest

from app.store.tables.evaluations import evaluations
from tests.helpers import approved, control_file, ok, refusal, trail, upload

STALE = "Results, references, the scale or the budget behind this draft have changed. Evaluate the method again."


@pytest.fixture(autouse=True)
def results(api):
    ok(upload(api, control_file()))


def draft(api, method="lead"):
    return ok(api.post(f"/methods/{method}/evaluations", json={"approach": "nordtest"}))["id"]


def approve(api, evaluation_id, **body):
    return api.post(f"/evaluations/{evaluation_id}/approve", json=body)


def test_an_approval_says_who_when_why_and_what_it_supersedes(api, client_for, lab):
    ok(upload(api, control_file("zinc")))
    approved(api, "zinc", approach="nordtest")
    first, second, manager = draft(api), draft(api), client_for(lab, "approver", "manager")
    ok(approve(api, first))
    lab.now = lambda: datetime(2026, 3, 1, 9, tzinfo=UTC)
    found = ok(approve(manager, second, comment="Yearly review"))
    assert [found[name] for name in ("status", "approved_by", "approved_at", "approval_comment")] == [
        "approved",
        "manager",
        "2026-03-01T09:00:00Z",
        "Yearly review",
    ]
    earlier = ok(api.get(f"/evaluations/{first}"))
    assert (earlier["status"], earlier["superseded_at"]) == ("superseded", "2026-03-01T09:00:00Z")
    assert ok(api.get("/evaluations/1"))["status"] == "approved"
    assert ok(approve(api, second, comment="Again")) == found
    assert trail(lab, "evaluation.approved")[1:] == [
        ("admin", "2", {"supersedes": None}),
        ("manager", "3", {"supersedes": 2}),
    ]
    entry = ok(api.get("/audit", params={"action": "evaluation.approved"}))["items"][0]
    assert (entry["method"], entry["reason"]) == ("lead", "Yearly review")
    event = ok(api.get("/events", params={"type": "evaluation.approved"}))["items"][-1]
    assert (event["method"], event["data"]) == ("lead", {"evaluation_id": 3, "approved_by": "manager", "supersedes": 2})
    assert refusal(approve(api, first)) == (
        409,
        "superseded",
        "This evaluation has been superseded. Evaluate the method again.",
    )


def test_only_a_later_draft_outlives_an_approval(api):
    def standing():
        method = ok(api.get("/methods/lead"))
        return method["status"], method["approved_id"], method["draft_id"]

    first, second = draft(api), draft(api)
    ok(approve(api, first))
    assert standing()[1:] == (first, second)
    ok(approve(api, second))
    assert standing() == ("approved", second, None)


@pytest.mark.parametrize(
    ("today", "months", "due"),
    [
        ("2026-03-15", None, "2027-03-15"),
        ("2026-08-31", 6, "2027-02-28"),
        ("2027-11-30", 3, "2028-02-29"),
        ("2026-11-30", 1, "2026-12-30"),
        ("2026-12-31", 1, "2027-01-31"),
    ],
)
def test_the_review_falls_due_on_the_same_day_of_the_month_or_on_its_last(api, lab, today, months, due):
    ok(upload(api, control_file(start="2024-01-01", seed=2)))
    ok(api.put("/methods/lead", json={"review_months": months}))
    lab.now = lambda: datetime.fromisoformat(f"{today}T09:00Z")
    ok(approve(api, draft(api)))
    assert ok(api.get("/methods/lead"))["review_due_at"] == f"{due}T09:00:00Z"


@pytest.mark.parametrize("settings", [{"separate_approver": True}])
def test_an_author_is_known_in_any_case(api, client_for, lab):
    assert refusal(approve(client_for(lab, "approver", "ADMIN"), draft(api))) == (
        403,
        "approver_is_author",
        "Someone other than its author must approve this evaluation.",
    )


@pytest.mark.parametrize(
    "change",
    [
        lambda api: api.post("/observations/1/exclude", json={"reason": "Vial cracked"}),
        lambda api: api.put("/methods/lead", json={"scale": "interval"}),
        lambda api: api.put("/methods/lead/materials/QC", json={"reference": 100}),
    ],
    ids=["result", "scale", "reference"],
)
def test_a_change_behind_a_draft_spoils_it(api, change):
    waiting = draft(api)
    ok(change(api))
    assert refusal(approve(api, waiting)) == (409, "stale_draft", STALE)


def test_later_results_and_another_materials_value_do_not(api):
    waiting = draft(api)
    ok(upload(api, control_file(start="2026-02-01", seed=2)))
    ok(api.put("/methods/lead/materials/other", json={"reference": 100}))
    assert ok(approve(api, waiting))["status"] == "approved"


def test_a_draft_of_an_earlier_edition_is_refused(api, lab):
    waiting = draft(api)
    with lab.db.write() as tx:
        tx.update(evaluations, {"id": waiting}, result=tx.get(evaluations, id=waiting).result | {"edition": 1})
    assert refusal(approve(api, waiting)) == (
        409,
        "stale_draft",
        "This draft was made by an earlier edition of the calculation. Evaluate the method again.",
    )


def test_a_reference_value_spoils_a_draft_only_when_it_changes(api):
    ok(api.put("/methods/lead/materials/QC", json={"reference": 100}))
    first, second = draft(api), draft(api)
    ok(upload(api, control_file(start="2026-02-01", seed=2)))
    ok(approve(api, first))
    ok(api.put("/methods/lead/materials/QC", json={"reference": 101}))
    assert refusal(approve(api, second)) == (409, "stale_draft", STALE)
