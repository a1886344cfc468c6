"""Prepares each request for routing: its prefix, its language, and names that hold a slash."""

from urllib.parse import unquote

from starlette.types import ASGIApp, Receive, Scope, Send

from app.api.root_path import place_under_root
from app.i18n import Language, current_language


def preferred_language(accept_language: str) -> Language:
    """The first of our languages that the header lists."""
    for entry in accept_language.lower().split(","):
        if entry.strip().startswith(("zh", "en")):
            return "zh" if entry.strip().startswith("zh") else "en"
    return "en"


class PrepareRequest:
    def __init__(self, app: ASGIApp) -> None:
        self.app = app

    async def __call__(self, scope: Scope, receive: Receive, send: Send) -> None:
        if scope["type"] == "http":
            place_under_root(scope, scope["app"].state.lab.settings.root_path)
            # The server decodes %2F before routing, which would cut a method named "Ca/Mg" in two. Slashes and
            # percent signs stay encoded here, and `PathName` decodes them.
            raw = scope.get("raw_path") or b""
            if b"%" in raw:
                segments = raw.partition(b"?")[0].decode(errors="replace").split("/")
                scope["path"] = "/".join(unquote(part).replace("%", "%25").replace("/", "%2F") for part in segments)
            header = next((value for name, value in scope["headers"] if name == b"accept-language"), b"")
            current_language.set(preferred_language(header.decode("latin-1")))
        await self.app(scope, receive, send)
