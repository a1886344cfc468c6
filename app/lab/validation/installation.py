"""What is installed, and where."""

import hashlib
import platform
import re
from collections.abc import Iterator, Mapping
from importlib import metadata
from pathlib import Path

from app import __version__
from app.paths import PACKAGE, bundled
from app.reports.validation import Installation
from app.stats.evaluation.assess import EDITION


def installation() -> Installation:
    return Installation(
        version=__version__,
        edition=EDITION,
        location=str(PACKAGE),
        code_sha256=digest({"app": PACKAGE, "migrations": bundled("migrations")}),
        examples_sha256=digest({"sample_data": bundled("sample_data")}),
        python=f"{platform.python_implementation()} {platform.python_version()}",
        platform=platform.platform(),
        computer=platform.node(),
        libraries=dict(_libraries()),
    )


def digest(folders: Mapping[str, Path]) -> str:
    """The SHA-256 of a listing of the files' SHA-256 and paths, as `sha256sum` writes one, in the order of the paths.

    It is the same for a checkout and for the wheel built from it, wherever they lie.
    """
    files = {
        f"{name}/{path.relative_to(folder).as_posix()}": path
        for name, folder in folders.items()
        for path in folder.rglob("*")
        if path.is_file() and {"__pycache__", "_bundled"}.isdisjoint(path.relative_to(folder).parts)
    }
    listing = "".join(f"{hashlib.sha256(files[name].read_bytes()).hexdigest()}  {name}\n" for name in sorted(files))
    return hashlib.sha256(listing.encode()).hexdigest()


def _libraries() -> Iterator[tuple[str, str]]:
    """The version of each library that Topdown itself requires."""
    for requirement in metadata.requires("topdown") or []:
        if ";" not in requirement:
            name = re.split(r"[^\w.-]", requirement)[0]
            try:
                yield name, metadata.version(name)
            except metadata.PackageNotFoundError:
                yield name, "–"
