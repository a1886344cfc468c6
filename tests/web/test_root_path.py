"""Topdown under a sub-path."""

import re
from urllib.parse import urljoin, urlsplit

import httpx
import pytest
from fastapi.testclient import TestClient
from pydantic import ValidationError

from app.api.root_path import check_root
from app.errors import InvalidInput
from app.lab.access.keys import KeyRequest, create_key
from app.lab.access.users import UserRequest, create_user
from app.settings import Settings
from app.worker.runner import Worker
from scripts.serving import ROOT
from tests.helpers import control_file, ok
from tests.web.conftest import PASSWORD, Page, Visitor
from tests.web.proxy import behind_proxy

PREFIX = "/qc/topdown"
UNDER = {"root_path": PREFIX}
on_sqlite = pytest.mark.parametrize("database_url", ["sqlite"], indirect=True)


def addresses(page):
    return [given[name] for _, given in page.tags for name in ("href", "src", "action", "formaction") if name in given]


@on_sqlite
@pytest.mark.parametrize(
    ("settings", "strips", "asgi_root_path"),
    [(UNDER, True, ""), (UNDER, False, ""), ({}, True, PREFIX), (UNDER, False, PREFIX)],
    ids=["stripped", "kept", "from-the-server", "from-both"],
)
def test_from_sign_in_to_the_report_through_a_proxy(application, lab, actor, strips, asgi_root_path):
    application.state.lab = lab
    create_user(lab, actor, UserRequest(name="manager", role="admin", password=PASSWORD))
    key = {"Authorization": f"Bearer {create_key(lab, actor, KeyRequest(name='lims', role='admin')).key}"}
    with (
        behind_proxy(application, PREFIX, strips=strips, asgi_root_path=asgi_root_path) as (site, server),
        httpx.Client(base_url=site, follow_redirects=True, trust_env=False, verify=False) as client,
    ):
        visitor = Visitor(client)
        visitor.open(f"{PREFIX}/imports")
        page = visitor.submit("/sign-in", {"name": "manager", "password": PASSWORD})
        assert page.reply.url.path == "/qc/topdown/imports"
        assert all(client.get(each).is_success for each in addresses(page) if "/static/" in each)

        visitor.submit("/uploads", files={"file": ("qc.csv", control_file("Ca/Mg"))})
        job = visitor.submit("/import").reply.url
        Worker(lab).run_once()
        assert visitor.open(job).reply.url.path == "/qc/topdown/imports/1"
        visitor.open(f"{PREFIX}/methods/Ca%2FMg")
        visitor.submit("/evaluations")
        page = visitor.submit("/approve", {"comment": "Checked"})
        assert "<html" in client.get(next(link for link in page.links if "format=html" in link)).text
        page = visitor.open(next(link for link in page.links if "/language/zh" in link))
        assert page.reply.url.path == "/qc/topdown/evaluations/1" and "退出" in page.text
        assert {cookie.path for cookie in client.cookies.jar} == {"/qc/topdown"}

        assert ok(client.get(f"{PREFIX}/api/v1/methods/Ca%2FMg/uncertainty?value=5", headers=key))["expanded"] > 0
        started = client.post(f"{PREFIX}/api/v1/evaluations", json={}, headers=key)
        assert started.headers["location"] == "/qc/topdown/api/v1/jobs/2"
        swagger = client.get(f"{PREFIX}/docs")
        assert "url: '/qc/topdown/openapi.json'" in swagger.text
        assert [client.get(each).status_code for each in addresses(Page(swagger))] == [200, 200, 200]
        assert ok(client.get(f"{PREFIX}/openapi.json"))["servers"] == [{"url": "/qc/topdown"}]
        assert [client.get(f"{server}/{check}").status_code for check in ("healthz", "readyz")] == [200, 200]
        assert visitor.submit("/sign-out").reply.url.path == "/qc/topdown/sign-in"


@pytest.mark.parametrize("settings", [UNDER])
def test_every_address_on_every_kind_of_page_has_the_prefix(demo_visitor):
    waiting, kinds = [PREFIX], set()
    while waiting:
        page = demo_visitor.open(here := waiting.pop())
        assert [each for each in addresses(page) if each.startswith("/") and not each.startswith(f"{PREFIX}/")] == []
        for link in (urlsplit(urljoin(here, link)) for link in page.links):
            kind = re.sub(r"\d+|(?<=/methods/)[^/]+|(?<=/budgets/)[^/]+|(?<=/calculations/).+", "_", link.path)
            if (
                not link.netloc
                and kind not in kinds
                and not re.match(f"{PREFIX}/(api|docs|language|manual|static)", kind)
            ):
                kinds.add(kind)
                waiting.append(link.geturl())
    assert {"/qc/topdown/methods/_/recipe", "/qc/topdown/evaluations/_", "/qc/topdown/keys"} <= kinds


@on_sqlite
@pytest.mark.parametrize("settings", [UNDER])
@pytest.mark.parametrize("asked", ["/lims", "/qc/topdown-2/", "//elsewhere.test/qc/topdown/"])
def test_next_stays_under_the_prefix(visitor, asked):
    reply = visitor.client.get("/language/en", params={"next": asked}, follow_redirects=False)
    assert reply.headers["location"] == "/qc/topdown/"


@on_sqlite
@pytest.mark.parametrize("settings", [UNDER])
def test_a_download_leads_back_to_its_page_and_a_missing_page_is_a_page(visitor):
    browsing = {"Accept": "text/html", "Referer": "http://127.0.0.1/qc/topdown/imports"}
    page = Page(visitor.client.get(f"{PREFIX}/api/v1/imports/9/file", headers=browsing))
    assert "/qc/topdown/language/zh?next=%2Fqc%2Ftopdown%2Fimports" in page.links
    visitor.client.cookies.clear()
    assert "There is no page" in visitor.client.get(f"{PREFIX}/nothing", headers=browsing).text
    assert visitor.client.get(f"{PREFIX}/api/v1/methods", headers=browsing).status_code == 401


@on_sqlite
@pytest.mark.parametrize("settings", [UNDER])
def test_a_cookie_of_the_hosts_root_is_not_taken_for_ours(application, lab):
    application.state.lab = lab
    reply = TestClient(application).get(f"{PREFIX}/sign-in", headers={"Cookie": "topdown_language=zh"})
    assert '<html lang="en">' in reply.text


@on_sqlite
@pytest.mark.parametrize("settings", [UNDER])
def test_over_https_the_login_is_secure_and_kept_to_the_prefix(visitor_of, lab):
    cookie = visitor_of(lab, site="https://lims.test").page.reply.history[0].headers["set-cookie"]
    assert re.fullmatch(
        r"__Secure-topdown_session.qc.topdown=\S+; HttpOnly; Path=/qc/topdown; SameSite=lax; Secure", cookie
    )


FORGETS_THE_PREFIX = {
    "web/**/*.html": r"""["'(]/[a-z{]|=\s*["']/|[(,]\s*["']/["']\s*,|post\(["']/|scope\[""",
    "web/**/*.js": r"""["'`]/""",
    "web/**/*.css": r"""(url\(|@import\s)\s*["']?/""",
    "web/**/*.py": r"""\bgo\(\s*f?"|RedirectResponse\((?!f"\{address\})|\.set_cookie\((?!.*path=current_root)""",
    "api/**/*.py": r"""(?i)"(location|link)"(\] =|:)(?!.*rooted\()|RedirectResponse|set_cookie""",
}


@pytest.mark.parametrize("files", FORGETS_THE_PREFIX)
def test_no_source_file_writes_an_address_of_its_own(files):
    """Use `address` or `static` in the dashboard, and `rooted` in the API."""
    lines = [(path.name, line) for path in (ROOT / "app").glob(files) for line in path.read_text("utf-8").splitlines()]
    assert lines and [each for each in lines if re.search(FORGETS_THE_PREFIX[files], each[1])] == []


@pytest.mark.parametrize(
    ("given", "public_url"),
    [
        ({"root_path": "/topdown/", "public_url": "https://lims.test"}, "https://lims.test/topdown"),
        ({"root_path": "/topdown", "public_url": "https://lims.test/topdown/"}, "https://lims.test/topdown"),
        ({"public_url": "https://lims.test/topdown"}, "https://lims.test/topdown"),
        ({"root_path": "/", "public_url": "https://lims.test/"}, "https://lims.test"),
    ],
)
def test_links_in_mail_have_the_prefix_once(given, public_url):
    assert Settings(**given).public_url == public_url


@pytest.mark.parametrize(
    "root_path", ["topdown", "//topdown", "/a/../b", "/a b", "/质控", "/a;b", "https://lims.test/a"]
)
def test_a_root_path_must_be_a_plain_path(root_path):
    with pytest.raises(ValidationError, match="give a path such as /topdown"):
        Settings(root_path=root_path)


def test_the_public_address_must_agree_with_the_root_path():
    with pytest.raises(ValidationError, match="its path is /qc, but the root path is /topdown"):
        Settings(root_path="/topdown", public_url="https://lims.test/qc")


def test_a_prefix_that_a_route_can_begin_with_is_refused(application):
    for root in "/topdown", "/api/topdown", "/method":
        check_root(root, application.routes)
    for root in "/api", "/docs", "/methods/lead", "/static/topdown":
        with pytest.raises(InvalidInput, match=f"The root path {root} clashes"):
            check_root(root, application.routes)
