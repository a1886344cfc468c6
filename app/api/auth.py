"""Who is calling."""

import ipaddress
from urllib.parse import urlsplit

from starlette.concurrency import run_in_threadpool
from starlette.requests import HTTPConnection

from app.errors import Forbidden, Unauthenticated
from app.i18n import msg
from app.lab.context import Actor, Lab
from app.lab.keys import holder_of

LOCAL_USER = Actor("local user", "admin")


def is_loopback(host: str | None) -> bool:
    try:
        return host == "localhost" or ipaddress.ip_address(host or "").is_loopback
    except ValueError:
        return False


async def authenticate(request: HTTPConnection) -> Actor:
    lab: Lab = request.app.state.lab
    if lab.settings.no_auth:
        require_local(request)
        return LOCAL_USER
    scheme, _, secret = request.headers.get("authorization", "").partition(" ")
    if scheme.lower() != "bearer" or not secret.strip():
        raise Unauthenticated("no_key", msg("Send an API key in the header Authorization: Bearer."))
    return await run_in_threadpool(holder_of, lab, secret.strip())


def require_local(request: HTTPConnection) -> None:
    """Without keys, any web page in the user's browser could call the server; Host and Origin give it away."""
    host, origin = request.headers.get("host", ""), request.headers.get("origin")
    try:
        named_here = is_loopback(urlsplit(f"//{host}").hostname) and (origin is None or urlsplit(origin).netloc == host)
    except ValueError:
        named_here = False
    if not (named_here and request.client and is_loopback(request.client.host)):
        raise Forbidden("not_local", msg("Without keys, Topdown answers only this machine, and no other site's pages."))
