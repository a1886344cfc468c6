"""A quality manager's whole errands, in Chromium against a real server."""

import shutil
import subprocess
import zipfile
from contextlib import closing

import numpy as np
import pytest
from playwright.sync_api import expect

from app.lab.access.users import UserRequest, create_user
from app.lab.common.context import Lab
from app.lab.methods.methods import MethodChange, put_method
from app.settings import Settings
from scripts import simulate_batches
from scripts.browser import CHROMIUM, chromium, watched_page
from scripts.browser import served as served_here
from scripts.serving import ROOT, TOPDOWN, environment, running_server
from scripts.simulate_batches import Element

pytestmark = pytest.mark.skipif(CHROMIUM is None, reason="Chromium is not installed")


def messy_export():
    """Simulated: GB18030, a title, replicates across, decimal commas, dates that could be either way, and a blunder."""
    results = np.random.default_rng(5).normal(50, 1, (24, 2))
    results[-1, 1] = 70.25
    days = [f"{1 + n % 12:02}/{3 + n // 12:02}/2026" for n in range(24)]
    rows = [
        f"{day};铅;QC 1;{a:.2f};{b:.2f};{(a + b) / 2:.2f}".replace(".", ",")
        for day, (a, b) in zip(days, results, strict=True)
    ]
    head = ["质控记录", "", "日期;项目;质控品;平行1 (mg/L);平行2 (mg/L);平均值"]
    return "\r\n".join([*head, *rows, "", "审核人:"]).encode("gb18030")


@pytest.fixture
def site(application, tmp_path, sqlite_template, actor):
    """The application that all tests share, served over HTTP, with a worker."""
    url = f"sqlite:///{shutil.copy(sqlite_template, tmp_path / 'topdown.db')}"
    with closing(Lab(Settings(database_url=url, poll_seconds=0.1))) as lab:
        create_user(lab, actor, UserRequest(name="manager", role="approver", password="a long enough password"))
        with served_here(application, lab) as address:
            yield address


@pytest.fixture
def served(tmp_path):
    """`topdown serve` in a process of its own, with a user made on the command line."""
    env = environment(f"sqlite:///{tmp_path}/topdown.db", poll_seconds=0.1)
    create = [*TOPDOWN, "users", "create", "--name", "manager", "--role", "approver"]
    subprocess.run(create, input=b"a long enough password\n", env=env, cwd=ROOT, check=True)
    with running_server(env, (*TOPDOWN, "serve")) as server:
        yield server.url


@pytest.fixture(scope="module")
def browser():
    with chromium() as browser:
        yield browser


@pytest.fixture
def page(browser):
    """Its test fails on an error in the console, or on a request that leaves this machine."""
    with watched_page(browser) as page:
        yield page


def test_from_sign_in_to_the_signed_report(page, site, tmp_path):
    def press(name):
        page.get_by_role("button", name=name, exact=True).click()

    page.goto(site)
    page.get_by_label("User name").fill("manager")
    page.get_by_label("Password").fill("a long enough password")
    page.keyboard.press("Enter")
    page.get_by_role("link", name="Import a file").click()
    page.wait_for_load_state()
    page.set_input_files("input[type=file]", {"name": "质控.csv", "mimeType": "text/csv", "buffer": messy_export()})

    expect(page.get_by_role("alert")).to_contain_text("date_order")
    page.locator("[name=kind]").select_option("control")
    page.get_by_label("Order of dates").select_option("dmy")
    press("Read again")
    expect(page.locator(".tally dd").first).to_have_text("48")
    page.wait_for_load_state()
    page.locator("[name=material]").fill("another")
    expect(page.get_by_role("button", name="Import", exact=True)).to_be_disabled()
    page.locator("[name=material]").fill("")
    press("Read again")
    press("Import")
    page.get_by_role("link", name="铅").click()

    page.wait_for_load_state()
    page.locator("a.point[tabindex='0']").focus()
    page.keyboard.press("ArrowLeft")
    page.keyboard.press("ArrowRight")
    expect(page.locator(".readout")).to_contain_text("70.25 mg/L")
    page.keyboard.press("Enter")
    page.get_by_label("Reason").fill("Vial cracked")
    press("Exclude this result")
    press("Evaluate")
    page.get_by_label("Comment").fill("Checked")
    page.get_by_role("link", name="Audit trail").click()
    expect(page.get_by_role("heading", level=1)).to_have_text("Audit trail")
    page.go_back()
    expect(page.get_by_label("Comment")).to_have_value("Checked")
    press("Approve")
    expect(page.get_by_role("status")).to_contain_text("Approved")

    with page.expect_download() as download:
        page.get_by_role("link", name="PDF").click()
    assert download.value.path().read_bytes().startswith(b"%PDF")
    page.get_by_role("link", name="铅").click()
    page.get_by_role("textbox", name="Result").fill("50")
    press("Look up")
    for_lims = page.request.get(f"{site}/api/v1/methods/铅/uncertainty?value=50").json()
    expect(page.locator(".answer")).to_have_text(for_lims["text"])
    assert 1.5 < for_lims["expanded"] < 2.5  # with the blunder it would be about 6
    page.get_by_role("link", name="中文").click()
    expect(page.get_by_role("heading", level=1)).to_contain_text("已批准")
    page.get_by_role("link", name="HTML").click()
    expect(page.locator("body")).to_contain_text("Vial cracked")


def test_from_a_refused_batch_through_a_suggestion_and_a_changed_group_to_an_import(page, site):
    def press(name):
        page.get_by_role("button", name=name, exact=True).click()
        page.wait_for_load_state()

    export = (ROOT / "sample_data" / "batches" / "sim-icpms-0304.csv").read_bytes().replace(b",LCS,", b",Hausprobe,")
    page.goto(f"{site}/imports")
    page.get_by_label("User name").fill("manager")
    page.get_by_label("Password").fill("a long enough password")
    press("Sign in")
    expect(page.get_by_role("heading", level=1)).to_have_text("Imports")
    page.wait_for_load_state()
    page.set_input_files("input[type=file]", {"name": "batch.csv", "mimeType": "text/csv", "buffer": export})

    expect(page.get_by_role("alert")).to_contain_text("03/04/2026")
    press("Read the dates month first: 03/04 is 4 March")
    expect(page.locator(".tally dd").first).to_have_text("78")
    own = page.locator(".groups tr", has_text="Hausprobe")
    expect(own.locator(".badge")).to_have_text("Not stored")
    page.wait_for_load_state()
    page.get_by_label("Hausprobe: Kind").select_option("control")
    page.get_by_label("Hausprobe: Material").fill("House water")
    page.get_by_label("Hausprobe: Reference or spiked amount").fill("5")
    expect(page.get_by_role("button", name="Import", exact=True)).to_be_disabled()
    page.keyboard.press("Enter")
    expect(own.locator(".badge")).to_have_text("Control sample")
    expect(page.locator(".tally dd").first).to_have_text("84")
    press("Import")

    expect(page.get_by_role("row").filter(has_text="Hausprobe")).to_contain_text("House water")
    [row] = page.request.get(f"{site}/api/v1/observations?method=208 Pb [He]&material=House water").json()["items"]
    assert (row["kind"], row["value"], row["reference"], row["measured_at"][:10]) == ("control", 5.057, 5, "2026-03-04")


ISOTOPES = (
    *("9 Be", "27 Al", "51 V", "52 Cr", "55 Mn", "56 Fe", "59 Co", "60 Ni", "63 Cu", "66 Zn"),
    *("75 As", "78 Se", "88 Sr", "95 Mo", "107 Ag", "111 Cd", "121 Sb", "137 Ba", "205 Tl", "208 Pb"),
)


@pytest.fixture
def exports(tmp_path, monkeypatch):
    """Simulated: a folder of six days' ICP-MS exports for 20 analytes, and the certificate's table beside it."""
    elements = [Element(f"{name} [He]", 0.015, 0.012, 0, 0.02, 10 + n, 12) for n, name in enumerate(ISOTOPES)]
    monkeypatch.setattr(simulate_batches, "ELEMENTS", elements)
    monkeypatch.setattr(simulate_batches, "DAYS", simulate_batches.DAYS[8:14])
    (folder := tmp_path / "exports").mkdir()
    for name, text in simulate_batches.simulate().items():
        (folder / name).write_text(text, encoding="utf-8")
    (certificate := tmp_path / "certificate.csv").write_text(simulate_batches.certificate(), encoding="utf-8")
    return sorted(folder.iterdir()), certificate


def test_twenty_analytes_go_from_their_exports_to_their_reports_in_fifteen_actions(page, served, exports):
    files, certificate = exports
    actions = []

    def act(action, *arguments):
        """One click, one field typed in or one choice of files. The test touches the page in no other way."""
        page.wait_for_load_state()
        action(*arguments, timeout=120_000)
        actions.append(action)

    def click(role, name):
        act(page.get_by_role(role, name=name, exact=True).click)

    page.goto(served)
    act(page.get_by_label("User name").fill, "manager")
    act(page.get_by_label("Password").fill, "a long enough password")
    click("button", "Sign in")
    click("link", "Certificates")
    act(page.locator("input[type=file]").set_input_files, certificate)
    click("button", "Store the certificate")
    click("link", "Imports")
    act(page.locator("input[type=file]").set_input_files, files)
    click("button", "Import the files: 6")
    click("button", "Evaluate these methods")
    click("link", "Look through the drafts")
    click("button", "Approve the ticked drafts")
    expect(page.get_by_role("status")).to_contain_text("Evaluations approved: 20.")
    with page.expect_download(timeout=120_000) as download:
        click("link", "HTML")
    assert len(actions) <= 15

    methods = page.request.get(f"{served}/api/v1/methods").json()["items"]
    assert {each["key"] for each in methods if each["approved_id"]} == {f"{name} [He]" for name in ISOTOPES}
    with zipfile.ZipFile(download.value.path()) as archive:
        assert len(archive.namelist()) == 21
        for method in methods:
            report = archive.read(f"uncertainty-{method['key']}-{method['approved_id']}-en.html").decode()
            assert "Approved by" in report and "CRM SIM-1" in report
            evaluation = page.request.get(f"{served}/api/v1/evaluations/{method['approved_id']}").json()
            certified = 10 + ISOTOPES.index(method["key"].removesuffix(" [He]"))
            assert [each["reference"] for each in evaluation["bias_evidence"] if each["source"] == "crm"] == [certified]


def test_runs_are_typed_by_keyboard_and_a_reload_stores_nothing(page, site, application, actor):
    put_method(application.state.lab, actor, "lead", MethodChange())
    page.goto(site)
    page.get_by_label("Name").fill("manager")
    page.get_by_label("Password").fill("a long enough password")
    page.get_by_role("button", name="Sign in").click()
    for material, center in ("low", "10"), ("high", "100"):
        page.goto(f"{site}/methods/lead/materials")
        page.get_by_text("Set control limits").click()
        form = page.locator("form[action$='/limits']")
        for name, text in {"material": material, "center": center, "sd": "1"}.items():
            form.locator(f"[name={name}]").fill(text)
        with page.expect_navigation():
            page.keyboard.press("Enter")
    page.goto(f"{site}/methods/lead/runs")
    for keys, verdict in ("11.4\n101.3\n", "Accepted"), ("11.2\t101.5\n", "4_1s"):
        expect(page.get_by_label("low", exact=True)).to_be_focused()
        page.wait_for_timeout(1000)  # Entries without a label are one run if they share their second.
        with page.expect_navigation():
            for key in keys:
                page.keyboard.press({"\n": "Enter", "\t": "Tab"}.get(key, key))
        expect(page.get_by_role("status")).to_contain_text(verdict)
        page.reload()
    assert page.request.get(f"{site}/api/v1/methods/lead").json()["observation_count"] == 4
