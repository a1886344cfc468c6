"""The route class of pages. It checks the visitor and the CSRF token, and answers a refusal with a page."""

from collections.abc import Callable, Coroutine
from contextlib import suppress
from typing import Any

from fastapi import APIRouter, Request, Response
from fastapi.exceptions import RequestValidationError
from fastapi.routing import APIRoute
from starlette.concurrency import run_in_threadpool
from starlette.datastructures import UploadFile
from starlette.exceptions import HTTPException

from app.api.auth import identify, require_csrf_token, uses_login
from app.api.bodies import is_multipart, limited, uploaded_files
from app.api.root_path import cookie_here
from app.errors import Forbidden, TooLarge, TopdownError, Unauthenticated
from app.i18n import LANGUAGES, current_language, msg
from app.lab.common.context import Role
from app.validation import refusal
from app.web.addresses import address
from app.web.signing_in import Unsent, sign_in_form
from app.web.visit import Visit, go

LANGUAGE_COOKIE = "topdown_language"

_FORM_MB = 1
_MOST_FIELDS = 5000
PAGE_HEADERS = {
    "Content-Security-Policy": "default-src 'none'; style-src 'self'; script-src 'self'; img-src 'self'; "
    "form-action 'self'; base-uri 'none'; frame-ancestors 'none'",
    "X-Content-Type-Options": "nosniff",
    "Referrer-Policy": "same-origin",
    "Cache-Control": "no-store",
}


def open_to(role: Role | None, *, upload: int = 0) -> dict[str, Any]:
    """A page's `openapi_extra`: the least role that may ask for it, or None for anyone, and how many files it takes."""
    return {"x-role": role, "x-upload": upload}


class PageRoute(APIRoute):
    def get_route_handler(self) -> Callable[[Request], Coroutine[Any, Any, Response]]:
        handle = super().get_route_handler()
        role, upload = ((self.openapi_extra or {})[name] for name in ("x-role", "x-upload"))

        async def guarded(request: Request) -> Response:
            visit = begin_visit(request)
            try:
                await _admit(visit, role, upload)
                response = await handle(request)
            except (TopdownError, RequestValidationError) as error:
                cause = error if isinstance(error, TopdownError) else refusal(error.errors())
                response = await run_in_threadpool(refused, visit, cause)
            response.headers.update(PAGE_HEADERS)
            return response

        return guarded


def page_router() -> APIRouter:
    return APIRouter(route_class=PageRoute, include_in_schema=False)


def begin_visit(request: Request) -> Visit:
    request.state.visit = visit = Visit(request)
    chosen = request.cookies.get(cookie_here(LANGUAGE_COOKIE))
    current_language.set(next((each for each in LANGUAGES if each == chosen), current_language.get()))
    return visit


async def greet(request: Request) -> None:
    """On a page that anyone may see, recognise a visitor who is signed in."""
    with suppress(TopdownError):
        request.state.visit.actor = await identify(request)


def refused(visit: Visit, error: TopdownError) -> Response:
    unsent = Unsent.of(visit)
    if isinstance(error, Unauthenticated):
        if not (unsent and unsent.fields):
            return go(address("sign-in", next=visit.way_back))
        visit.error = Forbidden("signed_out", msg("Your login has ended. Sign in again: what you typed is kept."))
        visit.form = {"unsent": unsent.model_dump_json()}
        return sign_in_form(visit)
    visit.error = error
    if error.code == "bad_csrf_token" and unsent:
        return visit.page("unsent.html", unsent=unsent)
    return visit.page("refused.html")


async def _admit(visit: Visit, role: Role | None, upload: int) -> None:
    """Read a page's form, and check the visitor's role and CSRF token.

    A form is read before its sender is known, so that it outlives the login. A file is too large for that.
    """
    request, is_post = visit.request, visit.request.method == "POST"
    upload = upload if is_multipart(request) else 0
    if is_post and not upload:
        async with limited(request, _FORM_MB).form(max_files=0, max_fields=_MOST_FIELDS) as form:
            visit.form = {name: value for name, value in form.items() if not isinstance(value, UploadFile)}
    if role is not None:
        request.state.actor = visit.actor = await identify(request)
        visit.actor.require(role)
    if is_post and upload:
        try:
            visit.uploads, visit.form = await uploaded_files(request, visit.lab.settings.max_upload_mb, most=upload)
        except HTTPException as error:
            if not error.detail.startswith("Too many files"):
                raise
            raise TooLarge("too_many_files", msg("Files that this page takes at once: {n}.", n=upload)) from None
    if is_post and (role is None or uses_login(request)):
        require_csrf_token(request, visit.form.get("csrf", ""))
