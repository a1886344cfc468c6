from concurrent.futures import ThreadPoolExecutor

import pytest

from app.worker.runner import Worker
from tests.helpers import codes, control_file, ok, refused, stored, upload, values

HEADER = "method,material,date,value\n"
WEEK_1 = HEADER + "lead,QC,2026-03-02,5.1\nlead,QC,2026-03-02,5.1\nlead,QC,2026-03-03,5.3\n"
WEEK_2 = HEADER + "lead,QC,2026-03-09,5.4\nlead,QC,2026-03-03,5.30\nlead,QC,2026-03-02,5.1\nlead,QC,2026-03-02,5.1\n"
FIRST = "id," + HEADER + "R1,lead,QC,2026-03-02,51\nR2,lead,QC,2026-03-03,5.2\n"
CORRECTED = "id," + HEADER + "R1,lead,QC,2026-03-02,5.1\n"


def counts(reply):
    body = ok(reply)
    return reply.status_code, body["rows_stored"], body["rows_duplicate"], body["rows_corrected"]


def withdraw(api, import_id):
    return api.post(f"/imports/{import_id}/withdraw", json={"reason": "Wrong file"})


def test_every_result_leads_back_to_its_file_and_row(api):
    report = ok(upload(api, WEEK_1, filename="第1周/qc.csv"))
    assert report["methods_created"] == ["lead"]
    assert [(item["import_id"], item["source_row"]) for item in stored(api)] == [
        (report["id"], row) for row in (2, 3, 4)
    ]
    file = api.get(f"/imports/{report['id']}/file")
    assert file.text == WEEK_1
    assert file.headers["content-disposition"].endswith("%E7%AC%AC1%E5%91%A8_qc.csv")


def test_a_multipart_upload_takes_its_name_and_options_from_the_form(api):
    report = ok(api.post("/imports", files={"file": ("week1.csv", WEEK_1)}, data={"kind": "crm"}))
    assert (report["filename"], stored(api)[0]["kind"]) == ("week1.csv", "crm")


def test_overlapping_exports_count_once_and_equal_replicates_twice(api):
    assert counts(upload(api, WEEK_1)) == (201, 3, 0, 0)
    assert counts(upload(api, WEEK_2)) == (201, 1, 3, 0)
    assert counts(upload(api, WEEK_2 + "lead,QC,2026-03-02,5.1\n")) == (201, 1, 4, 0)
    assert values(api) == [5.1, 5.1, 5.1, 5.3, 5.4]


def test_the_same_file_twice_adds_nothing_even_without_times(api):
    text = "method,value\nlead,5.1\nlead,5.1\n"
    assert "unplaced_results" in codes(ok(upload(api, text)))
    assert counts(upload(api, text, filename="again.csv")) == (200, 0, 2, 0)
    assert len(ok(api.get("/imports"))["items"]) == 1
    assert counts(upload(api, text + "lead,5.2\n")) == (201, 3, 0, 0)


def test_rows_that_differ_only_in_a_further_column_are_stored_with_a_warning(api):
    upload(api, WEEK_1)
    assert "possible_duplicates" in codes(
        ok(upload(api, "method,material,date,value,shift\nlead,QC,2026-03-03,5.3,night\n"))
    )


def test_a_correction_keeps_its_history_and_survives_the_first_file_coming_again(api):
    upload(api, FIRST)
    assert counts(upload(api, CORRECTED)) == (201, 0, 0, 1)
    assert counts(upload(api, FIRST)) == (200, 0, 2, 0)
    assert values(api) == [5.1, 5.2]
    history = ok(api.get(f"/observations/{stored(api)[-1]['observation_id']}/history"))
    assert [(v["id"], v["value"], v["state"]) for v in history["versions"]] == [
        ("R1", 51, "corrected"),
        ("R1", 5.1, "current"),
    ]
    assert ok(api.get("/methods/lead"))["observation_count"] == 2


def test_another_file_may_set_a_correction_back_but_not_silently(api):
    upload(api, FIRST)
    upload(api, CORRECTED)
    assert "earlier_value_restored" in codes(ok(upload(api, FIRST + "R3,lead,QC,2026-03-04,5.0\n")))


def test_ids_that_are_only_row_numbers_are_pointed_out(api):
    upload(api, FIRST)
    assert "id_reused" in codes(ok(upload(api, "id," + HEADER + "R1,lead,QC,2026-04-01,4.9\n")))


def test_results_are_not_doubled_when_an_export_gains_or_loses_its_ids(api):
    upload(api, HEADER + "lead,QC,2026-03-02,51\n")
    upload(api, FIRST)
    upload(api, HEADER + "lead,QC,2026-03-03,5.2\n")
    upload(api, CORRECTED)
    assert values(api) == [5.1, 5.2]


def test_units_convert_to_the_methods_and_then_count_as_duplicates(api):
    header = "method,material,run,value,unit,reference,u_reference\n"
    upload(api, header + "lead,QC,1,0.515,mg/L,0.5,0.01\n")
    assert counts(upload(api, header + "lead,QC,1,515,µg/L,500,10\nlead,QC,2,520,µg/L,500,10\n")) == (201, 1, 1, 0)
    assert [(item["value"], item["u_reference"], item["unit"]) for item in stored(api)][1] == (0.52, 0.01, "mg/L")


def test_a_unit_that_does_not_convert_stores_nothing_for_any_method(api):
    reply = upload(api, "method,run,value,unit\nzinc,1,3,mg/L\nlead,1,5.2,mmol/L\nlead,2,94,mg/dL\n")
    assert (refused(reply), reply.json()["errors"][0]["row"]) == ("unit_mismatch", 4)
    assert ok(api.get("/methods"))["items"] == ok(api.get("/imports"))["items"] == []


def test_a_dry_run_gives_the_same_counts_and_stores_nothing(api):
    upload(api, WEEK_1)
    assert counts(upload(api, WEEK_2 + "zinc,QC,2026-03-09,1\n", dry_run=True)) == (200, 2, 3, 0)
    assert [method["key"] for method in ok(api.get("/methods"))["items"]] == ["lead"]
    assert len(stored(api)) == 3


@pytest.mark.parametrize(
    ("row", "expected"),
    [
        ("lead.,QC", ["similar_method"]),
        ("Lead,QC", []),
        ("lead,qc", ["similar_material"]),
        ("lead,QC 2", []),
        ("zinc,QC", []),
    ],
)
def test_a_new_name_close_to_a_known_one_gets_a_warning(api, row, expected):
    upload(api, WEEK_1)
    assert codes(ok(upload(api, f"{HEADER}{row},2026-03-09,5\n"))) == expected


def test_withdrawing_keeps_what_another_import_holds_too(api):
    first, second = (ok(upload(api, text))["id"] for text in (WEEK_1 + "lead,QC,2026-03-01,9\n", WEEK_2))
    outcome = ok(withdraw(api, first))
    assert (outcome["rows_withdrawn"], outcome["rows_kept"], outcome["kept_by"]) == (1, 3, [second])
    assert values(api) == [5.1, 5.1, 5.3, 5.4]
    ok(withdraw(api, second))
    assert values(api) == []
    assert len(stored(api, state="withdrawn")) == 5
    assert refused(withdraw(api, second), 409) == "already_withdrawn"
    assert counts(upload(api, WEEK_2)) == (201, 4, 0, 0)


def test_withdrawing_a_correction_brings_the_earlier_value_back(api):
    upload(api, FIRST)
    middle, last = (ok(upload(api, CORRECTED.replace("5.1", value)))["id"] for value in ("5.1", "5.0"))
    ok(withdraw(api, middle))
    assert values(api) == [5.0, 5.2]
    assert ok(withdraw(api, last))["rows_restored"] == 1
    assert values(api) == [5.2, 51]


def test_a_profile_settles_what_the_file_leaves_open(api):
    text = HEADER + "lead,QC,03/04/2026,5.1\n"
    assert refused(upload(api, text)) == "ambiguous_date"
    ok(api.put("/profiles/analyser", json={"date_order": "dmy"}))
    ok(upload(api, text, profile="analyser"))
    assert stored(api)[0]["measured_at"].startswith("2026-04-03")
    assert refused(upload(api, text, profile="analyzer")) == "unknown_profile"


def test_an_import_in_the_background_reports_through_its_job(api, lab):
    good, bad = (
        ok(upload(api, text, background=True))["id"] for text in (WEEK_1, HEADER + "zinc,QC,2026-03-02,5.2.3\n")
    )
    Worker(lab).run_jobs()
    job = ok(api.get(f"/jobs/{good}"))
    assert (job["state"], job["done"], job["total"], job["result"]["rows_stored"]) == ("done", 3, 3, 3)
    job = ok(api.get(f"/jobs/{bad}"))
    assert (job["state"], job["errors"][0]["row"]) == ("failed", 2)


def test_overlapping_files_sent_at_once_double_nothing(api):
    header, *rows = control_file(runs=40).splitlines()
    files = ["\n".join([header, *rows[start : start + 40]]) for start in range(0, 50, 10)]
    with ThreadPoolExecutor(5) as pool:
        assert sum(ok(reply)["rows_stored"] for reply in pool.map(lambda text: upload(api, text), files * 2)) == 80
    assert ok(api.get("/methods/lead"))["observation_count"] == len(stored(api)) == 80


@pytest.mark.parametrize("settings", [{"max_upload_mb": 0.001}])
def test_a_file_past_the_limit_is_refused_with_or_without_a_length(api):
    assert refused(upload(api, control_file()), 413) == "too_large"
    assert refused(api.post("/imports", content=iter([control_file().encode()])), 413) == "too_large"


def test_an_id_is_known_again_whatever_its_characters_and_however_far_its_time_has_moved(api):
    ids = ["007", "NULL", '"a ""b"", {c}"', "d\\e", "样𠀀1"]
    first, moved = (
        "id," + HEADER + "".join(f"{each},lead,QC,{day},5.1\n" for each in ids) for day in ("2026-03-02", "2026-04-02")
    )
    assert counts(upload(api, first)) == (201, 5, 0, 0)
    assert counts(upload(api, moved + "7,lead,QC,2026-04-02,5.1\n")) == (201, 1, 0, 5)


def test_a_row_that_a_file_repeats_with_its_id_is_stored_once(api):
    assert counts(upload(api, FIRST + "R2,lead,QC,2026-03-03,5.2\n")) == (201, 2, 1, 0)
