"""The first tutorial is followed as it stands, in each language's interface."""

import pytest

from app.errors import Conflict
from scripts.browser import CHROMIUM, chromium
from scripts.first_report import PAGES, follow
from tests.cli.test_commands import invoke


@pytest.fixture(scope="module")
def browser():
    with chromium() as browser:
        yield browser


@pytest.mark.skipif(CHROMIUM is None, reason="Chromium is not installed")
@pytest.mark.parametrize("language", PAGES)
def test_the_steps_lead_to_the_report(language, browser, application):
    [report] = follow(language, browser, application)
    assert report.startswith(b"%PDF")


def test_the_samples_are_never_copied_over_a_folder(tmp_path):
    with pytest.raises(Conflict, match="already exists"):
        invoke("samples", tmp_path)
    assert list(tmp_path.iterdir()) == []
