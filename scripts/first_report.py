"""Follow the first tutorial in Chromium. `python -m scripts.first_report [en] [zh]` retakes its pictures that way.

The steps are read from the page, in either language, up to its last picture:

| On the page | Is |
| --- | --- |
| An `sh` block | Run. In place of `topdown serve`, this process serves the same settings |
| **Bold**, in a numbered step | A link or button to press, or a field to fill in with the step's next `code` |
| `sample_data/…`, in a numbered step | A file to choose, or a folder with files to choose |
| “Quoted text”, and each row of a table | Must be on the screen at that point |
| A picture | Shows the screen at that point, cut as `CROPS` says |
"""

import io
import os
import re
import shlex
import sys
from collections.abc import Iterator
from contextlib import ExitStack, chdir, closing, contextmanager
from pathlib import Path
from tempfile import TemporaryDirectory
from unittest.mock import patch

from fastapi import FastAPI
from PIL import Image
from playwright.sync_api import Browser, Page, expect
from typer.testing import CliRunner

from app.cli import create_cli
from app.i18n import Language
from app.lab.common.context import Lab
from app.server import create_app
from app.settings import Settings
from scripts.browser import chromium, served, watched_page
from scripts.serving import ROOT, environment

PAGES: dict[Language, Path] = {
    "en": ROOT / "docs" / "tutorials" / "first-report.md",
    "zh": ROOT / "docs" / "zh" / "first-report.md",
}
PICTURES = ROOT / "docs" / "pictures"
CROPS = {
    "import-preview": ("body", "main tbody tr:nth-child(3)"),
    "certificate": ("main", "main tbody tr:nth-child(7)"),
    "drafts": ("main", "main"),
    "evaluation": ("main", "main > .pair ~ .pair"),
    "dashboard": ("body", "main > .pair ~ .pair > figure"),
    "report": ("body", "section:first-of-type"),
}
"""A picture runs from the top of one element to the foot of another."""

_LOCALES: dict[Language, str] = {"en": "en-GB", "zh": "zh-CN"}
_PASSWORD = "a long enough password"
_WIDTH = 1200
_PATIENCE_MS = 180_000
"""Jobs and previews run at a low priority, so on a busy machine they take long."""
_BLOCK = re.compile(r"^```(\w*)\n(.*?)^```|^(\S.*?)(?=\n\n|\n\d+\. |\n?\Z)", re.MULTILINE | re.DOTALL)
_MARK = re.compile(
    r"!\[[^\]]*\]\((?P<picture>[^)]+)\)|“(?P<shown>.+?)”|\*\*(?P<control>.+?)\*\*|`(?P<files>sample_data/[^`]+)`"
)


class Reader:
    """Does what the page says, in the present folder."""

    def __init__(self, page: Page, application: FastAPI, stack: ExitStack, *, retake: bool) -> None:
        self.page, self.application, self.stack, self.retake = page, application, stack, retake
        self.downloads: list[bytes] = []

    def read(self, text: str) -> None:
        for language, code, block in _BLOCK.findall(text[: text.index(")", text.rindex("![")) + 1]):
            if language == "sh":
                for line in code.splitlines():
                    self.run(shlex.split(line, comments=True))
            elif block.startswith("|"):
                for row in block.splitlines()[2:]:
                    self.find_row([cell.strip() for cell in row.strip("|").split("|")])
            else:
                self.follow(" ".join(block.split()))

    def run(self, words: list[str]) -> None:
        match words:
            case ["export", setting]:
                os.environ.update([setting.split("=", 1)])
            case ["topdown", "serve"]:
                lab = self.stack.enter_context(closing(Lab(Settings(poll_seconds=0.1))))
                self.page.goto(self.stack.enter_context(served(self.application, lab)))
            case ["topdown", *arguments]:
                result = CliRunner().invoke(create_cli(), arguments, input=_PASSWORD, catch_exceptions=False)
                assert result.exit_code == 0, result.output
            case _:
                raise ValueError(f"Not a command that the tutorial may hold: {words}")

    def follow(self, paragraph: str) -> None:
        is_step = re.match(r"\d+\. ", paragraph)
        typed = iter(re.findall(r"`(?!sample_data/)([^`]+)`", paragraph))
        for mark in _MARK.finditer(paragraph):
            self.page.wait_for_load_state()
            if mark["picture"]:
                self.picture(Path(mark["picture"]).name)
            elif mark["shown"]:
                expect(self.page.locator("body")).to_contain_text(mark["shown"], use_inner_text=True)
            elif is_step and mark["control"]:
                self.use(mark["control"], typed)
            elif is_step:
                path = Path(mark["files"])
                with self.page.expect_navigation():
                    self.page.set_input_files("input[type=file]", sorted(path.iterdir()) if path.is_dir() else path)

    def use(self, label: str, typed: Iterator[str]) -> None:
        link, button, field = (
            self.page.get_by_role(role, name=label, exact=True) for role in ("link", "button", "textbox")
        )
        control = link.or_(button).or_(field).first
        expect(control).to_be_visible(timeout=_PATIENCE_MS)
        if field.count():
            field.fill(_PASSWORD if field.get_attribute("type") == "password" else next(typed))
        elif label == "PDF":
            with self.page.expect_download() as download:
                control.click()
            self.downloads.append(download.value.path().read_bytes())
        else:
            with self.page.expect_navigation():
                control.click()

    def find_row(self, cells: list[str]) -> None:
        rows = self.page.locator("tr")
        for cell in cells:
            rows = rows.filter(has=self.page.locator("th, td", has_text=cell))
        expect(rows).to_have_count(1)

    def picture(self, filename: str) -> None:
        top, foot = (self.page.locator(each).first.bounding_box() for each in CROPS[filename.partition(".")[0]])
        assert top and foot, filename
        if self.retake:
            scrolled = self.page.evaluate("scrollY")
            height = foot["y"] + foot["height"] - top["y"]
            clip = {"x": 0, "y": max(top["y"] + scrolled, 0), "width": _WIDTH, "height": height}
            self.page.mouse.move(0, 0)
            image = Image.open(io.BytesIO(self.page.screenshot(clip=clip, full_page=True))).convert("RGB")
            image.quantize(128, Image.Quantize.MAXCOVERAGE, dither=Image.Dither.NONE).save(
                PICTURES / filename, optimize=True
            )


@contextmanager
def _new_terminal() -> Iterator[None]:
    with TemporaryDirectory() as folder, chdir(folder), patch.dict(os.environ, environment(), clear=True):
        yield


def follow(language: Language, browser: Browser, application: FastAPI, *, retake: bool = False) -> list[bytes]:
    """Follow the page from an empty folder, and return the files that it downloads."""
    with _new_terminal(), ExitStack() as stack, watched_page(browser, _LOCALES[language]) as page:
        page.set_default_timeout(_PATIENCE_MS)
        page.set_viewport_size({"width": _WIDTH, "height": 500})
        reader = Reader(page, application, stack, retake=retake)
        reader.read(PAGES[language].read_text(encoding="utf-8"))
        return reader.downloads


if __name__ == "__main__":
    application = create_app(Settings())
    with chromium() as browser:
        for language in sys.argv[1:] or PAGES:
            follow(language, browser, application, retake=True)
