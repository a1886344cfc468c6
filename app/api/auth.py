"""Who is calling."""

import hmac
import ipaddress
from collections.abc import Sequence
from urllib.parse import urlsplit

from starlette.requests import HTTPConnection

from app.api.batching import batched
from app.api.root_path import cookie_here, current_root
from app.errors import Forbidden, TopdownError, Unauthenticated
from app.i18n import msg
from app.lab.access.keys import holders_of
from app.lab.access.sessions import signed_in
from app.lab.common.context import Actor, Lab

LOCAL_USER = Actor("local user", "admin")
CSRF_HEADER = "X-CSRF-Token"


def is_loopback(host: str | None) -> bool:
    try:
        return host == "localhost" or ipaddress.ip_address(host or "").is_loopback
    except ValueError:
        return False


async def authenticate(request: HTTPConnection) -> Actor:
    actor = await identify(request)
    if request.scope["method"] not in ("GET", "HEAD") and uses_login(request):
        require_csrf_token(request, request.headers.get(CSRF_HEADER, ""))
    return actor


def uses_login(request: HTTPConnection) -> bool:
    """Whether the request is authenticated by the dashboard's login cookie.

    A browser sends the login's cookie unasked, so whatever changes something needs the CSRF token too.
    """
    needs_none = request.app.state.lab.settings.no_auth or "authorization" in request.headers
    return not needs_none and bool(session_secret(request))


async def identify(request: HTTPConnection) -> Actor:
    """Return the caller, identified by a key or, if none is sent, by the dashboard's login."""
    return await batched(identify_each, request.app.state.lab, request)


def identify_each(lab: Lab, requests: Sequence[HTTPConnection]) -> list[Actor | TopdownError]:
    """The caller of each request, or why there is none. One query checks all their keys."""
    keys = ["" if lab.settings.no_auth else bearer_key(request) for request in requests]
    holders = holders_of(lab, set(filter(None, keys))) if any(keys) else {}
    return [holders.get(key) or _without_a_key(lab, request, key) for request, key in zip(requests, keys, strict=True)]


def _without_a_key(lab: Lab, request: HTTPConnection, bad_key: str) -> Actor | TopdownError:
    try:
        if lab.settings.no_auth:
            require_local(request)
            return LOCAL_USER
        if uses_login(request):
            return signed_in(lab, session_secret(request))
    except (Forbidden, Unauthenticated) as refusal:
        return refusal
    if bad_key:
        return Unauthenticated("bad_key", msg("The key is unknown or has been revoked."))
    return Unauthenticated("no_key", msg("Send an API key in the header Authorization: Bearer."))


def bearer_key(request: HTTPConnection) -> str:
    scheme, _, secret = request.headers.get("authorization", "").partition(" ")
    return secret.strip() if scheme.lower() == "bearer" else ""


def cookie_name(request: HTTPConnection) -> str:
    """Return the name of the session cookie.

    Browsers take a `__Host-` cookie only from this very host over HTTPS, so a neighbour cannot plant one. It must have
    the path `/`, so under a sub-path the cookie is only `__Secure-`, and is kept from the host's other applications.
    """
    if request.scope["scheme"] != "https":
        return cookie_here("topdown_session")
    return cookie_here("__Secure-topdown_session") if current_root.get() else "__Host-topdown_session"


def session_secret(request: HTTPConnection) -> str:
    return request.cookies.get(cookie_name(request), "")


def csrf_token(secret: str) -> str:
    """Return a session's CSRF token.

    Only someone who knows the cookie can make it, and it does not give the cookie away.
    """
    return hmac.new(secret.encode(), b"csrf", "sha256").hexdigest()


def require_csrf_token(request: HTTPConnection, token: str) -> None:
    secret = session_secret(request)
    if not (secret and hmac.compare_digest(token.encode(errors="replace"), csrf_token(secret).encode())):
        message = msg("The CSRF token is missing or out of date. Reload the page and try again.")
        raise Forbidden("bad_csrf_token", message)


def require_local(request: HTTPConnection) -> None:
    """Refuse a request that comes from another machine or another site's page.

    Without keys, any web page in the user's browser could call the server; Host and Origin give it away.
    """
    host, origin = request.headers.get("host", ""), request.headers.get("origin")
    try:
        named_here = is_loopback(urlsplit(f"//{host}").hostname) and (origin is None or urlsplit(origin).netloc == host)
    except ValueError:
        named_here = False
    if not (named_here and request.client and is_loopback(request.client.host)):
        raise Forbidden("not_local", msg("Without keys, Topdown answers only this machine, and no other site's pages."))
