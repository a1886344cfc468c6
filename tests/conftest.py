"""Fixtures on real parts. A test that takes `lab`, `api` or `database_url` runs on SQLite and on PostgreSQL."""

import gc
import os
import shutil
from contextlib import closing

import pytest
from fastapi.testclient import TestClient
from pwdlib import PasswordHash
from pwdlib.hashers.argon2 import Argon2Hasher

from app.lab.access import sessions, users
from app.lab.access.keys import KeyRequest, create_key
from app.lab.common.context import Actor, Lab
from app.lab.samples import load_samples
from app.server import create_app
from app.settings import Settings
from scripts.postgres import postgres_programs, running_postgres

for name in [name for name in os.environ if name.startswith("TOPDOWN_")]:
    del os.environ[name]
os.environ["LANGUAGE"] = "en"  # commands speak the language of the locale


@pytest.hookimpl(tryfirst=True)
def pytest_collection_modifyitems(items):
    for item in items:
        chosen = hasattr(item, "callspec") and "postgresql" in item.callspec.id.split("-")
        if chosen or "postgres" in item.fixturenames or item.path.parent.name == "faults":
            item.add_marker(pytest.mark.further)


def pytest_terminal_summary(terminalreporter, config):
    if config.option.markexpr == "not further":
        terminalreporter.write_line("Left to `make test-further`: the tests on PostgreSQL, and the fault tests.")


def pytest_configure():
    gc.set_threshold(20_000)  # as the command does


def pytest_collection_finish():
    gc.freeze()  # or each full collection walks all that was imported


@pytest.fixture(scope="session", autouse=True)
def usual_hasher():
    """Passwords are hashed by Argon2 at its least cost. Gives the hasher that the product uses."""
    usual, quick = users.HASHER, PasswordHash([Argon2Hasher(time_cost=1, memory_cost=8, parallelism=1)])
    with pytest.MonkeyPatch.context() as patch:
        for module in users, sessions:
            patch.setattr(module, "HASHER", quick)
        yield usual


def migrated(url):
    with closing(Lab(Settings(database_url=url))) as lab:
        lab.migrate()
    return url


@pytest.fixture(scope="session")
def postgres():
    if postgres_programs() is None:
        pytest.skip("PostgreSQL is not installed")
    with running_postgres() as server:
        yield server


@pytest.fixture(scope="session")
def postgresql_template(postgres):
    return migrated(postgres.create_database())


@pytest.fixture(scope="session")
def sqlite_template(tmp_path_factory):
    path = tmp_path_factory.mktemp("template") / "empty.db"
    migrated(f"sqlite:///{path}")
    return path


@pytest.fixture(params=["sqlite", "postgresql"])
def database_url(request, tmp_path):
    """An empty, migrated database."""
    template = request.getfixturevalue(f"{request.param}_template")
    if request.param == "sqlite":
        yield f"sqlite:///{shutil.copy(template, tmp_path / 'topdown.db')}"
        return
    server = request.getfixturevalue("postgres")
    url = server.create_database(copy_of=template)
    yield url
    server.drop_database(url)


@pytest.fixture
def settings():
    """Override this in a test module, or parametrise it, for other settings than the defaults."""
    return {}


@pytest.fixture
def lab(database_url, settings):
    with closing(Lab(Settings(database_url=database_url, **settings))) as lab:
        yield lab


@pytest.fixture(scope="session")
def demo_template(tmp_path_factory):
    path = tmp_path_factory.mktemp("template") / "demo.db"
    with closing(Lab(Settings(database_url=migrated(f"sqlite:///{path}")))) as lab:
        load_samples(lab)
    return path


@pytest.fixture
def demo_lab(demo_template, tmp_path, settings):
    """The data of `topdown demo`, in SQLite."""
    url = f"sqlite:///{shutil.copy(demo_template, tmp_path / 'demo.db')}"
    with closing(Lab(Settings(database_url=url, **settings))) as lab:
        yield lab


@pytest.fixture
def actor():
    return Actor("tester", "admin")


@pytest.fixture(scope="session")
def application():
    """Built once, since that is slow. Its lifespan never runs, so there is no worker: use `Worker(lab).run_once()`."""
    return create_app(Settings())


@pytest.fixture
def client_for(application, actor):
    """Makes a client for a laboratory, with a new key of a role, or with no key for the role None."""

    def make(lab, role="admin", name=None):
        application.state.lab = lab
        client = TestClient(application, "http://127.0.0.1/api/v1", client=("127.0.0.1", 50000))
        if role is not None:
            key = create_key(lab, actor, KeyRequest(name=name or role, role=role)).key
            client.headers["Authorization"] = f"Bearer {key}"
        return client

    return make


@pytest.fixture
def api(client_for, lab):
    """An admin's client on an empty database. Paths are relative to /api/v1."""
    return client_for(lab)


@pytest.fixture
def demo_api(client_for, demo_lab):
    return client_for(demo_lab)
