"""What programs rely on besides the API: commands, settings, the names of `app.stats`, and the migrations."""

import hashlib
import importlib
import inspect
import pkgutil
from typing import Any

from typer.main import get_command

import app.stats
from app.cli import create_cli
from app.paths import bundled
from app.settings import Settings


def commands(command: Any = None, name: str = "topdown") -> dict[str, list[str]]:
    """Each command's flags."""
    command = command or get_command(create_cli())
    found = {name: [flag for parameter in command.params for flag in parameter.opts if flag.startswith("--")]}
    for word, inner in getattr(command, "commands", {}).items():
        found |= commands(inner, f"{name} {word}")
    return found


def settings() -> list[str]:
    return [f"TOPDOWN_{name.upper()}" for name in Settings.model_fields]


def library() -> dict[str, dict[str, list[str]]]:
    """Each public function, class and method: its parameters, which are required, and which go by position."""
    found = {}
    for entry in pkgutil.walk_packages(app.stats.__path__, "app.stats."):
        module = importlib.import_module(entry.name)
        for name, value in vars(module).items() if "._" not in entry.name else ():
            own = getattr(value, "__module__", None) == entry.name or name in getattr(module, "__all__", ())
            if own and not name.startswith("_") and (inspect.isclass(value) or inspect.isfunction(value)):
                methods = {f"{name}.{n}": m for n, m in vars(value).items() if inspect.isfunction(m) and n[0] != "_"}
                found |= {f"{entry.name}.{n}": _signature(each) for n, each in {name: value, **methods}.items()}
    return found


def migrations() -> dict[str, str]:
    paths = sorted((bundled("migrations") / "versions").glob("*.py"))
    return {path.name: hashlib.sha256(path.read_text(encoding="utf-8").encode()).hexdigest() for path in paths}


def _signature(function: Any) -> dict[str, list[str]]:
    parameters = inspect.signature(function).parameters.values()
    return {
        "parameters": [p.name for p in parameters],
        "required": [p.name for p in parameters if p.default is p.empty],
        "positional": [p.name for p in parameters if p.kind < p.KEYWORD_ONLY],
    }
