"""Look-ups share queries and caches, and each still gets its own answer, as of the moment it arrives."""

import asyncio
from concurrent.futures import ThreadPoolExecutor
from contextlib import closing

import httpx
import pytest

from app.lab.access.keys import KeyRequest, create_key, revoke_key
from app.lab.common.context import Lab
from app.lab.evaluations.approval import approve
from app.lab.evaluations.evaluations import evaluate
from app.lab.methods.method_settings import EvaluationRequest
from app.lab.methods.methods import MethodChange, put_method
from app.store import database
from tests.helpers import approved, ok, refused, upload

PATH = "/methods/lead/uncertainty"


@pytest.fixture(autouse=True)
def lead(api):
    ok(upload(api, "method,run,value,unit\nlead,1,9,mg/L\nlead,2,10,mg/L\nlead,3,11,mg/L\n"))
    approved(api, approach="nordtest", relative=False)  # s = 1


def test_requests_that_arrive_together_get_each_its_own_reply(api, application):
    key = {"Authorization": api.headers["Authorization"]}
    asked = [
        (f"{PATH}?value=1e1", key, 200, "(10.0 ± 2.0) mg/L, k = 2"),
        (f"{PATH}?value=ten", {"Authorization": "Bearer td_x"}, 401, "The key is unknown or has been revoked."),
        (f"{PATH}?value=11000&unit=ug/L&as_of=2199-01-01", key, 200, "(11.0 ± 2.0) mg/L, k = 2"),
        (PATH, key, 422, "value is required."),
        (f"{PATH}?value=1&value=2", key, 422, "value is given twice."),
        (f"{PATH}?value=1&colonies=5", key, 422, "Colonies count only on a log scale."),
        (f"{PATH}?value=9", {}, 401, "Send an API key in the header Authorization: Bearer."),
        ("/methods/tin/uncertainty?value=1", key, 404, "There is no method 'tin'."),
        ("/methods/LEAD/uncertainty?value=9.5", key, 200, "(9.5 ± 2.0) mg/L, k = 2"),
    ]

    async def ask():
        async with httpx.AsyncClient(transport=httpx.ASGITransport(application), base_url=api.base_url) as client:
            chinese = client.get(f"{PATH}?value=99", headers=key | {"Accept-Language": "zh"})
            return await asyncio.gather(*(client.get(path, headers=sent) for path, sent, *_ in asked), chinese)

    with ThreadPoolExecutor() as pool:  # a thread of its own, since the browser tests leave a loop in this one
        *replies, chinese = pool.submit(asyncio.run, ask()).result()
    found = [(each.status_code, each.json().get("text") or each.json()["detail"]) for each in replies]
    assert found == [each[2:] for each in asked]
    assert "范围" in ok(chinese)["warnings"][-1]["message"]
    assert refused(api.post(f"{PATH}?value=10"), 405) == "method_not_allowed"


def test_what_another_replica_changes_holds_for_the_next_request(api, lab, actor):
    key = create_key(lab, actor, KeyRequest(name="LIMS", role="viewer"))

    def ask(**params):
        return api.get(PATH, params={"value": 10, **params}, headers={"Authorization": f"Bearer {key.key}"})

    def now_and_as_of():
        return {ok(ask())["text"], ok(ask(as_of="2199-01-01"))["text"]}

    assert now_and_as_of() == {"(10.0 ± 2.0) mg/L, k = 2"}
    with closing(Lab(lab.settings)) as other:
        put_method(other, actor, "lead", MethodChange(reporting_limit=20))
        meanwhile = other.now().isoformat()
        put_method(other, actor, "lead", MethodChange(reporting_limit=None))
        assert ok(ask(as_of=meanwhile))["text"] == "< 20 mg/L"
        recipe = EvaluationRequest(approach="nordtest", relative=False, k=3)
        approve(other, actor, evaluate(other, actor, "lead", recipe).id)
        assert now_and_as_of() == {"(10.0 ± 3.0) mg/L, k = 3"}
        revoke_key(other, actor, key.id)
        assert refused(ask(), 401) == "bad_key"


@pytest.mark.parametrize("database_url", ["postgresql"], indirect=True)
@pytest.mark.parametrize(("trusted_seconds", "statuses"), [(0, [200, 200]), (3600, [503, 200])])
def test_a_connection_that_was_cut_is_replaced(api, lab, monkeypatch, trusted_seconds, statuses):
    monkeypatch.setattr(database, "_TRUSTED_SECONDS", trusted_seconds)
    lab.db.close()
    ok(api.get(f"{PATH}?value=10"))
    with closing(Lab(lab.settings)) as other, other.db.read() as tx:
        tx.connection.exec_driver_sql(
            "SELECT pg_terminate_backend(pid, 9000) FROM pg_stat_activity "
            "WHERE datname = current_database() AND pid <> pg_backend_pid()"
        )
    assert [api.get(f"{PATH}?value=10").status_code for _ in statuses] == statuses
