import re
from datetime import timedelta

import pytest

from app.api.auth import csrf_token
from app.lab.access.sessions import MOST_FAILURES, make_link
from app.web.routing import PageRoute
from tests.helpers import ok, refused
from tests.roles import least_roles

PARAMETERS = {"kind": "folder", "language": "en", "sha256": "0" * 64}
UPLOADS = ("/uploads", "/profiles", "/certificates/uploads")
ROLES = ("viewer", "analyst", "approver", "admin")
LEAST_ROLE = least_roles("pages")


def pages():
    for page, role in LEAST_ROLE.items():
        verb, path = page.split()
        if path != "/sign-out":
            yield verb, re.sub(r"\{(\w+)\}", lambda name: PARAMETERS.get(name[1], "9"), path), role


def test_each_page_names_the_role_in_the_table(application):
    routes = [route for route in application.routes if isinstance(route, PageRoute)]
    named = {f"{verb} {route.path}": route.openapi_extra["x-role"] for route in routes for verb in route.methods}
    assert named == LEAST_ROLE


@pytest.mark.parametrize("role", [None, *ROLES])
def test_each_role_reaches_exactly_the_pages_that_it_may(visitor_of, lab, role):
    client = visitor_of(lab, role).client
    client.get("/sign-in")
    token = csrf_token(client.cookies["topdown_session"])
    for verb, path, needed in pages():
        reply = client.request(
            verb,
            path,
            data={"csrf": token},
            files={"file": b"x"} if path in UPLOADS else None,
            follow_redirects=False,
        )
        if needed and role is None:
            assert reply.headers["location"].startswith("/sign-in"), path
        elif needed and ROLES.index(role) < ROLES.index(needed):
            assert reply.status_code == 403, path
        else:
            assert reply.status_code in (200, 303, 404, 422), path
        assert "default-src 'none'" in reply.headers["content-security-policy"]
        assert needed is not None or path.startswith(("/sign-in", "/language", "/manual"))
        changes_nothing = verb == "GET" or path.startswith("/calculations/") or path.endswith("/comparison")
        assert changes_nothing or needed != "viewer" or path.endswith(("/account", "/account/mail")), path


def test_no_form_is_taken_without_its_token(visitor):
    for verb, path, _ in pages():
        if verb == "POST":
            files = {"file": b"x"} if path in UPLOADS else None
            assert visitor.client.post(path, data={"csrf": "wrong"}, files=files).status_code == 403, path


def test_a_login_reads_the_api_and_needs_the_token_to_write(visitor):
    token = ok(visitor.client.get("/api/v1/me"))["csrf_token"]
    assert refused(visitor.client.put("/api/v1/methods/lead", json={}), 403) == "bad_csrf_token"
    assert ok(visitor.client.put("/api/v1/methods/lead", json={}, headers={"X-CSRF-Token": token}))["key"] == "lead"


def test_signing_in_leads_back_to_the_page_and_never_to_another_site(visitor, visitor_of, lab):
    typed = {"name": "THE ADMIN", "password": "a long enough password"}
    for asked, reached in ("/imports?cursor=9", "/imports?cursor=9"), ("/sign-in?next=//other.example", "/"):
        stranger = visitor_of(lab, None)
        stranger.open(asked)
        assert str(stranger.submit("/sign-in", typed).reply.url) == f"http://127.0.0.1{reached}"


def test_the_cookie_is_new_after_signing_in_and_kept_from_scripts(visitor, visitor_of, lab):
    stranger = visitor_of(lab, None, "https://127.0.0.1")
    before = stranger.open("/sign-in").reply.headers["set-cookie"]
    after = stranger.sign_in("the admin").reply.history[0].headers["set-cookie"]
    assert before != after
    assert re.fullmatch(r"__Host-topdown_session=[\w-]{43}; HttpOnly; Path=/; SameSite=lax; Secure", after)


def test_guessing_is_throttled_for_a_while(visitor, visitor_of, lab, monkeypatch):
    stranger = visitor_of(lab, None)
    for _ in range(MOST_FAILURES):
        assert "is wrong" in stranger.sign_in("the admin", "guess", 422).text
    assert "Too many" in stranger.sign_in("the admin", status=403).text
    later = lab.now() + timedelta(minutes=16)
    monkeypatch.setattr(lab, "now", lambda: later)
    assert "Sign out" in stranger.sign_in("the admin").text


def test_a_session_ends_by_signing_out_by_time_and_by_disabling(visitor, visitor_of, lab, monkeypatch):
    leaving, disabled = visitor_of(lab, "viewer"), visitor_of(lab, "analyst")
    cookie = leaving.client.cookies["topdown_session"]
    leaving.submit("/sign-out")
    assert refused(leaving.client.get("/api/v1/me", headers={"Cookie": f"topdown_session={cookie}"}), 401)
    visitor.open("/users/3")
    visitor.submit("/users/3", {"disabled": "true"})
    assert disabled.open("/").reply.url.path == "/sign-in"
    later = lab.now() + timedelta(hours=13)
    monkeypatch.setattr(lab, "now", lambda: later)
    assert visitor.open("/").reply.url.path == "/sign-in"


def test_a_new_password_needs_the_present_one(visitor, visitor_of, lab):
    visitor.open("/account")
    visitor.submit("/account", {"password": "wrong", "new_password": "another long one"}, 422)
    visitor.submit("/account", {"password": "a long enough password", "new_password": "another long one"})
    visitor_of(lab, None).sign_in("the admin", status=422)
    assert "Sign out" in visitor_of(lab, None).sign_in("the admin", "another long one").text


def test_the_demos_link_signs_in_and_a_made_up_one_does_not(visitor_of, lab, actor):
    stranger = visitor_of(lab, None)
    stranger.open("/sign-in/link?token=made-up", 422)
    assert "guest" in stranger.open(f"/sign-in/link?token={make_link(lab, actor, 'guest', 'viewer')}").text


def test_a_key_is_shown_once_and_can_be_revoked(visitor):
    visitor.open("/keys")
    key = re.search(r"td_[\w-]{43}", visitor.submit("/keys", {"name": "LIMS"}).text)[0]
    assert key not in visitor.open("/keys").text
    assert ok(visitor.client.get("/api/v1/me", headers={"Authorization": f"Bearer {key}"}))["role"] == "viewer"
    visitor.submit("/revoke")
    assert refused(visitor.client.get("/api/v1/me", headers={"Authorization": f"Bearer {key}"}), 401) == "bad_key"


@pytest.mark.parametrize("settings", [{"no_auth": True}])
def test_without_keys_another_sites_form_is_refused(visitor_of, lab):
    client = visitor_of(lab, None).client
    assert client.post("/evaluations", headers={"Origin": "http://other.example"}).status_code == 403
    assert client.post("/evaluations", headers={"Origin": "http://127.0.0.1"}).status_code == 200


OURS = {"Origin": "http://127.0.0.1"}


@pytest.mark.parametrize("signed_in_elsewhere", [False, True])
def test_a_form_outlives_its_login(visitor, api, lab, monkeypatch, signed_in_elsewhere):
    ok(api.put("/methods/Ca%2FMg", json={}))
    visitor.client.headers.update(OURS)
    form = visitor.open("/methods/Ca%2FMg/settings")
    later = lab.now() + timedelta(hours=13)
    monkeypatch.setattr(lab, "now", lambda: later)
    if signed_in_elsewhere:
        visitor.sign_in("the admin")
        visitor.page = form
    visitor.submit("/settings", {"matrix": '"土壤"'}, 403)
    if not signed_in_elsewhere:
        visitor.submit("/sign-in", {"name": "the admin", "password": "mistyped"}, 422)
        visitor.submit("/sign-in", {"password": "a long enough password"})
    assert ok(api.get("/methods/Ca%2FMg"))["matrix"] is None
    assert "Saved." in visitor.submit("/settings").text
    assert ok(api.get("/methods/Ca%2FMg"))["matrix"] == '"土壤"'


def test_neither_another_sites_form_nor_a_password_is_offered_again(visitor, visitor_of, lab):
    for client in visitor.client, visitor_of(lab, None).client:
        foreign = client.post("/keys", data={"name": "kept"}, headers={"Origin": "http://other.example"})
        secret = client.post("/users", data={"name": "a", "password": "kept"}, headers=OURS)
        assert 'value="kept"' not in foreign.text + secret.text and "unsent" not in foreign.text + secret.text


def test_a_browser_gets_a_page_where_a_program_gets_a_problem(visitor, visitor_of, lab):
    report, html = "/api/v1/evaluations/9/report", {"Accept": "text/html"}
    assert refused(visitor.client.get("/nowhere"), 404)
    assert refused(visitor_of(lab, None).client.get(report, headers=html), 401)
    visitor.client.headers.update(html)
    assert "no page at this address" in visitor.open("/nowhere", 404).text
    assert "Sign out" in visitor.open(report, 404).text
    visitor.submit("/sign-out")
    for came_from, onward in ("/methods/a%2Fb?value=1", "/methods/a%2Fb?value=1"), ("/methods/a/comparison", None):
        reply = visitor.client.get(report, headers={"Referer": f"http://127.0.0.1{came_from}"})
        assert (reply.url.path, reply.url.params.get("next")) == ("/sign-in", onward)
