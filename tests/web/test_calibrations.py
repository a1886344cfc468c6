import pytest

from tests.helpers import ok
from tests.web.test_budgets import rows

TEMPLATE = "/calibration-template?name=tester"
ITEM = "/calibration-template/item?name=tester"
CUP = {"instrument": "WF-02", "item0.0.r0": "847 841", "item0.0.r1": "297 297"}
TIMER = {
    "name": "timer",
    "title": "Timer",
    "item.title": "Error of the set time",
    "item.requirement.permitted_error": "2",
    "item.rounding.interval": "0.1",
    "item.rounding.mode": "up",
    "model": "ts - t0",
    "unit": "s",
    **rows("item.readings", ("name", "at_least"), ("ts", ""), ("t0", "2")),
    **rows("inputs", ("name", "value"), ("ts", "600"), ("t0", "600")),
    **rows(
        "components", ("input", "given", "size", "replicates"), ("t0", "u", "0.2", "2"), ("t0", "half_width", "0.1")
    ),
}


@pytest.fixture
def editor(visitor):
    """Has made `tester` as a copy of the sample."""
    visitor.open("/calibration-template")
    visitor.submit("/copy", {"copy_name": "tester"})
    return visitor


def saved(api):
    return ok(api.get("/calibration-templates/tester"))


def test_a_template_is_written_in_the_form_and_calibrates(visitor, api):
    visitor.open("/calibration-template")
    # U = 2·√(0.2²/2 + 0.1²/3)
    assert "±2 s 0.306 s ts - t0" in visitor.submit("/calibration-template", TIMER).text
    visitor.open("/calibrations/templates/timer")
    typed = {"instrument": "T-1", "item0.0.r0": "600", "item0.0.r1": "599.1 599.3"}
    text = visitor.submit("/timer", typed).text
    assert "Error of the set time ±2 s 0.8 0.4 s" in text and "Outside the requirement:" not in text
    visitor.open("/calibrations/templates/timer")
    assert "Outside the requirement: 1" in visitor.submit("/timer", typed | {"item0.0.r0": "603"}).text


@pytest.mark.parametrize(
    ("wrong", "said"),
    [
        ({"item.requirement.permitted_error": "0"}, "Permitted error must be at least"),
        ({"components.1.size": "-1"}, "Components, row 2: half_width must be at least 0"),
        ({"item.readings.1.name": "t"}, "The readings t must feed inputs"),
        ({"item.readings.1.name": ""}, "each by its input"),
        ({"item.readings.1.name": "ts"}, "ts is given twice"),
        (
            {"item.readings.1.at_least": "0"},
            "t0: Number of readings must be at least 1",
        ),
    ],
)
def test_a_wrong_item_is_refused_in_the_forms_words_and_nothing_typed_is_lost(visitor, api, wrong, said):
    visitor.open("/calibration-template")
    page = visitor.submit("/calibration-template", TIMER | wrong, 422)
    assert said in page.text
    assert (TIMER | wrong).items() <= page.form("/calibration-template")[1].items()
    assert ok(api.get("/calibration-templates"))["items"] == []


def test_more_rows_are_given_without_saving(visitor, api):
    visitor.open("/calibration-template")
    page = visitor.submit("/calibration-template", TIMER | {"more_rows": "true"})
    assert "components.3.size" in page.form("/calibration-template")[1]
    assert ok(api.get("/calibration-templates"))["items"] == []


def test_every_form_of_the_sample_saves_it_as_it_is(editor, api):
    editor.submit("/calibration-template")
    for key in saved(api)["template"]["items"]:
        editor.open(f"{ITEM}&item={key}")
        editor.submit("/item")
    assert saved(api)["version"] == 1


def test_items_are_changed_copied_moved_and_removed(editor, api):
    before = saved(api)["template"]
    editor.open(f"{ITEM}&item=capacity")
    editor.submit("/item", {"components.1.size": "15"})
    editor.open(f"{ITEM}&like=depth")
    assert "already an item 'speed'" in editor.submit("/item", {"place.key": "speed"}, 422).text
    editor.submit("/item", {"place.key": "width"})
    editor.open(f"{ITEM}&item=timer")
    editor.submit("/item", {"place.position": "2"})
    editor.submit("/calibration-template", {"standard": "JJF 1"})
    after = saved(api)["template"]
    keys = ["capacity", "timer", "depth", "distance", "speed", "deviation", "indication", "fluctuation", "width"]
    assert list(after["items"]) == keys
    before["items"]["capacity"]["budget"]["inputs"]["ms"]["components"][1]["half_width"] = 15
    assert after == before | {"standard": "JJF 1", "items": before["items"] | {"width": before["items"]["depth"]}}
    editor.submit("/remove")
    assert list(saved(api)["template"]["items"]) == keys[1:]


def test_a_move_alone_is_saved(editor, api):
    editor.open(f"{ITEM}&item=timer")
    editor.submit("/item", {"place.position": "1"})
    assert next(iter(saved(api)["template"]["items"])) == "timer"


def test_two_people_edit_different_items_freely_and_are_told_of_the_same_one(editor, api):
    pages = [editor.open(f"{ITEM}&item={key}") for key in ("depth", "speed", "depth")]
    typed = {"item.requirement.nominal": "126"}, {"item.title": "Speed"}, {"item.title": "Depth"}
    for editor.page, fields, status in zip(pages, typed, (200, 200, 409), strict=True):
        editor.submit("/item", fields, status)
    editor.submit("/item")
    items = saved(api)["template"]["items"]
    assert (items["speed"]["title"], items["depth"]["title"], items["depth"]["requirement"]["nominal"]) == (
        "Speed",
        "Depth",
        126,
    )


def test_an_item_that_was_removed_meanwhile_is_not_lost_to_its_editor(editor, api):
    form = editor.open(f"{ITEM}&item=capacity")
    editor.open(TEMPLATE)
    editor.submit("/remove")
    editor.page = form
    editor.submit("/item", {"item.title": "Volume"}, 409)
    editor.submit("/item")
    assert saved(api)["template"]["items"]["capacity"]["title"] == "Volume"


def test_a_new_template_does_not_replace_one(editor):
    editor.open("/calibration-template")
    assert "already a template" in editor.submit("/copy", {"original": "tester", "copy_name": "tester"}, 409).text
    assert "already a template" in editor.submit("/calibration-template", TIMER | {"name": "tester"}, 409).text


def test_the_samples_readings_and_components_are_named_in_chinese(editor):
    editor.open("/language/zh")
    assert "空试验杯质量（g），至少 2 个读数" in editor.open("/calibrations/templates/tester").text
    text = editor.submit("tester", CUP).text
    assert "m0 天平 B" in text and "balance" not in text


def test_readings_are_checked_stored_approved_and_withdrawn(editor, api):
    editor.open("/calibrations/templates/tester")
    assert "Cup capacity: " in editor.submit("tester", CUP | {"item0.0.r1": "297"}, 422).text
    twice = rows("details", ("name", "text"), ("Standard", "balance"), ("Standard", "stopwatch"))
    assert "Standard is given twice" in editor.submit("tester", CUP | twice, 422).text
    page = editor.submit("tester", {"item0.0.r1": "297; 297", "details.1.name": "Timer"})
    assert "WF-02 Draft" in page.text and "(550 ± 50) mL 547" in page.text
    assert ok(api.get("/calibrations/1"))["points"][0]["readings"] == {"ms": [847, 841], "m0": [297, 297]}
    draft = editor.page
    assert "Approved by the admin" in editor.submit("/approve", {"comment": "Checked"}).text
    editor.page = draft
    assert "the admin had already approved" in editor.submit("/approve", {"comment": "Again"}, status=409).text
    assert "Reason for withdrawal is required" in editor.submit("/withdraw", status=422).text
    assert "its results are not valid" in editor.submit("/withdraw", {"reason": "Wrong cup"}).text
    assert "WF-02 Withdrawn" in editor.open("/calibrations").text
