"""How a request is tied to a key, a login or this machine."""

import hmac

import pytest
from fastapi.testclient import TestClient

from app.lab.access.sessions import Credentials, sign_in
from tests.helpers import ok, refusal

CSRF = (403, "bad_csrf_token", "The CSRF token is missing or out of date. Reload the page and try again.")
NO_KEY = (401, "no_key", "Send an API key in the header Authorization: Bearer.")
NOT_LOCAL = (403, "not_local", "Without keys, Topdown answers only this machine, and no other site's pages.")


@pytest.fixture
def secret(lab, add_user):
    add_user()
    return sign_in(lab, Credentials(name="Analyst", password="the first password"), "here")


def test_a_key_comes_as_a_bearer_token(client_for, lab):
    key, client = client_for(lab, "viewer").headers["authorization"].split()[1], client_for(lab, None)
    for header in f"Bearer {key}", f"bearer   {key}":
        assert ok(client.get("/me", headers={"Authorization": header}))["role"] == "viewer"
    assert refusal(client.get("/me")) == refusal(client.get("/me", headers={"Authorization": f"Basic {key}"})) == NO_KEY
    unknown = client.get("/me", headers={"Authorization": f"Bearer {key}x"})
    assert refusal(unknown) == (401, "bad_key", "The key is unknown or has been revoked.")


def test_a_login_needs_its_own_token_for_a_change(client_for, lab, secret):
    client, token = client_for(lab, None), hmac.new(secret.encode(), b"csrf", "sha256").hexdigest()
    client.cookies["topdown_session"] = secret
    assert ok(client.get("/me")) == {"name": "Analyst", "role": "analyst", "csrf_token": token, "user_id": 1}
    for headers in {}, {"X-CSRF-Token": token[::-1]}, {"X-CSRF-Token": b"\xe9"}:
        assert refusal(client.put("/methods/lead", json={}, headers=headers)) == CSRF
    ok(client.put("/methods/lead", json={}, headers={"X-CSRF-Token": token}))


def test_a_key_goes_before_a_login_and_needs_no_token(client_for, lab, secret):
    client = client_for(lab, "approver")
    client.cookies["topdown_session"] = secret
    assert ok(client.get("/me"))["role"] == "approver"
    ok(client.put("/methods/lead", json={}))


def test_over_https_only_the_hosts_own_cookie_counts(client_for, lab, secret):
    def identity(cookie):
        return client_for(lab, None).get("https://127.0.0.1/api/v1/me", headers={"Cookie": f"{cookie}={secret}"})

    assert ok(identity("__Host-topdown_session"))["name"] == "Analyst"
    assert refusal(identity("topdown_session")) == NO_KEY


@pytest.mark.parametrize("settings", [{"no_auth": True}])
def test_without_keys_only_this_machines_own_pages_are_answered(client_for, application, lab):
    client = client_for(lab, None)
    for headers in {}, {"Origin": "http://127.0.0.1"}, {"Host": "localhost:8000"}, {"Host": "[::1]:8000"}:
        assert ok(client.get("/me", headers=headers))["name"] == "local user"
    for host in "rebound.example", "192.0.2.1", "[::1", "":
        assert refusal(client.get("/me", headers={"Host": host})) == NOT_LOCAL
    for origin in "https://other.example", "null", "http://127.0.0.1:9":
        assert refusal(client.get("/me", headers={"Origin": origin})) == NOT_LOCAL
    assert (
        refusal(TestClient(application, "http://127.0.0.1", client=("192.0.2.1", 50000)).get("/api/v1/me")) == NOT_LOCAL
    )
    ok(client.put("/methods/lead", json={}, headers={"Cookie": "topdown_session=left over"}))
