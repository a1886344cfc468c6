from app.lab.evaluate_all import evaluate_all
from app.lab.evaluations import make_draft, store_drafts
from app.lab.method_settings import EvaluationRequest
from app.lab.methods import method_row
from tests.helpers import control_file, ok, upload


def test_a_job_that_two_workers_run_stores_one_draft_for_each_method(api, lab, actor):
    for key in ("lead", "zinc", "tin"):
        ok(upload(api, control_file(key)))

    def store(*keys):
        with lab.db.write() as tx:
            drafts = [make_draft(tx, lab, method_row(tx, key), EvaluationRequest()) for key in keys]
            return store_drafts(tx, lab, actor, drafts, job_id=7)

    first, second = store("zinc"), store("lead", "zinc")
    assert second["zinc"] == first["zinc"] != second["lead"]
    assert store() == {}
    ids = evaluate_all(lab, actor, job_id=7).evaluation_ids
    drafts = {each["key"]: each["draft_id"] for each in ok(api.get("/methods"))["items"]}
    assert drafts.items() > second.items() and sorted(drafts.values()) == ids
    entries = ok(api.get("/audit", params={"action": "evaluation.created"}))["items"]
    assert sorted((each["method"], int(each["subject"])) for each in entries) == sorted(drafts.items())
