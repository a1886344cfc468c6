"""Collects what the modules of a package declare, so that a new module needs no entry in a list."""

import importlib
import pkgutil
from typing import TypeVar

T = TypeVar("T")


def declared(package: str, kind: type[T]) -> list[T]:
    """Every distinct module-level instance of `kind` in `package`, in order of module name."""
    found: dict[int, T] = {}
    for entry in pkgutil.iter_modules(importlib.import_module(package).__path__):
        module = importlib.import_module(f"{package}.{entry.name}")
        found |= {id(value): value for value in vars(module).values() if isinstance(value, kind)}
    return list(found.values())
