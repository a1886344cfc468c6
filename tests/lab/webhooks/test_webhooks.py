import json
import re
import threading
from concurrent.futures import ThreadPoolExecutor

import pytest

from app.lab.common.outbox import DELAYS
from app.lab.webhooks import events, sending
from app.lab.webhooks.sending import send_due_messages
from app.lab.webhooks.signing import signed_headers
from scripts.serving import ROOT
from tests.helpers import ok, refused


@pytest.fixture
def settings(site):
    return {"webhook_hosts": [site.host], "poll_seconds": 0.02}


@pytest.fixture
def add_hook(api, site):
    return lambda path="/hook", **fields: ok(
        api.post("/webhooks", json={"name": "LIMS", "url": site.url(path), **fields})
    )


@pytest.fixture(scope="module")
def verify():
    """The receiver's check, as the manual gives it."""
    [code] = re.findall(
        r"```python\n(.*?)```", (ROOT / "docs/reference/events.md").read_text(encoding="utf-8"), re.DOTALL
    )
    exec(code, names := {})
    return names["is_from_topdown"]


def emit(lab, type="method.review", times=1):
    with lab.db.write() as tx:
        for _ in range(times):
            events.emit(tx, type, method="铅", evaluation_id=7)


def deliveries(api, hook):
    return ok(api.get(f"/webhooks/{hook['id']}/deliveries"))["items"]


def test_the_signature_is_that_of_the_standard_webhooks_libraries():
    # The test vector of the specification's reference libraries.
    headers = signed_headers(
        "whsec_MfKQ9r8GKYqrTwjUPD8ILPZIo2LaLaSw", "msg_p5jXN8AQM9LWM0D4loKWxJek", 1614265330, '{"test": 2432232314}'
    )
    assert headers["webhook-signature"] == "v1,g0hM9SsE+OTPJTGt/tmIKtSyZlE3uFJELVlNIOLJ1OE="


def test_chosen_events_from_now_on_arrive_signed_and_as_they_are_polled(api, lab, site, add_hook, verify):
    emit(lab)
    hook = add_hook(events=["method.review"])
    emit(lab, "run.rejected")
    emit(lab)
    send_due_messages(lab)
    send_due_messages(lab)
    [request], polled = site.requests, ok(api.get("/events"))["items"][-1]
    assert json.loads(request.body) == polled | {"timestamp": polled["at"]}
    assert verify(hook["secret"], request.headers, request.body)
    assert not verify(hook["secret"], request.headers, request.body.replace(b"7", b"8"))
    [delivery] = deliveries(api, hook)
    assert (delivery["state"], delivery["message_id"]) == ("delivered", request.headers["webhook-id"])


def test_a_secret_is_shown_once_and_can_be_replaced(api, lab, site, add_hook, verify):
    old = add_hook("/hook?token=4711")["secret"]
    new = ok(api.post("/webhooks/1/secret"))["secret"]
    ok(api.post("/webhooks/1/test"))
    send_due_messages(lab)
    [request] = site.requests
    assert [verify(secret, request.headers, request.body) for secret in (old, new)] == [False, True]
    shown = "".join(api.get(path).text for path in ("/webhooks", "/webhooks/1", "/webhooks/1/deliveries", "/audit"))
    assert "whsec_" not in shown and "token=" not in api.get("/audit").text


def test_failures_are_retried_with_growing_delays_and_then_on_request(api, lab, site, add_hook, later):
    hook, site.pages["/hook"] = add_hook(), (500, {}, "")
    emit(lab)
    later(seconds=0)
    for attempts, delay in enumerate(DELAYS, 1):
        send_due_messages(lab)
        later(seconds=delay.total_seconds() - 1)
        send_due_messages(lab)
        assert len(site.requests) == attempts
        later(seconds=1)
    send_due_messages(lab)
    [delivery] = deliveries(api, hook)
    assert (delivery["state"], [attempt["status"] for attempt in delivery["attempts"]]) == ("failed", [500] * 11)
    site.pages.clear()
    ok(api.post(f"/webhooks/1/deliveries/{delivery['id']}/retry"))
    send_due_messages(lab)
    assert deliveries(api, hook)[0]["state"] == "delivered"
    assert len({(request.headers["webhook-id"], request.body) for request in site.requests}) == 1


def test_only_listed_hosts_are_called_and_no_redirect_is_followed(api, lab, site, new_site, add_hook, configure, later):
    other = new_site()
    assert refused(api.post("/webhooks", json={"name": "x", "url": other.url("/")})) == "host_not_allowed"
    hook, site.pages["/hook"] = add_hook(), (307, {"Location": other.url("/")}, "")
    emit(lab)
    for hosts in [site.host, other.host], []:
        configure(webhook_hosts=hosts)
        send_due_messages(lab)
        later(seconds=6)
    errors = [attempt["error"]["code"] for attempt in deliveries(api, hook)[0]["attempts"]]
    assert (errors, len(site.requests), other.requests) == (["bad_status", "host_not_allowed"], 1, [])


def test_gone_pauses_a_webhook_and_its_messages_wait_until_it_is_resumed(api, lab, site, add_hook, later):
    hook, site.pages["/hook"] = add_hook(), (410, {}, "")
    emit(lab, times=2)
    send_due_messages(lab)
    assert (ok(api.get("/webhooks/1"))["paused"], len(site.requests)) == (True, 1)
    ok(api.put("/webhooks/1", json={"name": "LIMS", "url": site.url("/new")}))
    later(seconds=6)
    send_due_messages(lab)
    assert [delivery["state"] for delivery in deliveries(api, hook)] == ["delivered"] * 2


def test_a_removed_webhook_is_sent_nothing(api, lab, site, add_hook):
    add_hook()
    ok(api.post("/webhooks/1/test"))
    ok(api.delete("/webhooks/1"))
    emit(lab)
    send_due_messages(lab)
    assert (site.requests, ok(api.get("/webhooks"))["items"]) == ([], [])


def test_a_receiver_that_hangs_holds_up_no_other(api, lab, site, add_hook):
    heard, in_time = threading.Event(), []

    def hang(_):
        emit(lab, "run.rejected")
        in_time.append(heard.wait(10))

    site.pages = {"/dead": hang, "/alive": lambda _: heard.set() or (204, {}, "")}
    dead, alive = add_hook("/dead", events=["method.review"]), add_hook("/alive", events=["run.rejected"])
    emit(lab, times=3)
    send_due_messages(lab)
    assert (in_time, deliveries(api, alive)[0]["state"]) == ([True], "delivered")
    assert [len(delivery["attempts"]) for delivery in deliveries(api, dead)] == [0, 0, 1]


def test_several_workers_send_each_message_once(lab, site, add_hook):
    add_hook()
    emit(lab, times=10)
    with ThreadPoolExecutor(3) as pool:
        list(pool.map(send_due_messages, [lab] * 3))
    assert sorted(json.loads(request.body)["id"] for request in site.requests) == list(range(1, 11))


def test_a_message_whose_sender_died_is_sent_again_under_the_same_id(api, lab, site, add_hook, later, monkeypatch):
    hook = add_hook()
    emit(lab)
    with monkeypatch.context() as patch:
        patch.setattr(sending, "_record", lambda *_: None)
        send_due_messages(lab)
    later(seconds=61)
    send_due_messages(lab)
    [delivery] = deliveries(api, hook)
    assert [request.headers["webhook-id"] for request in site.requests] == [delivery["message_id"]] * 2
    assert delivery["state"] == "delivered"
