"""Serving under a sub-path, such as https://lims.example/topdown/.

`place_under_root` gives each request the form that ASGI defines: `root_path` holds the prefix, and `path` begins with
it. Every address that goes out is built by `rooted`, and no response is rewritten.
"""

from collections.abc import Iterable
from contextvars import ContextVar
from typing import NewType
from urllib.parse import quote

from starlette.routing import BaseRoute, Mount
from starlette.types import Scope

from app.errors import InvalidInput
from app.i18n import msg

Address = NewType("Address", str)
"""A path and query as a client must ask for them: with the prefix."""

current_root: ContextVar[str] = ContextVar("current_root", default="")
"""The request's prefix, such as `/topdown`. It is empty at the root of a host."""


def rooted(path: str) -> Address:
    """Return the address of a route's path."""
    return Address(current_root.get() + path)


def route_path(scope: Scope) -> str:
    """Return the request's path as the routes know it: without the prefix."""
    return _below(scope.get("root_path", ""), scope["path"])


def place_under_root(scope: Scope, configured: str) -> None:
    """Put the prefix before the request's path, once, whether or not a proxy took it off.

    The prefix is the configured one or, if there is none, the ASGI server's.
    """
    given = scope.get("root_path", "")
    root = configured or given.rstrip("/")
    current_root.set(root and quote(root))
    if root or given:
        raw = (scope.get("raw_path") or quote(scope["path"]).encode()).partition(b"?")[0].decode("latin-1")
        scope["root_path"] = root
        scope["path"] = root + _below(configured, _below(given, scope["path"]))
        scope["raw_path"] = rooted(_below(configured, _below(quote(given), raw))).encode("latin-1")


def cookie_here(name: str) -> str:
    """Return a cookie's name under this prefix.

    A browser also sends the cookies of shorter paths, and one of the same name would be taken for ours.
    """
    return name + current_root.get().replace("/", ".")


def check_root(root: str, routes: Iterable[BaseRoute]) -> None:
    """Refuse a prefix with which a route's own path can begin, since nothing would tell whether a proxy took it off."""
    wanted = root.split("/")
    for route in routes if root else ():
        path = getattr(route, "path", "")
        own = path.split("/")
        is_open_ended = isinstance(route, Mount) or path.endswith(":path}")
        agrees = all(part == asked or part.startswith("{") for part, asked in zip(own, wanted, strict=False))
        if agrees and (is_open_ended or len(own) >= len(wanted)):
            message = msg(
                "The root path {root} clashes with Topdown's own {path}. Choose another, such as /topdown.",
                root=root,
                path=path,
            )
            raise InvalidInput("root_path_taken", message)


def _below(root: str, path: str) -> str:
    if root and (path == root or path.startswith(f"{root}/")):
        return path[len(root) :] or "/"
    return path
