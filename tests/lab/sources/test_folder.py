import os
import time

import pytest

from app.lab.sources import files
from app.lab.sources import folder as folders
from tests.helpers import codes, ok, refused, stored, upload, values

A, B, C = "lead,QC,2026-03-02,10.1", "lead,QC,2026-03-03,10.2", "lead,QC,2026-03-04,10.3"
BAD = "lead,QC,2026-03-05,ten"
WITH_ID = "id,method,material,date,value"


@pytest.fixture
def settings(folder):
    return {"source_folders": [str(folder)]}


@pytest.fixture
def source(add_source, folder):
    return add_source({"kind": "folder", "path": str(folder)}, schedule="0 * * * *")


def outcomes(run):
    return {item["name"]: item["outcome"] for item in run["items"]}


def test_files_are_imported_once_and_left_as_they_are(api, source, drop, folder):
    path = drop("三月.CSV", A, B)
    before = path.stat()
    [item] = source.run()["items"]
    assert (item["name"], item["outcome"], item["rows_stored"]) == ("三月.CSV", "imported", 2)
    assert api.get(f"/imports/{item['import_id']}/file").content == path.read_bytes()
    assert ok(api.get(f"/imports/{item['import_id']}"))["created_by"] == "source QC"
    assert (list(folder.iterdir()), path.stat().st_ctime_ns) == ([path], before.st_ctime_ns)
    drop("三月.CSV", A, B)
    assert (source.run()["items"], values(api)) == ([], [10.1, 10.2])


def test_a_run_counts_its_files_as_it_goes(api, source, drop, monkeypatch):
    for name, row in ("a.csv", A), ("b.csv", B), ("c.csv", BAD):
        drop(name, row)
    seen = []

    def take_file(run, *rest):
        shown = ok(api.get(f"/sources/{run.source.id}"))["last_run"]
        seen.append((shown["files_done"], shown["files_total"]))
        files.take_file(run, *rest)

    monkeypatch.setattr(folders, "take_file", take_file)
    run = source.run()
    assert [*seen, (run["files_done"], run["files_total"])] == [(0, 3), (1, 3), (2, 3), (3, 3)]


def test_only_matching_files_are_read_and_never_temporary_ones(add_source, drop, folder):
    for name in "qc_1.csv", "other.csv", "~$qc_1.csv", ".~lock.qc_1.csv#", "qc_2.csv.part", "old/qc_3.csv":
        drop(name, A)
    os.mkfifo(folder / "qc_pipe.csv")
    origin = {"kind": "folder", "path": str(folder), "pattern": "*QC_*"}
    source = add_source(origin)
    assert list(outcomes(source.run())) == ["qc_1.csv"]
    source.change(origin=origin | {"subfolders": True})
    assert list(outcomes(source.run())) == ["old/qc_3.csv"]


def test_a_name_that_is_not_utf8_is_no_obstacle(source, drop):
    drop(os.fsdecode("铅.csv".encode("gbk") + b"\xff.csv"), A)
    assert source.run()["rows_stored"] == 1


@pytest.mark.parametrize("clock_ahead", [0, 7200])
def test_a_file_still_being_written_waits_and_is_fetched_soon_after(api, source, drop, later, clock_ahead):
    os.utime(drop("qc.csv", A), (time.time() + clock_ahead,) * 2)
    run = source.run()
    assert (run["state"], run["files_waiting"], run["items"]) == ("done", 1, [])
    later(seconds=61)
    assert (source.work()["files_waiting"], values(api)) == (0, [10.1])


def test_a_file_that_changes_after_it_was_listed_waits(source, drop, monkeypatch):
    drop("qc.csv", A)
    monkeypatch.setattr(folders, "_settled", lambda *_: drop("qc.csv", A, "lead,QC,2026-03-03,1"))
    run = source.run()
    assert (run["files_waiting"], run["rows_stored"]) == (1, 0)


@pytest.mark.parametrize(("header", "line"), [("method,material,date,value", A), ("method,value", "lead,10.1")])
def test_a_grown_or_renamed_file_doubles_nothing_and_keeps_equal_replicates(api, source, drop, folder, header, line):
    for count in 1, 2, 3:
        path = drop("qc.csv", *[line] * count, header=header)
        run = source.run()
        assert (run["rows_stored"], run["rows_duplicate"]) == (1, count - 1)
    path.rename(folder / "archive.csv")
    assert (outcomes(source.run()), values(api)) == ({"archive.csv": "unchanged"}, [10.1] * 3)


def test_a_changed_result_with_an_id_is_a_correction_each_time(api, source, drop):
    for value in 10.1, 10.9, 10.1:
        drop("qc.csv", f"R1,lead,QC,2026-03-02,{value}", f"R2,{B}", header=WITH_ID)
        source.run()
        assert values(api) == sorted([value, 10.2])


def test_a_grown_file_does_not_undo_a_correction_made_here(api, source, drop):
    drop("qc.csv", f"R1,{A}", header=WITH_ID)
    source.run()
    ok(upload(api, f"{WITH_ID}\nR1,lead,QC,2026-03-02,9.9"))
    drop("qc.csv", f"R1,{A}", f"R2,{B}", header=WITH_ID)
    source.run()
    assert values(api) == [9.9, 10.2]


def test_an_edited_result_without_id_is_refused_until_someone_decides(api, source, drop):
    drop("qc.csv", A, B)
    source.run()
    drop("qc.csv", A, "lead,QC,2026-03-03,12.0")
    [error] = source.run()["errors"]
    assert (error["code"], error["row"], values(api)) == ("result_changed", 3, [10.1, 10.2])
    source.run(reread=True, file="qc.csv")
    drop("qc.csv", A, "lead,QC,2026-03-03,12.0", "lead,QC,2026-03-03,12.1")
    assert (source.run()["state"], values(api)) == ("done", [10.1, 10.2, 12.0, 12.1])


def test_results_taken_out_of_the_middle_of_a_file_are_reported(source, drop):
    drop("qc.csv", A, B, C)
    source.run()
    drop("qc.csv", A, C)
    assert codes(source.run()["items"][0]) == ["results_removed"]
    drop("qc.csv", C)
    assert codes(source.run()["items"][0]) == []


def test_a_withdrawn_import_comes_back_only_on_request(api, source, drop):
    drop("qc.csv", A)
    source.withdraw(source.run())
    drop("copy.csv", A)
    assert outcomes(source.run()) == {"copy.csv": "withdrawn"}
    drop("qc.csv", A, B)
    assert "withdrawn_results" in codes(source.run()["items"][0])
    assert values(api) == [10.2]
    source.run(reread=True)
    assert values(api) == [10.1, 10.2]


def test_a_file_mended_after_a_withdrawal_is_taken(api, source, drop):
    drop("qc.csv", "lead,QC,2026-03-02,101")
    source.withdraw(source.run())
    drop("qc.csv", A)
    assert (source.run()["state"], values(api)) == ("done", [10.1])


def test_a_bad_file_blocks_no_other_and_is_tried_again_only_when_it_changes(api, source, drop, later):
    drop("bad.csv", C, BAD)
    drop("good.csv", A)
    run = source.run()
    assert (run["state"], outcomes(run)) == ("failed", {"bad.csv": "failed", "good.csv": "imported"})
    assert (run["errors"][0]["row"], values(api)) == (3, [10.1])
    [event] = ok(api.get("/events", params={"type": "source.failed"}))["items"]
    assert event["data"]["run_id"] == run["id"] and "bad.csv" in event["data"]["errors"][0]["message"]
    assert "bad.csv 未导入" in api.get(source.path, headers={"Accept-Language": "zh"}).text
    later(hours=1)
    assert (source.work()["items"], source.get()["files_refused"]) == ([], 1)
    assert [file["name"] for file in source.get("/files?state=refused")["items"]] == ["bad.csv"]
    drop("bad.csv", C)
    later(hours=1)
    assert (outcomes(source.work()), source.get()["files_refused"]) == ({"bad.csv": "imported"}, 0)


def test_a_refused_file_is_tried_again_when_the_profile_changes(api, source, drop, later):
    ok(api.put("/profiles/icp", json={}))
    source.change(profile="icp")
    drop("qc.csv", "lead,QC,03/04/2026,10.1")
    assert source.run()["state"] == "failed"
    ok(api.put("/profiles/icp", json={"date_order": "dmy"}))
    later(hours=1)
    assert source.work()["state"] == "done"
    assert stored(api)[0]["measured_at"].startswith("2026-04-03")


def test_a_refused_file_that_is_taken_away_is_forgotten(source, drop):
    path = drop("bad.csv", BAD)
    source.run()
    path.unlink()
    assert (source.run()["state"], source.get("/files")["items"]) == ("done", [])


def test_a_file_without_results_is_no_failure(source, drop):
    drop("header.csv")
    drop("blank.csv", header="")
    drop("pending.csv", "lead,QC,2026-03-02,")
    run = source.run()
    assert (run["state"], set(outcomes(run).values())) == ("done", {"empty"})


def test_a_file_that_is_too_large_or_breaks_the_reader_blocks_no_other(source, drop, configure, monkeypatch):
    read = files.read_table
    monkeypatch.setattr(files, "read_table", lambda *given: 1 / 0 if b"10.2" in given[1] else read(*given))
    configure(max_upload_mb=0.001)
    drop("large.csv", *[A] * 100)
    drop("odd.csv", B)
    drop("good.csv", C)
    run = source.run()
    assert ([error["code"] for error in run["errors"]], run["rows_stored"]) == (["file_too_large", "internal_error"], 1)


def test_links_and_dots_do_not_lead_out_of_the_allowed_folders(api, add_source, drop, folder):
    outside = drop("../exports-private/qc.csv", A)
    (folder / "link.csv").symlink_to(outside)
    (folder / "door").symlink_to(outside.parent)
    for path in outside.parent, f"{folder}/../exports-private", folder / "door":
        body = {"name": "x", "schedule": "* * * * *", "origin": {"kind": "folder", "path": str(path)}}
        assert refused(api.post("/sources", json=body)) == "folder_not_allowed"
    run = add_source({"kind": "folder", "path": str(folder), "subfolders": True}).run()
    assert (outcomes(run), run["errors"][0]["code"]) == ({"link.csv": "failed"}, "folder_not_allowed")
    assert ok(api.get("/imports"))["items"] == []


def test_a_file_that_cannot_be_opened_is_reported_and_blocks_no_other(source, drop, folder):
    (folder / "loop.csv").symlink_to(folder / "loop.csv")
    drop("good.csv", A)
    run = source.run()
    assert (run["errors"][0]["code"], run["rows_stored"]) == ("unreadable", 1)


def test_a_folder_that_is_no_longer_allowed_is_not_read(source, drop, configure):
    drop("qc.csv", A)
    configure(source_folders=[])
    run = source.run()
    assert (run["errors"][0]["code"], run["items"]) == ("folder_not_allowed", [])


def test_a_refused_file_is_tried_again_when_a_profile_would_recognise_it(api, source, drop, later):
    drop("qc.csv", "lead,1.5", header="Was,Befund X")
    assert outcomes(source.run()) == {"qc.csv": "failed"}
    columns = {"Was": "method", "Befund X": "value"}
    ok(api.put("/profiles/ICP", json={"columns": columns, "headers": list(columns)}))
    later(hours=1)
    assert (outcomes(source.work()), values(api)) == ({"qc.csv": "imported"}, [1.5])
