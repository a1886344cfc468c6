import math
from urllib.parse import quote

import pytest

from app.lab.documents import reporting
from app.lab.evaluations.evaluations import get_evaluation
from tests.helpers import approved, control_file, ok, refused, stored, upload
from tests.reports.reading import (
    HOSTILE,
    Page,
    beside,
    calculated,
    cells_of,
    content,
    pdf_text,
    squeezed,
    text_of,
    workbook,
)

FORMATS = ["html", "pdf", "xlsx"]


@pytest.fixture
def settings():
    return {"laboratory": "河畔 <i>Lab</i>", "timezone": "Asia/Shanghai"}


def report(api, evaluation, format="html", lang="en"):
    return content(api.get(f"/evaluations/{evaluation['id']}/report", params={"format": format, "lang": lang}))


def draft(api, method, **recipe):
    return ok(api.post(f"/methods/{quote(method, safe='')}/evaluations", json=recipe))


def exclude(api, observation, reason):
    ok(api.post(f"/observations/{observation['observation_id']}/exclude", json={"reason": reason}))


@pytest.mark.parametrize("format", FORMATS)
@pytest.mark.parametrize(
    ("lang", "headings"),
    [
        ("en", ["Statement of uncertainty", "Data and period", "Calculation", "Uncertainty budget", "Approved by"]),
        ("zh", ["不确定度的表示", "数据与时段", "计算过程", "合成标准不确定度", "批准人"]),
    ],
)
def test_a_report_states_what_the_lims_is_given(demo_api, format, lang, headings):
    exclude(demo_api, stored(demo_api, "sim-glucose")[3], "Bubble in the cuvette")
    evaluation = approved(demo_api, "sim-glucose")
    stated = ok(demo_api.get("/methods/sim-glucose/uncertainty", params={"value": evaluation["typical"]["level"]}))
    text = squeezed(text_of(report(demo_api, evaluation, format, lang), format))
    clause = {"en": "JCGM 100:2008, 5.1 and G.4", "zh": "JCGM 100:2008，5.1 和 G.4"}[lang]
    expected = [*headings, stated["text"], clause, "Bubble in the cuvette", "河畔 <i>Lab</i>"]
    expected += [f"Topdown {evaluation['software_version']}", evaluation["steps"][-1]["working"]]
    assert [each for each in expected if squeezed(each) not in text] == []
    assert "DRAFT" not in text and "草稿" not in text and "[U+" not in text


def test_findings_are_given_in_the_language_asked_for(demo_api):
    evaluation = draft(demo_api, "sim-glucose")
    chinese = ok(demo_api.get(f"/evaluations/{evaluation['id']}", headers={"Accept-Language": "zh"}))["findings"]
    by_header = demo_api.get(f"/evaluations/{evaluation['id']}/report", headers={"Accept-Language": "zh-CN"})
    text = Page(content(by_header)).text
    assert chinese and all(each["message"] in text and each["action"] in text for each in chinese)
    assert "Serious findings:" in Page(report(demo_api, evaluation)).text


def test_one_that_is_not_in_force_is_marked_on_every_page_and_sheet(demo_api):
    old, _, new = approved(demo_api, "shrinkage"), approved(demo_api, "shrinkage"), draft(demo_api, "shrinkage")
    for evaluation, stamp in (old, "SUPERSEDED"), (new, "DRAFT"):
        assert stamp in Page(report(demo_api, evaluation)).text
        assert all(sheet["A1"].value.startswith(stamp) for sheet in workbook(report(demo_api, evaluation, "xlsx")))
        pages = pdf_text(report(demo_api, evaluation, "pdf")).split("\f")[:-1]
        assert all(stamp in page and f"Page {n} of {len(pages)}" in page for n, page in enumerate(pages, 1))


def test_later_results_exclusions_and_settings_do_not_change_it(api):
    first = ok(upload(api, control_file()))
    evaluation = approved(api)
    approved(api)  # while it is in force, its track record goes on
    before = [report(api, evaluation, format) for format in FORMATS]
    ok(upload(api, control_file(seed=2, mean=120, start="2026-03-01")))
    exclude(api, stored(api)[0], "Later doubt")
    ok(api.put("/methods/lead", json={"name": "Renamed", "rounding": {"digits": 1}, "target_expanded": 1}))
    ok(api.post(f"/imports/{first['id']}/withdraw", json={"reason": "Wrong file"}))
    assert [report(api, evaluation, format) for format in FORMATS] == before


def test_users_text_stays_text(demo_api):
    names = {"method": HOSTILE, "material": "<r><t>x</t></r>", "lot": "{=A1}", "operator": "@SUM(A1)", "unit": "mg/L"}
    rows = [{**names, "kind": "control", "value": 10 + i % 7 / 10, "run": str(i)} for i in range(20)]
    ok(demo_api.post("/observations", json=rows))
    exclude(demo_api, stored(demo_api, HOSTILE)[0], "=2+2 <script>x()</script>")
    evaluation = draft(demo_api, HOSTILE, extra=[{"name": "=3+3 {u}", "u": 0.1}])
    typed = [HOSTILE, "<r><t>x</t></r>", "=2+2 <script>x()</script>", "=3+3 {u}", "{=A1}", "@SUM(A1)"]
    files = {format: report(demo_api, evaluation, format) for format in FORMATS}
    for format, data in files.items():
        assert [each for each in typed if squeezed(each) not in squeezed(text_of(data, format))] == [], format
    assert not {"script", "r", "i"} & {tag for tag, _ in Page(files["html"]).tags}
    formulas = [cell for cell in cells_of(workbook(files["xlsx"])) if cell.data_type == "f"]
    assert {cell.parent.title for cell in formulas} == {"Uncertainty budget"}
    assert not any(each in cell.value for cell in formulas for each in ("1+1", "2+2", "3+3"))
    disposition = demo_api.get(f"/evaluations/{evaluation['id']}/report?format=pdf").headers["content-disposition"]
    assert disposition.startswith("attachment") and not set("/<>") & set(disposition)


def test_html_is_one_file_under_a_policy_that_allows_only_its_own_style(demo_api):
    reply = demo_api.get(f"/evaluations/{draft(demo_api, 'sim-lead')['id']}/report")
    tags = Page(content(reply)).tags
    assert reply.headers["content-security-policy"].startswith("default-src 'none'; style-src 'sha256-")
    assert reply.headers["content-disposition"].startswith("inline")
    assert [value for _, given in tags for name, value in given.items() if name in ("src", "href", "style")] == [
        "data:,"
    ]
    assert sum(tag == "svg" for tag, _ in tags) == 10


def test_the_workbook_holds_every_result_with_its_local_time(demo_api):
    sheet = workbook(report(demo_api, draft(demo_api, "sim-lead"), "xlsx"))["Raw data"]
    names, *rows = sheet.iter_rows(min_row=6, values_only=True)
    found = {row[0]: (row[1].isoformat(), row[names.index("Result (ug/L)")]) for row in rows}
    assert found == {
        each["observation_id"]: (each["measured_at"][:19], each["value"]) for each in stored(demo_api, "sim-lead")
    }


@pytest.mark.parametrize(
    ("method", "recipe"),
    [
        ("sim-lead", {}),
        ("sim-lead", {"approach": "nordtest", "extra": [{"name": "Sampling", "u_pct": 2, "df": 4}]}),
        ("sim-lead", {"level_model": "power", "bias_from": "pt", "k": 3}),
        ("sim-nitrate", {"level_model": "quadrature", "replicates": 2}),
        ("sim-nitrate", {"level_model": "linear"}),
        ("sim-sodium", {"approach": "iso20914"}),
        ("pH", {}),
        ("shrinkage", {}),
        ("polyester", {}),
    ],
)
def test_the_workbooks_formulas_give_the_cached_values_and_follow_the_result(demo_api, demo_lab, method, recipe):
    evaluation = draft(demo_api, method, **recipe)
    data, curve = report(demo_api, evaluation, "xlsx"), get_evaluation(demo_lab, evaluation["id"]).curve
    sheet, cached = (workbook(data, cached=cached)["Uncertainty budget"] for cached in (False, True))
    formulas = [cell.coordinate for cell in cells_of([sheet]) if cell.data_type == "f"]
    assert len(formulas) >= 3 * len(evaluation["components"]) + 4
    assert [calculated(sheet, each) for each in formulas] == pytest.approx([cached[each].value for each in formulas])
    for factor in 0.01, 0.4, 1, 7, -2:
        beside(sheet, "Result x").value = level = factor * evaluation["typical"]["level"]
        assert calculated(sheet, beside(sheet, "U = k").coordinate) == pytest.approx(curve.predict(level).expanded)


def test_every_demo_method_has_a_report_without_gaps_in_its_words(demo_api):
    for method in ok(demo_api.get("/methods"))["items"]:
        if method["uncertainty"]:
            words = Page(report(demo_api, {"id": method["uncertainty"]["evaluation_id"]}, lang="zh")).text.split()
            assert "因果图" in words and not {"None", "nan", "inf"} & set(words), method["key"]


def test_a_study_shows_its_mandel_plots(demo_api):
    text = Page(report(demo_api, draft(demo_api, "polyester"))).text
    assert "Mandel's h" in text and "Mandel's k" in text


def test_a_long_series_is_thinned_and_keeps_its_signals_and_exclusions(demo_api):
    ok(upload(demo_api, control_file(runs=1200) + "\nlead,QC,2028-01-01,140,mg/L"))
    results = stored(demo_api)
    exclude(demo_api, results[-9], "Spilt")
    page = Page(report(demo_api, draft(demo_api, "lead")))
    drawn = {int(given["data-observation"]) for _, given in page.tags if "data-observation" in given}
    assert (
        len(drawn) <= 300
        and {results[-9]["observation_id"], max(results, key=lambda each: each["value"])["observation_id"]} <= drawn
    )


def test_no_probability_is_claimed_for_a_k_that_the_laboratory_chose(demo_api):
    text = Page(report(demo_api, draft(demo_api, "shrinkage", k=3))).text
    assert "The laboratory chose k = 3." in text and "coverage probability" not in text


def test_what_cannot_be_made_is_refused(demo_api, monkeypatch):
    assert refused(demo_api.get("/evaluations/9999/report"), 404) == "not_found"
    refused(demo_api.get("/evaluations/1/report?format=docx"))
    refused(demo_api.get("/evaluations/1/report?lang=fr"))
    monkeypatch.setattr(reporting, "MAX_WORKBOOK_RESULTS", 3)
    assert refused(demo_api.get("/evaluations/1/report?format=xlsx"), 413) == "too_many_results"


@pytest.mark.parametrize("format", FORMATS)
@pytest.mark.parametrize(
    ("lang", "expected"),
    [
        (
            "en",
            [
                "Track record",
                "Replay of the history QC",
                "Since the approval QC 3 2 66.",
                "Excluded with a reason. ID 3",
            ],
        ),
        ("zh", ["实测结果核验", "历史数据回溯 QC", "批准以来 QC 3 2 66.", "已注明原因并剔除。ID 3"]),
    ],
)
def test_a_report_holds_the_track_record_and_the_account(demo_api, format, lang, expected):
    ok(upload(demo_api, control_file(runs=60)))
    exclude(demo_api, third := stored(demo_api)[2], "Spilt")
    evaluation = approved(demo_api)
    ok(
        upload(
            demo_api,
            "method,material,date,value\nlead,QC,2026-06-01,100\nlead,QC,2026-06-02,101\nlead,QC,2026-06-03,120",
        )
    )
    text = squeezed(text_of(report(demo_api, evaluation, format, lang), format))
    wanted = [each.replace("ID 3", f"ID {third['observation_id']}") for each in expected]
    assert [each for each in wanted if squeezed(each) not in text] == []


def test_the_workbook_says_what_each_result_was_used_for(api):
    ok(upload(api, control_file() + "\nlead,Lone,2026-03-01,7,mg/L"))
    sheet = workbook(report(api, draft(api, "lead"), "xlsx"))["Raw data"]
    names, *rows = sheet.iter_rows(min_row=6, values_only=True)
    uses = {(row[names.index("Material")], row[names.index("Used for")].partition(":")[0]) for row in rows}
    assert uses == {("QC", "Precision; Check of U"), ("Lone", "Not used")}


def test_the_tabulated_terms_add_up_to_u_at_each_result(demo_api, demo_lab):
    evaluation = get_evaluation(demo_lab, draft(demo_api, "sim-lead")["id"])
    sheet = workbook(report(demo_api, {"id": evaluation.id}, "xlsx"), cached=True)["Uncertainty budget"]
    rows = list(sheet.iter_rows(values_only=True))
    start = next(n for n, row in enumerate(rows) if row[0] == "Result x")
    terms = rows[start + 1 : start + 1 + len(evaluation.components)]
    for column in 1, 2, 3:
        u = math.hypot(*(row[column] for row in terms))
        assert u == pytest.approx(evaluation.curve.predict(float(rows[start][column])).u, rel=1e-4)


def test_the_correction_is_given_at_each_stated_level(api):
    ok(upload(api, control_file(), kind="crm"))
    ok(api.put("/methods/lead/materials/QC", json={"reference": 110, "u_reference": 0.3}))
    sheet = workbook(report(api, draft(api, "lead", bias_corrected=True, at=[110]), "xlsx"))["Report"]
    rows = list(sheet.iter_rows(values_only=True))
    start = next(n for n, row in enumerate(rows) if row[1] == "Bias taken off (mg/L)")
    assert rows[start + 1][:2] == pytest.approx((110, -10), abs=1.2)
