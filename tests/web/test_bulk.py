import pytest

from app.lab.importing import many_files
from app.worker.runner import Worker
from tests.helpers import approved, control_file, ok, upload, values


@pytest.fixture
def three(api):
    for key in "lead", "tin", "zinc":
        ok(upload(api, control_file(key), filename=f"{key}.csv"))


def each_method(api, field):
    return {each["key"]: each[field] for each in ok(api.get("/methods"))["items"]}


def finished(visitor, lab):
    Worker(lab).run_jobs()
    return visitor.open(visitor.page.reply.url)


def test_ticks_overrule_the_filter_and_without_them_it_is_all_that_the_filter_finds(visitor, api, three):
    assert "Selected methods: 1 tin" in visitor.open("/bulk/tags?search=in&ticked=tin").text
    visitor.submit("/bulk/tags", {"add": "soft; grey"})
    assert "Selected methods: 2 tin · zinc" in visitor.open("/bulk/tags?search=in").text
    assert "Methods changed: 1. Already as asked: 1." in visitor.submit("/bulk/tags", {"add": "grey"}).text
    assert each_method(api, "tags") == {"lead": [], "tin": ["grey", "soft"], "zinc": ["grey"]}
    assert "or else all 1:" in visitor.open("/?tag=soft").text


def test_the_recipe_form_changes_only_what_was_filled_in(visitor, api, three):
    ok(
        api.put(
            "/methods/tin",
            json={"recipe": {"approach": "nordtest", "duplicates": False, "bias_corrected": True, "relative": True}},
        )
    )
    visitor.open("/bulk/recipe?ticked=tin")
    assert "Results averaged must be at least 1" in visitor.submit("/bulk/recipe", {"replicates": "0"}, 422).text
    visitor.submit("/bulk/recipe", {"replicates": "2", "relative": "default"})
    recipe = each_method(api, "recipe")["tin"]
    assert recipe["relative"] is None
    assert [recipe[name] for name in ("approach", "duplicates", "bias_corrected", "replicates")] == [
        "nordtest",
        False,
        True,
        2,
    ]


def test_limits_are_frozen_from_the_page(visitor, api, lab, three):
    visitor.open("/bulk/limits?search=in")
    visitor.submit("/bulk/limits")
    assert "Limits frozen: 2" in finished(visitor, lab).text
    lead, tin = (ok(api.get(f"/methods/{key}/limits"))["items"] for key in ("lead", "tin"))
    assert lead == [] and [each["across_levels"] for each in tin] == [True]


def test_a_draft_with_a_serious_finding_is_taken_only_if_ticked_on_its_own(visitor, api, lab, three):
    approved(api, k=2)
    ok(api.put("/methods/lead", json={"recipe": {"k": 3}}))
    ok(api.put("/methods/tin", json={"target_expanded_pct": 0.5}))
    visitor.open("/bulk/evaluations")
    visitor.submit("/bulk/evaluations")
    page = visitor.open(next(link for link in finished(visitor, lab).links if link.startswith("/approvals")))
    assert "+50 %" in page.text and "tin" in page.text.partition("Drafts with a serious finding")[2]
    assert "Evaluations approved: 2." in visitor.submit("/approvals").text
    assert each_method(api, "status") == {"lead": "approved", "tin": "draft", "zinc": "approved"}
    assert "Tick a draft" in visitor.submit("/approvals", status=422).text
    [box] = [given for _, given in visitor.page.tags if given.get("type") == "checkbox"]
    assert "Not approved: 1" in visitor.submit("/approvals", {box["name"]: "true"}).text
    visitor.submit("/approvals", {box["name"]: box["value"]})
    assert each_method(api, "status")["tin"] == "approved"


def test_a_sheet_is_previewed_before_it_changes_anything(visitor, api, three):
    def send(text, status=200):
        visitor.open("/method-settings")
        return visitor.submit("/method-settings", files={"file": ("all.csv", text.encode())}, status=status)

    assert "Row 3 · k" in send("method,k\ntin,2\nzinc,0\n", 422).text
    address = send("method,matrix\ntin,soil\n").reply.url.path
    ok(api.put("/methods/tin", json={"matrix": "water"}))
    assert "water soil" in visitor.submit(address, status=409).text
    assert each_method(api, "matrix")["tin"] == "water"
    assert "Saved." in visitor.submit(address, {"reason": "Agreed"}).text
    assert each_method(api, "matrix")["tin"] == "soil"


def test_a_run_is_chosen_excluded_and_taken_back_in(visitor, api):
    rows = "".join(f"{key},R,2026-03-0{day},{day}\n" for key in ("Cd", "Pb", "Zn") for day in (1, 2))
    ok(upload(api, "method,run,date,value\n" + rows))
    assert sum("observation_id" in link for link in visitor.open("/runs/exclusion?run=R").links) == 2
    del visitor.open("/runs/exclusion?run=R&method=Pb&day=2026-03-02").form("/runs/exclusion")[1]["method-3"]
    assert "Results excluded: 2." in visitor.submit("/runs/exclusion", {"reason": "Blocked"}).text
    assert [values(api, key, excluded=True) for key in ("Cd", "Pb", "Zn")] == [[2], [2], []]
    assert "count again: 2." in visitor.submit("/runs/inclusion", {"reason": "Wrong run"}).text


def send_files(visitor, *days):
    files = [
        ("file", (f"{n}.csv", f"method,kind,date,value\nlead,control,{day},{n + 1}\n")) for n, day in enumerate(days)
    ]
    action, fields = visitor.open("/imports").form("/uploads")
    return visitor.open(visitor.client.post(action, data={"csrf": fields["csrf"]}, files=files).url)


def measured(api):
    return [each["measured_at"][:10] for each in ok(api.get("/observations"))["items"]]


def test_of_several_files_one_settles_the_dates_and_a_bad_one_holds_up_none(visitor, api, lab):
    page = send_files(visitor, "03/04/2026", "03/25/2026", "no date")
    assert "cannot be imported as they stand: 1" in page.text and "the only order that fits 1.csv" in page.text
    assert measured(api) == []
    visitor.submit("/upload-sets")
    assert "Work on these methods (1)" in finished(visitor, lab).text
    assert measured(api) == ["2026-03-04", "2026-03-25"]


def test_the_preview_speaks_of_buttons_only_where_it_has_some(visitor):
    assert "A button applies" in send_files(visitor, "03/04/2026", "05/04/2026").text
    page = send_files(visitor, "2026-03-04", "no date")
    assert "cannot be imported as they stand: 1" in page.text and "A button applies" not in page.text


def test_many_files_are_tried_by_a_job_whose_page_becomes_the_preview(visitor, api, lab, monkeypatch):
    monkeypatch.setattr(many_files, "_TRIED_AT_ONCE", 2)
    waiting = send_files(visitor, "03/04/2026", "03/25/2026", "no date")
    assert "Waiting for a worker" in waiting.text and waiting.reply.headers["Refresh"] == "1"
    page = finished(visitor, lab)
    assert "cannot be imported as they stand: 1" in page.text and "the only order that fits 1.csv" in page.text
    assert [(job["done"], job["total"]) for job in ok(api.get("/jobs"))["items"]] == [(3, 3)]
    visitor.submit("/upload-sets")
    finished(visitor, lab)
    assert measured(api) == ["2026-03-04", "2026-03-25"]


@pytest.mark.parametrize("at_once", [1, 2])
def test_one_press_settles_all_the_files(visitor, api, lab, monkeypatch, at_once):
    monkeypatch.setattr(many_files, "_TRIED_AT_ONCE", at_once)
    send_files(visitor, "03/04/2026", "05/04/2026")
    page = finished(visitor, lab)
    assert len(page.suggestions) == 2 and "Import the files" not in page.text
    visitor.submit("/suggestion", {"suggestion": next(each for each in page.suggestions if "dmy" in each)})
    finished(visitor, lab)
    visitor.submit("/upload-sets")
    finished(visitor, lab)
    assert measured(api) == ["2026-04-03", "2026-04-05"]


def test_settling_one_file_leaves_the_others_as_they_were(visitor, api, lab):
    send_files(visitor, "2026-04-25", "no date")
    visitor.submit(
        "/upload-sets", to=visitor.page.reply.url.path + "/suggestion", typed={"suggestion": '{"material": "A"}'}
    )
    visitor.submit("/upload-sets")
    finished(visitor, lab)
    assert [each["material"] for each in ok(api.get("/observations"))["items"]] == [None]


def test_more_files_than_the_limit_are_refused_by_name(visitor):
    reply = visitor.client.post("/uploads", files=[("file", ("qc.csv", "x"))] * 1001)
    assert reply.status_code == 413 and "takes at once: 1000." in reply.text
