import re
from pathlib import Path
from urllib.parse import quote, urljoin

import pytest

import app.web
from app.worker.runner import Worker
from tests.helpers import approved, control_file, ok, upload, values

MARKUP = '<script>x</script>"\'><b id="x">{{7*7}}/%41'


def crawl(visitor, most_alike):
    """Every page that links lead to, up to so many whose addresses differ only by their numbers."""
    waiting, seen, alike = ["/"], {"/"}, {}
    while waiting:
        page = visitor.open(address := waiting.pop())
        yield address, page
        for link in (urljoin(address, link) for link in page.links):
            shape = re.sub(r"\d+", "0", link)
            if link not in seen and not re.match("/(api|docs|language|manual|static)", link) and "#" not in link:
                alike[shape] = alike.get(shape, 0) + 1
                seen.add(link)
                waiting += [link] if alike[shape] <= most_alike else []


def test_every_page_of_the_demo_opens_in_chinese(demo_visitor):
    demo_visitor.open("/language/zh")
    pages = dict(crawl(demo_visitor, most_alike=20))
    assert {"/methods/polyester/study", "/evaluations/1", "/imports/1", "/sources/new/sql"} <= set(pages)
    for address, page in pages.items():
        assert "退出" in page.text and "None" not in page.text, address
    assert not re.search(r"[a-z]+ [a-z]+ [a-z]+ [a-z]+", pages["/methods/sim-glucose"].text)
    assert re.search(r"<td>[^<]*个超出 U", pages["/methods/sim-glucose/audit"].reply.text)


def test_users_text_stays_text_on_every_page(visitor, api):
    row = {"method": MARKUP, "material": MARKUP, "lot": MARKUP, "operator": MARKUP, "kind": "control", MARKUP: MARKUP}
    rows = [row | {"value": 5 + n % 7 / 10, "measured_at": f"2026-01-{n + 1:02}"} for n in range(25)]
    ok(api.post("/observations", json=rows))
    ok(api.put(f"/methods/{quote(MARKUP, safe='')}", json={"name": MARKUP, "unit": MARKUP, "reason": MARKUP}))
    ok(api.post("/observations/3/exclude", json={"reason": MARKUP}))
    approved(api, quote(MARKUP, safe=""), extra=[{"name": MARKUP, "u": 0.1}])
    pages = [page for _, page in crawl(visitor, most_alike=4)]
    pages.append(visitor.upload(f"method,value\n{MARKUP},{MARKUP}", MARKUP))
    assert sum(MARKUP in page.text for page in pages) > 10
    for page in pages:
        assert [given for tag, given in page.tags if given.get("id") == "x" or (tag == "script" and not given)] == []


def test_an_empty_laboratory_is_shown_how_to_begin(visitor):
    links = [link for link in visitor.open("/").links if link.endswith(".csv")]
    assert len(links) == 4 and all(visitor.client.get(link).is_success for link in links)


@pytest.mark.parametrize("language", ["en", "zh"])
def test_the_templates_import_as_they_are(demo_api, language):
    for path in (Path(app.web.__file__).parent / "static" / "templates").glob(f"*-{language}.csv"):
        report = ok(demo_api.post("/imports", content=path.read_bytes()))
        assert "attribute" not in [column["role"] for column in report["reading"]["sheets"][0]["columns"]], path.name
    rows = ok(demo_api.get("/observations", params={"method": report["methods"][0]}))["items"]
    assert {(row["kind"], row["u_reference"]) for row in rows} >= {
        ("control", None),
        ("replicate", None),
        ("crm", 0.05),
        ("pt", 0.04),
    }


def test_the_overview_searches_filters_and_pages(visitor, api):
    ok(api.post("/observations", json=[{"method": f"m{n:02}", "kind": "control", "value": 1} for n in range(60)]))
    ok(upload(api, control_file("zinc")))
    ok(api.post("/methods/zinc/evaluations"))

    def listed(address):
        return [link.rpartition("/")[2] for link in visitor.open(address).links if link.startswith("/methods/")]

    first = listed("/")
    assert first[0] == "zinc" and len({*first, *listed("/" + visitor.page.links[-2])}) == 61
    assert listed("/?search=M5") == [f"m{n}" for n in range(50, 60)]
    assert listed("/?status=draft") == ["zinc"]


def test_the_box_gives_the_lims_answer_and_refuses_a_comma(demo_visitor, demo_api):
    text = ok(demo_api.get("/methods/sim-lead/uncertainty?value=9.9"))["text"]
    assert f"{text} Conforms conditionally" in demo_visitor.open("/methods/sim-lead?value=９.9").text
    for typed in "1,250", "10²", "nan":
        assert "is not a number" in demo_visitor.open(f"/methods/sim-lead?value={typed}", 422).text


def test_an_ambiguity_is_settled_kept_as_a_profile_and_imported(visitor, api, lab):
    text = "Datum;Messgröße;Befund X\n03/04/2026;lead;1,5\n04/04/2026;lead;1,7\n"
    assert "cannot be imported" in visitor.upload(text).text
    upload_path = visitor.page.reply.url.path
    settled = {"kind": "control", "date_order": "dmy", "column:Befund X": "value", "column:Messgröße": "method"}
    assert "New results 2" in visitor.submit(upload_path, settled).text
    visitor.submit("/profile", {"profile": "photometer"})
    assert values(api) == []
    assert "New results 2" in visitor.upload(text, profile="photometer").text
    job = visitor.submit("/import").reply
    assert job.headers["refresh"] == "1"
    Worker(lab).run_once()
    assert visitor.open(job.url).reply.url.path == "/imports/1"
    assert values(api) == [1.5, 1.7]
    assert "Results withdrawn: 2" in visitor.submit("/withdraw", {"reason": "Wrong file"}).text


@pytest.mark.parametrize("good_rows", [1, 80_000])
def test_an_error_points_at_its_cell(visitor, good_rows):
    page = visitor.upload("method,kind,value\n" + "lead,control,1.5\n" * good_rows + "lead,control,oops\n")
    assert f"Row {good_rows + 2} · value" in page.text
    assert re.findall(r'<td class="fault"[^>]*>([^<]*)', page.reply.text) == ["oops"]


def test_the_recipe_keeps_what_its_form_cannot_show_and_drops_what_was_cleared(visitor, api):
    ok(upload(api, control_file()))
    ok(api.put("/methods/lead", json={"recipe": {"k": 3, "select": {"kind": ["control"]}}}))
    visitor.open("/methods/lead/recipe")
    typed = {"k": "", "replicates": "2", "extra.0.name": "drying", "extra.0.u_pct": "0.5"}
    assert "Nordtest" in visitor.submit("/comparison", typed).text
    visitor.submit("/comparison", to="/methods/lead/recipe")
    draft, saved = ok(api.get("/evaluations/1")), ok(api.get("/methods/lead"))["recipe"]
    assert draft["recipe"] == saved
    assert (saved["k"], saved["replicates"], saved["select"]["kind"]) == (None, 2, ["control"])
    assert "drying" in [each["label"] for each in draft["components"]]


def test_a_recipe_that_fails_is_not_kept_and_nothing_typed_is_lost(visitor, api):
    ok(upload(api, control_file()))
    visitor.open("/methods/lead/recipe")
    page = visitor.submit("/comparison", {"select.instrument": "none such"}, 422, to="/methods/lead/recipe")
    assert page.form("/comparison")[1]["select.instrument"] == "none such"
    assert ok(api.get("/methods/lead"))["recipe"] is None


def test_settings_change_only_what_was_edited(visitor, api):
    ok(upload(api, control_file()))
    ok(api.put("/methods/lead", json={"lower_limit": 0, "upper_limit": 0.1 + 0.2, "matrix": "soil"}))
    visitor.open("/methods/lead/settings")
    assert "Target U must be" in visitor.submit("/settings", {"target_expanded": "-1"}, 422).text
    visitor.submit("/settings", {"target_expanded": "4", "matrix": ""})
    changes = ok(api.get("/audit"))["items"][0]["details"]["changes"]
    assert changes == {"target_expanded": [None, 4], "matrix": ["soil", None]}


def test_limits_and_references_can_be_set(visitor, api):
    ok(upload(api, control_file()))
    visitor.open("/methods/lead/materials")
    visitor.submit("/limits", {"center": "100", "rules": "nordtest"})
    visitor.submit(
        "/references", {"material": "CRM", "reference": "5", "expanded_reference": "0.2", "k_reference": "2"}
    )
    assert ok(api.get("/methods/lead/limits"))["items"][0]["center"] == 100
    assert {"name": "CRM", "reference": 5, "u_reference": 0.1, "certified": []} in ok(
        api.get("/methods/lead/materials")
    )["items"]


def test_a_source_is_made_edited_and_run(visitor, api, lab, tmp_path):
    lab.settings = lab.settings.model_copy(update={"source_folders": (str(tmp_path),)})
    (tmp_path / "good.csv").write_text("method,kind,value\nlead,control,1.5\n")
    (tmp_path / "bad.csv").write_text("method,kind,value\nlead,control,oops\n")
    visitor.open("/sources/new/folder")
    assert "TOPDOWN_SOURCE_FOLDERS" in visitor.submit("/folder", {"name": "ICP", "origin.path": "/etc"}, 422).text
    visitor.submit("/folder", {"origin.path": str(tmp_path)})
    visitor.submit("/sources/1", {"origin.settle_seconds": "0"})
    run = visitor.submit("/run").reply.url
    Worker(lab).run_once()
    assert "good.csv Imported" in visitor.open(run).text
    assert "bad.csv Row 2" in visitor.open("/sources/1").text
    assert "ICP failed" in visitor.open("/").text
    assert values(api) == [1.5]


def test_evaluating_all_names_what_it_could_not_evaluate(visitor, api, lab):
    ok(upload(api, control_file() + "\ntin,QC,2026-01-01,5,mg/L"))
    visitor.open("/")
    job = visitor.submit("/evaluations").reply.url
    Worker(lab).run_once()
    assert "Drafts made: 1 Look through the drafts Not evaluated Method Reason tin" in visitor.open(job).text


def test_a_preview_keeps_its_settings_in_the_other_language(visitor):
    path = visitor.upload("method,value\nlead,1.5\n").reply.url.path
    other = next(link for link in visitor.submit(path, {"kind": "crm"}).links if link.startswith("/language"))
    assert visitor.open(other).form(path)[1]["kind"] == "crm"


def test_importing_a_file_again_says_that_nothing_was_added(visitor, lab):
    for again in False, True:
        visitor.upload("method,kind,value\nlead,control,1.5\n")
        job = visitor.submit("/import").reply.url
        Worker(lab).run_once()
        assert ("nothing new" in visitor.open(job).text) == again


@pytest.mark.parametrize(
    ("tab", "ending", "typed", "said"),
    [
        ("settings", "/settings", {"range_low": "5", "range_high": "1"}, "“Working range from” must be below “Work"),
        ("recipe", "/comparison", {"extra.0.name": "a", "extra.0.u": "-1"}, "(Type B), row 1: u must be at least 0"),
        ("settings", "/settings", {"range_low": "range_high"}, "'range_high' is not a number"),
    ],
)
def test_a_refusal_names_fields_as_the_form_does(visitor, api, tab, ending, typed, said):
    ok(api.put("/methods/lead", json={}))
    visitor.open(f"/methods/lead/{tab}")
    assert said in visitor.submit(ending, typed, 422).text


def test_a_wrong_period_leaves_the_filter_to_be_mended(visitor, api):
    ok(api.put("/methods/lead", json={}))
    page = visitor.open("/methods/lead/results?from=2026-05-01&to=2026-01-01", 422)
    assert "ends before it begins" in page.text and page.forms[-1][1]["from"] == "2026-05-01"


def test_an_older_draft_points_to_the_latest(visitor, api):
    ok(upload(api, control_file()))
    for k in 2, 3:
        ok(api.post("/methods/lead/evaluations", json={"k": k}))
    assert "A later evaluation exists: #2" in visitor.open("/evaluations/1").text
    assert "A later" not in visitor.open("/evaluations/2").text


def test_a_method_of_censored_results_says_why_it_cannot_be_evaluated(visitor, api):
    ok(upload(api, "method,run,value\nlead,1,<0.5\nlead,2,<0.5\nlead,3,<0.5\n", kind="control"))
    visitor.open("/methods/lead")
    assert "Left out: 3 results reported as <" in visitor.submit("/evaluations", status=422).text
