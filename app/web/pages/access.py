"""Signing in and out, the language, and one's own account."""

from fastapi import Request, Response
from pydantic import Json

from app.api.auth import csrf_token, session_secret
from app.api.own_user import own_user
from app.api.root_path import cookie_here
from app.i18n import Language, msg
from app.lab.access import sessions
from app.lab.access.sessions import Credentials
from app.lab.access.users import UserChange
from app.schema import Strict
from app.validation import checked
from app.web.addresses import address, own_address
from app.web.forms import Field, Group, as_request, read
from app.web.mail_form import mail_section
from app.web.routing import LANGUAGE_COOKIE, open_to, page_router
from app.web.signing_in import SIGN_IN, Unsent, sign_in_form, with_cookie
from app.web.visit import TheVisit, go, set_cookie

router = page_router()

_YEAR = 365 * 86_400
_PRESENT = Field("password", msg("Present password"), "password", required=True, autocomplete="current-password")
_NEW = Field("new_password", msg("New password"), "password", required=True, autocomplete="new-password")
_PASSWORD = [Group(None, [_PRESENT, _NEW])]


class _Waiting(Strict):
    unsent: Json[Unsent] | None


@router.get("/sign-in", openapi_extra=open_to(None))
def sign_in_page(visit: TheVisit) -> Response:
    return go(address()) if visit.lab.settings.no_auth else sign_in_form(visit)


@router.post("/sign-in", openapi_extra=open_to(None))
def sign_in(visit: TheVisit) -> Response:
    def action() -> Response:
        credentials = as_request(Credentials, SIGN_IN, read(SIGN_IN, visit.form))
        unsent = checked(_Waiting, {"unsent": visit.form.get("unsent")}).unsent
        secret = sessions.sign_in(visit.lab, credentials, _origin(visit.request))
        onward = own_address(visit.query.get("next"))
        page = visit.page("unsent.html", unsent=unsent, csrf=csrf_token(secret)) if unsent else go(onward)
        return with_cookie(page, visit.request, secret)

    return visit.attempt(action, lambda: sign_in_page(visit))


@router.get("/sign-in/link", openapi_extra=open_to(None))
def follow_link(visit: TheVisit, token: str = "") -> Response:
    return with_cookie(go(address()), visit.request, sessions.follow_link(visit.lab, token))


@router.post("/sign-out", openapi_extra=open_to("viewer"))
def sign_out(visit: TheVisit) -> Response:
    sessions.sign_out(visit.lab, session_secret(visit.request))
    return with_cookie(go(address("sign-in")), visit.request, sessions.new_secret())


@router.get("/language/{language}", openapi_extra=open_to(None))
def choose_language(visit: TheVisit, language: Language) -> Response:
    onward = go(own_address(visit.query.get("next")))
    return set_cookie(onward, cookie_here(LANGUAGE_COOKIE), language, max_age=_YEAR)


@router.get("/account", openapi_extra=open_to("viewer"))
def account(visit: TheVisit) -> Response:
    own = own_user(visit.request, visit.actor)
    return visit.page("account.html", form=_PASSWORD, mail=own and mail_section(visit, own))


@router.post("/account", openapi_extra=open_to("viewer"))
def change_password(visit: TheVisit) -> Response:
    def action() -> Response:
        credentials = checked(Credentials, {"name": visit.actor.name, "password": visit.form.get("password", "")})
        change = checked(UserChange, {"password": visit.form.get("new_password", "")})
        secret = sessions.change_own_password(visit.lab, credentials, _origin(visit.request), change)
        return with_cookie(go(address("account"), "saved"), visit.request, secret)

    return visit.attempt(action, lambda: account(visit))


def _origin(request: Request) -> str:
    return request.client.host if request.client else ""
