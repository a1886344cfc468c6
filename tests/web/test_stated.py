"""A method with no results, from its standard's figures to the look-up and the report."""

from tests.helpers import ok

TYPED = {
    "approach": "stated",
    "stated_in": "EN 0000, table 2",
    "stated.0.level": "10",
    "stated.0.reproducibility_limit": "2.8",
    "stated.1.level": "100",
    "stated.1.terms": "_pct",
    "stated.1.reproducibility_limit": "14",
}
STATED = [{"level": 10, "reproducibility_limit": 2.8}, {"level": 100, "reproducibility_limit_pct": 14}]


def saved(api):
    rows = ok(api.get("/methods/fat"))["recipe"]["stated"]
    return [{name: value for name, value in row.items() if value is not None} for row in rows]


def test_from_the_form_to_the_look_up_and_the_report(api, visitor):
    ok(api.put("/methods/fat", json={"unit": "g/kg"}))
    visitor.open("/methods/fat/recipe")
    visitor.submit("/comparison", TYPED, to="/methods/fat/recipe")
    assert saved(api) == STATED
    visitor.submit("/approve")
    assert "55.0 ± 6.0" in visitor.open("/methods/fat?value=55").text
    approved = ok(api.get("/methods/fat"))["approved_id"]
    assert ok(api.get(f"/evaluations/{approved}/verification"))["agrees"]
    for language, words in ("en", "Stated precision"), ("zh", "标准给出的精密度"):
        report = api.get(f"/evaluations/{approved}/report", params={"format": "html", "lang": language})
        assert words in report.text and "EN 0000, table 2" in report.text and "14/2.8 × 100/100" in report.text

    assert TYPED.items() <= visitor.open("/methods/fat/recipe").form("/comparison")[1].items()
    visitor.submit("/comparison", {"stated.1.terms": ""}, to="/methods/fat/recipe")
    assert saved(api)[1] == {"level": 100, "reproducibility_limit": 14}


def test_a_refused_row_keeps_what_was_typed(api, visitor):
    ok(api.put("/methods/fat", json={}))
    visitor.open("/methods/fat/recipe")
    page = visitor.submit("/comparison", TYPED | {"stated.1.level": "10"}, 422)
    assert "each needs a level of its own" in page.text
    assert page.form("/comparison")[1]["stated.1.reproducibility_limit"] == "14"


def test_the_recipe_page_advises_from_what_is_saved_or_typed(api, visitor):
    ok(api.put("/methods/fat", json={}))
    assert "too little evidence for a U yet" not in (page := visitor.open("/methods/fat/recipe")).text
    assert (
        "too little evidence for a U yet" in visitor.open(next(each for each in page.links if "advice=" in each)).text
    )
    assert "Recommended Stated precision" in visitor.submit("/comparison", TYPED).text
    advice = ok(api.post("/methods/fat/comparison", json={"stated": STATED}))["advice"]
    assert (advice["recommended"], len(advice["questions"])) == ("stated", 6)


def test_the_recipe_page_opens_when_the_saved_recipe_cannot_be_followed(api, visitor):
    ok(api.put("/methods/fat", json={"recipe": {"budget": "none such"}}))
    assert visitor.open("/methods/fat/recipe").form("/comparison")[1]["budget"] == "none such"
    assert "none such" in visitor.open("/methods/fat/recipe?advice=1", 422).text
