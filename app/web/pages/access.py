"""Signing in and out, the language, and one's own password."""

from dataclasses import replace

from fastapi import Request, Response

from app.api.auth import cookie_name, csrf_token, session_secret
from app.i18n import Language, msg
from app.lab import sessions
from app.lab.sessions import Credentials
from app.lab.users import UserChange
from app.validation import checked
from app.web.addresses import own_address
from app.web.forms import Field, Group, as_request, read
from app.web.routing import LANGUAGE_COOKIE, open_to, page_router
from app.web.visit import TheVisit, go

router = page_router()

_YEAR = 365 * 86_400
_PRESENT = Field("password", msg("Password"), "password", required=True, autocomplete="current-password")
_NEW = Field("new_password", msg("New password"), "password", required=True, autocomplete="new-password")
_SIGN_IN = [Group(None, [Field("name", msg("User name"), required=True, autocomplete="username"), _PRESENT])]
_PASSWORD = [Group(None, [replace(_PRESENT, label=msg("Present password")), _NEW])]


@router.get("/sign-in", openapi_extra=open_to(None))
def sign_in_page(visit: TheVisit) -> Response:
    if visit.lab.settings.no_auth:
        return go("/")
    # Until it is replaced by a session's, the cookie only ties this form's CSRF token to this browser.
    secret = session_secret(visit.request) or sessions.new_secret()
    has_users = sessions.anyone_can_sign_in(visit.lab)
    page = visit.page("sign_in.html", form=_SIGN_IN, csrf=csrf_token(secret), has_users=has_users)
    return _with_cookie(page, visit.request, secret)


@router.post("/sign-in", openapi_extra=open_to(None))
def sign_in(visit: TheVisit) -> Response:
    def action() -> Response:
        credentials = as_request(Credentials, _SIGN_IN, read(_SIGN_IN, visit.form))
        secret = sessions.sign_in(visit.lab, credentials, _origin(visit.request))
        return _with_cookie(go(own_address(visit.query.get("next"))), visit.request, secret)

    return visit.attempt(action, lambda: sign_in_page(visit))


@router.get("/sign-in/link", openapi_extra=open_to(None))
def follow_link(visit: TheVisit, token: str = "") -> Response:
    return _with_cookie(go("/"), visit.request, sessions.follow_link(visit.lab, token))


@router.post("/sign-out", openapi_extra=open_to("viewer"))
def sign_out(visit: TheVisit) -> Response:
    sessions.sign_out(visit.lab, session_secret(visit.request))
    return _with_cookie(go("/sign-in"), visit.request, sessions.new_secret())


@router.get("/language/{language}", openapi_extra=open_to(None))
def choose_language(visit: TheVisit, language: Language) -> Response:
    response = go(own_address(visit.query.get("next")))
    response.set_cookie(LANGUAGE_COOKIE, language, max_age=_YEAR, httponly=True, samesite="lax")
    return response


@router.get("/account", openapi_extra=open_to("viewer"))
def account(visit: TheVisit) -> Response:
    return visit.page("account.html", form=_PASSWORD)


@router.post("/account", openapi_extra=open_to("viewer"))
def change_password(visit: TheVisit) -> Response:
    def action() -> Response:
        credentials = checked(Credentials, {"name": visit.actor.name, "password": visit.form.get("password", "")})
        change = checked(UserChange, {"password": visit.form.get("new_password", "")})
        secret = sessions.change_own_password(visit.lab, credentials, _origin(visit.request), change)
        return _with_cookie(go("/account", "saved"), visit.request, secret)

    return visit.attempt(action, lambda: account(visit))


def _with_cookie(response: Response, request: Request, secret: str) -> Response:
    response.set_cookie(
        cookie_name(request), secret, httponly=True, samesite="lax", secure=request.url.scheme == "https"
    )
    return response


def _origin(request: Request) -> str:
    return request.client.host if request.client else ""
