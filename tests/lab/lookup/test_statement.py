"""Every field of an answer, from results whose s is 1 at a mean of 10, so that U is 2 by Nordtest."""

import pytest
from pytest import approx

from tests.helpers import approved, codes, ok, refusal, upload

COMMON = {
    **dict.fromkeys(("lower", "upper", "u_log10", "expanded_log10")),
    "matrix": None,
    "instrument": None,
    "method": "lead",
    "unit": "mg/L",
    "evaluation_id": 1,
    "replicates": 1,
    "bias_corrected": False,
}


@pytest.fixture
def look_up(api):
    ok(
        upload(
            api, "method,run,value,unit\n" + "".join(f"lead,{i},{v},mg/L\n" for i, v in enumerate([9, 11] * 10 + [10]))
        )
    )
    approved(api, approach="nordtest", relative=False)

    def ask(value, *, unit=None, **settings):
        ok(api.put("/methods/lead", json=settings))
        return ok(api.get("/methods/lead/uncertainty", params={"value": value} | ({"unit": unit} if unit else {})))

    return ask


def test_an_answer_in_full(look_up):
    assert look_up(10) == COMMON | {
        "value": 10,
        "u": 1,
        "k": 2,
        "expanded": 2,
        "expanded_pct": 20,
        "df": 20,
        "text": "(10.0 ± 2.0) mg/L, k = 2",
        "extrapolated": False,
        "below_reporting_limit": False,
        "interval": [8, 12],
        "decision": None,
        "probability_of_conformity": None,
        "warnings": [],
    }


def test_below_the_reporting_limit_there_is_no_u(look_up):
    unstated = dict.fromkeys(["u", "k", "expanded", "expanded_pct", "df", "interval", "decision"])
    assert look_up(0.1, reporting_limit=0.50) == COMMON | unstated | {
        "value": 0.1,
        "text": "< 0.5 mg/L",
        "extrapolated": True,
        "below_reporting_limit": True,
        "probability_of_conformity": None,
        "warnings": [],
    }


def test_far_from_the_evidence_an_answer_says_so(look_up):
    assert (look_up(500)["extrapolated"], codes(look_up(500))) == (True, ["extrapolated"])


@pytest.mark.parametrize(
    ("rules", "decision", "probability"),
    [
        ({"upper_limit": 11}, "conditional_pass", 0.8354),  # Student's t with 20 df, at 1
        ({"upper_limit": 11, "decision_rule": "simple"}, "pass", 0.8354),
        ({"lower_limit": 13}, "fail", 0.0035),
        ({"lower_limit": 7, "upper_limit": 13}, "pass", 0.9929),
    ],
)
def test_a_result_is_held_against_the_specification(look_up, rules, decision, probability):
    found = look_up(10, **rules)
    assert (found["decision"], found["probability_of_conformity"]) == (decision, approx(probability, abs=1e-4))


@pytest.mark.parametrize(
    ("value", "rules", "text"),
    [
        (10.26, {"rounding": {"digits": 1}}, "(10 ± 2) mg/L"),
        (10.26, {"rounding": {"interval": 0.01}}, "(10.26 ± 2.00) mg/L"),
        (10.26, {"rounding": {"interval": 1.5, "mode": "up"}}, "(10.5 ± 3.0) mg/L"),
        (1, {}, "(1.0 ± 2.0) mg/L"),
        (2, {"near_zero": "classical"}, "(2.0 ± 2.0) mg/L"),
        (1.96, {"near_zero": "classical"}, "2.0 [0.0, 4.0] mg/L"),
        (-0.5, {"near_zero": "classical", "rounding": {"digits": 1}}, "0 [0, 2] mg/L"),
        (98, {"near_zero": "classical", "upper_bound": 100}, "(98.0 ± 2.0) mg/L"),
        (99.06, {"near_zero": "classical", "upper_bound": 100}, "99.1 [97.0, 100.0] mg/L"),
    ],
)
def test_the_text_follows_the_methods_rules(look_up, value, rules, text):
    assert look_up(value, **rules)["text"] == f"{text}, k = 2"


def test_the_bayesian_interval_holds_as_much_of_what_lies_above_zero(look_up):
    # k = 2 covers 94.07 % of t with 20 df, which is also the share of its upper half that lies below 2.
    assert look_up(0, near_zero="bayesian")["interval"] == approx([0, 2], abs=0.1)
    assert look_up(-1, near_zero="bayesian")["interval"][1] > 1.3 > look_up(-1, near_zero="classical")["interval"][1]


def test_a_value_in_another_unit_is_answered_in_the_methods(look_up):
    assert look_up(10_000, unit="µg/L") == look_up(10, unit="mg/l") == look_up(10)


def test_a_method_with_no_unit_converts_nothing(api):
    ok(upload(api, "method,run,value\npH,1,7\npH,2,7.1\npH,3,7.2\n"))
    approved(api, "pH")
    [error] = api.get("/methods/pH/uncertainty?value=7&unit=mg/L").json()["errors"]
    assert [error[name] for name in ("code", "column", "message")] == [
        "unit_mismatch",
        "unit",
        "The method has no unit to convert to.",
    ]


def test_a_name_in_another_case_is_answered_under_the_methods_own(api, look_up):
    for more in "", "&as_of=2199-01-01":
        assert ok(api.get(f"/methods/LEAD/uncertainty?value=10{more}")) == look_up(10)


def test_what_cannot_be_answered_says_why(api, look_up):
    ok(api.put("/methods/zinc", json={}))
    waiting = "The method 'zinc' has no approved evaluation."
    earlier = "The method 'lead' had no approved evaluation at 2020-01-01."
    assert refusal(api.get("/methods/zinc/uncertainty?value=1")) == (409, "not_approved", waiting)
    assert refusal(api.get("/methods/lead/uncertainty?value=1&as_of=2020-01-01")) == (409, "not_approved", earlier)
    items = [{"method": "lead", "value": 2, "as_of": "2020-01-01"}, {"method": "zinc", "value": 3}]
    answers = ok(api.post("/uncertainty", json={"items": items}))["items"]
    assert [(each["method"], each["value"], each["errors"][0]["message"]) for each in answers] == [
        ("lead", 2, earlier),
        ("zinc", 3, waiting),
    ]


def test_a_constant_u_is_one_band(api, look_up):
    found = ok(api.get("/methods/lead/bands", params={"low": 5, "high": 15}))
    assert {name: found.get(name) for name in COMMON} == COMMON
    assert [(each["intercept_min"], each["intercept_max"], each["errorvalue"]) for each in found["bands"]] == [
        ("5", "15", "2.0")
    ]


def test_bands_follow_their_tolerance_and_need_a_range(api, look_up):
    approved(api, approach="nordtest", relative=True)  # U is a fifth of the result

    def tops(**params):
        found = ok(api.get("/methods/lead/bands", params={"low": 10, "high": 40, "percent": False, **params}))
        return [float(each["errorvalue"]) for each in found["bands"]]

    assert len(tops(tolerance_pct=100)) <= 3 < 14 <= len(tops())
    assert tops(tolerance_pct=100)[-1] == 8


def test_a_converted_value_keeps_its_instrument(api):
    rows = [f"lead,{i},{10 + s * (-1) ** i * (i > 0)},mg/L,line {s}" for s in (1, 3) for i in range(21)]
    ok(upload(api, "\n".join(["method,run,value,unit,instrument", *rows])))
    approved(api, approach="nordtest", relative=False, by=["instrument"])
    asked = {"value": 10_000, "unit": "µg/L", "instrument": "line 1"}
    assert ok(api.get("/methods/lead/uncertainty", params=asked))["text"] == "(10.0 ± 2.0) mg/L, k = 2"


def test_the_past_is_answered_by_the_settings_of_its_time(api, lab, look_up, later):
    before = lab.now().isoformat()
    later(days=1)
    assert look_up(10, reporting_limit=20)["text"] == "< 20 mg/L"
    past = ok(api.get("/methods/lead/uncertainty", params={"value": 10, "as_of": before}))
    assert past["text"] == "(10.0 ± 2.0) mg/L, k = 2"


def test_bands_of_a_figure_stated_at_one_level_ask_for_their_range(api):
    ok(api.put("/methods/fibre", json={"unit": "%"}))
    approved(api, "fibre", approach="stated", stated=[{"level": 5, "s_reproducibility": 0.3}])
    asked = "Give low and high, or the method's working range."
    assert refusal(api.get("/methods/fibre/bands")) == (422, "range_needed", asked)
    assert ok(api.get("/methods/fibre/bands?low=4&high=5"))["bands"][0]["errorvalue"] == "0.60"
