"""Gives each request an id, and logs and counts it when it ends."""

import logging
import re
import secrets
import time

from starlette.types import ASGIApp, Message, Receive, Scope, Send

from app.api.metrics import count_request
from app.logs import request_id

log = logging.getLogger("app.requests")

_USABLE_ID = re.compile(rb"[\w.:-]{1,100}")


class AccessLog:
    def __init__(self, app: ASGIApp) -> None:
        self.app = app

    async def __call__(self, scope: Scope, receive: Receive, send: Send) -> None:
        if scope["type"] != "http":
            return await self.app(scope, receive, send)
        given = next((value for name, value in scope["headers"] if name == b"x-request-id"), b"")
        identifier = given if _USABLE_ID.fullmatch(given) else secrets.token_hex(8).encode()
        request_id.set(identifier.decode())
        # The query is left out, since it may hold a sign-in token. The path is logged as sent, so it has no line break.
        path = (scope.get("raw_path") or b"").partition(b"?")[0][:500].decode("latin-1")
        status, started = 500, time.perf_counter()

        async def send_with_id(message: Message) -> None:
            nonlocal status
            if message["type"] == "http.response.start":
                status = message["status"]
                message["headers"] = [*message.get("headers", ()), (b"x-request-id", identifier)]
            await send(message)

        try:
            await self.app(scope, receive, send_with_id)
        finally:
            _record(scope, path, status, time.perf_counter() - started)


def _record(scope: Scope, path: str, status: int, seconds: float) -> None:
    verb = scope["method"]
    count_request(verb, getattr(scope.get("route"), "path", None), status, seconds)
    actor = scope.get("state", {}).get("actor")
    fields = {
        "verb": verb,
        "path": path,
        "status": status,
        "ms": round(1000 * seconds, 1),
        "actor": actor and actor.name,
    }
    log.log(logging.ERROR if status == 500 else logging.INFO, "%s %s %d", verb, path, status, extra={"fields": fields})
