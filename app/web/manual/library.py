"""The manual's pages and files by name, and the links between them. Nothing outside these lists is ever served."""

import posixpath
from dataclasses import dataclass
from functools import cache, cached_property
from pathlib import Path
from urllib.parse import quote, unquote, urlsplit

from markupsafe import Markup

from app.api.root_path import Address
from app.i18n import Language
from app.paths import PACKAGE, bundled
from app.web.addresses import address
from app.web.manual.document import Document

INDEXES: dict[Language, str] = {"en": "README", "zh": "zh/README"}
CODES = "reference/findings"
"""The page with a row for each code of a finding, warning or refusal."""
MEDIA_TYPES = {".png": "image/png", ".csv": "text/csv", ".json": "application/json", ".toml": "text/plain"}

_BESIDE_DOCS = {"README.md": "about", "sample_data/README.md": "sample-data"}


@dataclass(frozen=True)
class Page:
    source: str
    """Its path in the repository, against which its links are read."""
    path: Path

    @property
    def name(self) -> str:
        return _name(self.source)

    @property
    def language(self) -> Language:
        return "zh" if self.name.startswith("zh/") else "en"

    @cached_property
    def document(self) -> Document:
        return Document(self.path.read_text(encoding="utf-8"))

    def html(self) -> Markup:
        return self.document.html(self.resolve)

    def resolve(self, target: str) -> str | None:
        """Return the address of a link on this page, or None if it leads to a part of the repository not served."""
        if urlsplit(target).scheme:
            return target
        name, anchor = self.linked(target)
        return manual_address(name, anchor) if name in pages() or name in files() else None

    def linked(self, target: str) -> tuple[str, str]:
        """Return the name and the anchor that a relative link on this page means."""
        path, _, anchor = map(unquote, target.partition("#"))
        source = posixpath.normpath(posixpath.join(posixpath.dirname(self.source), path)) if path else self.source
        as_folder = _name(f"{source}/README.md")
        return as_folder if as_folder in pages() else _name(source), anchor


@cache
def pages() -> dict[str, Page]:
    beside = {"README.md": bundled("README.md"), "sample_data/README.md": bundled("sample_data") / "README.md"}
    found = (Page(*each) for each in (_listed("docs", bundled("docs")) | beside).items() if each[1].suffix == ".md")
    return {page.name: page for page in found}


@cache
def files() -> dict[str, Path]:
    """The pictures, and the data that pages link to: the sample files and the file reader's vocabulary."""
    found = _listed("docs", bundled("docs")) | _listed("sample_data", bundled("sample_data"))
    found |= _listed("app/ingest/vocabulary", PACKAGE / "ingest" / "vocabulary")
    return {_name(source): path for source, path in found.items() if path.suffix in MEDIA_TYPES}


def navigation(language: Language) -> list[tuple[str, dict[str, str]]]:
    """Return each section of the index, with the title of each page that it is the first to link to.

    A section in the reader's language comes first.
    """
    index, sections, seen = pages()[INDEXES["en"]], [], set()
    for section in index.document.contents:
        titles = {}
        for words, target in section.links:
            name, anchor = index.linked(target)
            if name in pages() and name not in seen and not anchor:
                seen.add(name)
                titles[name] = words
        if titles:
            sections.append((section.title, titles))
    return sorted(sections, key=lambda section: all(pages()[name].language != language for name in section[1]))


def manual_address(name: str, anchor: str = "") -> Address:
    return Address(address("manual", *name.split("/")) + (f"#{quote(anchor)}" if anchor else ""))


def _name(source: str) -> str:
    return _BESIDE_DOCS.get(source) or source.removeprefix("docs/").removesuffix(".md")


def _listed(source: str, folder: Path) -> dict[str, Path]:
    return {f"{source}/{path.relative_to(folder).as_posix()}": path for path in sorted(folder.rglob("*.*"))}
