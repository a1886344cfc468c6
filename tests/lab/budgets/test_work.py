"""A large budget is read at only so many results in one request."""

import pytest

from app.lab.lookup import lookup
from tests.helpers import approved, ok, refused, upload

NAMES = [f"x{n}" for n in range(100)]
SUM = {  # 100 inputs, 99 additions and 100 components: a size of 299
    "model": "+".join(NAMES),
    "inputs": {name: {"value": 1, "components": [{"u": 0.1}]} for name in NAMES},
    "solve_for": "x0",
}
RECIPE = {"approach": "budget", "budget": "sum"}


@pytest.fixture(autouse=True)
def lead(api):
    rows = "".join(f"lead,{run},{100 + run % 3},{'AB'[run % 2]}\n" for run in range(12))
    ok(upload(api, f"method,run,value,instrument\n{rows}"))
    ok(api.put("/budgets/sum", json=SUM))


@pytest.mark.parametrize("route", ["evaluations", "comparison"])
def test_too_many_levels_are_refused_with_the_number_that_would_do(api, route):
    reply = api.post(f"/methods/lead/{route}", json={**RECIPE, "at": list(range(1, 1001))})
    assert refused(reply) == "too_much_work"
    assert reply.json()["detail"].endswith("is 299,000, and may be 100,000. Ask for at most 334.")
    assert ok(api.get("/methods/lead/evaluations"))["items"] == []


def test_that_number_of_levels_is_answered(api):
    found = ok(api.post("/methods/lead/evaluations", json={**RECIPE, "at": list(range(1, 335))}))
    assert [each["u"] for each in found["predictions"]] == pytest.approx([1] * 334)


def test_each_group_counts(api):
    recipe = {"budget": "sum", "by": ["instrument"], "at": list(range(1, 335))}
    assert "Ask for at most 167." in api.post("/methods/lead/evaluations", json=recipe).json()["detail"]


def test_too_many_look_ups_are_refused_and_fewer_are_answered(api):
    approved(api, **RECIPE)
    reply = api.post("/uncertainty", json=[{"method": "lead", "value": 100}] * 10_000)
    assert refused(reply) == "too_much_work" and "Ask for at most 3,344." in reply.json()["detail"]
    assert ok(api.post("/uncertainty", json=[{"method": "lead", "value": 100}]))["items"][0]["u"] == pytest.approx(1)
    assert ok(api.get("/methods/lead/uncertainty?value=100"))["text"] == "100.0 ± 2.0, k = 2"


def test_look_ups_stop_when_their_time_is_up(api, monkeypatch):
    approved(api, **RECIPE)
    monkeypatch.setattr(lookup, "_MOST_SECONDS", -1)
    assert refused(api.post("/uncertainty", json=[{"method": "lead", "value": 100}])) == "too_much_work"
