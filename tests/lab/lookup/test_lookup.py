"""What the look-up says besides U."""

from datetime import UTC, datetime

import pytest

from app.worker.runner import Worker
from tests.helpers import approved, codes, control_file, ok, upload


def every_form(api, value):
    """The answers for one result and for a batch, now and as of a date."""
    path, later = "/methods/lead/uncertainty", {"as_of": "2199-01-01"}
    batch = [{"method": "lead", "value": value}, {"method": "lead", "value": value, **later}]
    single = [ok(api.get(path, params={"value": value, **more})) for more in ({}, {"unit": "mg/L"}, later)]
    return [*single, *ok(api.post("/uncertainty", json={"items": batch}))["items"]]


def test_serious_findings_go_with_every_answer_and_lesser_ones_do_not(api):
    ok(upload(api, control_file()))
    ok(api.put("/methods/lead", json={"target_expanded": 0.5, "reporting_limit": 1}))
    assert {"above_target", "no_bias_evidence"} <= set(codes(approved(api)))
    answers = [*every_form(api, 100), *every_form(api, 0.5), ok(api.get("/methods/lead/bands"))]
    assert [codes(each) for each in answers] == [["above_target"]] * 11
    assert codes(every_form(api, 900)[0]) == ["above_target", "extrapolated"]
    chinese = ok(api.get("/methods/lead/uncertainty?value=100", headers={"Accept-Language": "zh"}))
    assert "目标" in chinese["warnings"][0]["message"]


@pytest.mark.parametrize(("replicates", "corrected"), [(1, False), (2, True)])
def test_every_answer_says_for_what_kind_of_result_u_holds(api, replicates, corrected):
    ok(upload(api, control_file(), kind="crm"))
    ok(api.put("/methods/lead/materials/QC", json={"reference": 103, "u_reference": 0.3}))
    approved(api, replicates=replicates, bias_corrected=corrected)
    answers = [*every_form(api, 100), ok(api.get("/methods/lead/bands"))]
    assert {(each["replicates"], each["bias_corrected"]) for each in answers} == {(replicates, corrected)}


def test_the_past_is_under_review_from_the_mark_to_the_next_approval(api, lab):
    ok(upload(api, control_file()))
    approved(api)
    moments = [datetime.now(UTC).isoformat()]
    ok(api.post("/observations/1/exclude", json={"reason": "Vial cracked"}))
    assert [codes(each) for each in every_form(api, 100)] == [[]] * 5  # now cached, and only the mark will change
    Worker(lab).run_once()
    assert [codes(each) for each in every_form(api, 100)] == [["under_review"]] * 5
    moments.append(datetime.now(UTC).isoformat())
    approved(api)
    moments.append(datetime.now(UTC).isoformat())
    answers = [ok(api.get("/methods/lead/uncertainty", params={"value": 100, "as_of": each})) for each in moments]
    assert [codes(each) for each in answers] == [[], ["under_review"], []]


@pytest.mark.parametrize(
    ("rounding", "text"),
    [({}, "0.7 [0.0, 2.8]"), ({"interval": 0.5}, "0.5 [0.0, 3.0]"), ({"interval": 5}, "0 [0, 5]")],
)
def test_an_interval_near_zero_is_rounded_outwards_to_the_step(api, rounding, text):
    ok(upload(api, "method,run,value\nlead,1,9\nlead,2,10\nlead,3,11\n"))
    ok(api.put("/methods/lead", json={"near_zero": "classical", "rounding": rounding}))
    approved(api, approach="nordtest", relative=False)  # s = 1, so 0.72 + U = 2.72
    assert ok(api.get("/methods/lead/uncertainty?value=0.72"))["text"] == f"{text}, k = 2"
