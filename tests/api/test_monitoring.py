import asyncio
import json
import threading
from concurrent.futures import ThreadPoolExecutor

import httpx
from fastapi.testclient import TestClient
from prometheus_client.parser import text_string_to_metric_families

from app.api.batching import batched
from app.logs import request_id
from app.server import create_app
from app.settings import Settings
from scripts.serving import TOPDOWN, environment, running_server
from tests.helpers import control_file, ok, upload


def samples(reply, name):
    families = text_string_to_metric_families(reply.text)
    return [sample for family in families for sample in family.samples if sample.name == name]


def test_metrics_show_the_laboratory_and_name_routes_not_methods(api):
    ok(upload(api, control_file()))
    ok(api.get("/methods/lead"))
    ok(api.post("/evaluations"))
    reply = api.get("http://127.0.0.1/metrics")
    assert [sample.value for sample in samples(reply, "topdown_observations")] == [50]
    assert {s.labels["status"]: s.value for s in samples(reply, "topdown_methods")}["not_evaluated"] == 1
    assert samples(reply, "topdown_job_delay_seconds")[0].value > 0
    assert "/api/v1/methods/{key}" in {s.labels["route"] for s in samples(reply, "topdown_request_seconds_count")}
    assert "lead" not in reply.text


def test_server_processes_add_up_their_counts_and_log_json_with_request_ids(tmp_path):
    env = environment(f"sqlite:///{tmp_path}/topdown.db")
    with running_server(env, (*TOPDOWN, "serve", "--no-auth", "--workers", "2")) as server:
        for n in range(10):
            reply = httpx.get(
                f"{server.url}/api/v1/methods?search=secret", headers={"X-Request-ID": f"lims-{n}"}, trust_env=False
            )
            assert reply.headers["x-request-id"] == f"lims-{n}"
        server_made = httpx.get(f"{server.url}/healthz", headers={"X-Request-ID": "a b"}, trust_env=False)
        assert len(server_made.headers["x-request-id"]) == 16
        counts = samples(httpx.get(f"{server.url}/metrics", trust_env=False), "topdown_request_seconds_count")
        assert [sample.value for sample in counts if sample.labels["route"] == "/api/v1/methods"] == [10]
        log = server.log.read_text()
    [line] = [line for line in map(json.loads, log.splitlines()) if line["request_id"] == "lims-3"]
    assert (line["path"], line["status"], line["actor"]) == ("/api/v1/methods", 200, "local user")
    assert "secret" not in log


def test_only_the_listed_origins_may_call_from_a_browser(api):
    asking = {"Access-Control-Request-Method": "GET", "Access-Control-Request-Headers": "authorization"}
    listed = TestClient(create_app(Settings(cors_origins="https://qc.example, https://lims.example/")))

    def allowed(client, origin):
        reply = client.options("http://127.0.0.1/api/v1/methods", headers={"Origin": origin, **asking})
        assert "access-control-allow-credentials" not in reply.headers
        return reply.headers.get("access-control-allow-origin") == origin

    assert allowed(listed, "https://lims.example")
    assert not allowed(listed, "https://other.example") and not allowed(api, "https://lims.example")


def test_a_request_never_shares_a_query_that_began_before_it():
    queries, began, go_on = [], threading.Event(), threading.Event()

    def fetch(_, keys):
        queries.append(keys)
        began.set()
        go_on.wait(30)
        return [len(queries)] * len(keys)

    async def ask():
        early = batched(fetch, None, "a")
        await asyncio.to_thread(began.wait, 30)
        late = [batched(fetch, None, key) for key in "aab"]
        await asyncio.sleep(0)
        go_on.set()
        return await asyncio.gather(early, *late)

    with ThreadPoolExecutor() as pool:  # a thread of its own, since the browser tests leave a loop in this one
        assert pool.submit(asyncio.run, ask()).result() == [1, 2, 2, 2]
    assert queries == [["a"], ["a", "a", "b"]]


def test_a_fault_in_one_request_fails_none_that_share_its_query():
    def fetch(_, numbers):
        return [6 // each for each in numbers]

    async def ask():
        return await asyncio.gather(*(batched(fetch, None, each) for each in (2, 0, 3)), return_exceptions=True)

    with ThreadPoolExecutor() as pool:
        first, fault, last = pool.submit(asyncio.run, ask()).result()
    assert (first, type(fault), last) == (3, ZeroDivisionError, 2)


def test_a_shared_query_is_logged_under_a_request_that_it_serves():
    async def one_after_another():
        found = []
        for name in "abc":
            request_id.set(name)
            found.append(await batched(_request_ids, None, name))
        return found

    with ThreadPoolExecutor() as pool:
        assert pool.submit(asyncio.run, one_after_another()).result() == ["a", "b", "c"]


def test_requests_fail_and_do_not_wait_for_ever_when_no_thread_can_be_had():
    async def ask():
        await asyncio.get_running_loop().shutdown_default_executor()
        return await asyncio.wait_for(asyncio.gather(batched(_request_ids, None, "a"), return_exceptions=True), 5)

    with ThreadPoolExecutor() as pool:
        assert [type(each) for each in pool.submit(asyncio.run, ask()).result()] == [RuntimeError]


def _request_ids(_, questions):
    return [request_id.get()] * len(questions)
