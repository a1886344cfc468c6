"""The route class of pages. It checks the visitor and the CSRF token, and answers a refusal with a page."""

from collections.abc import Callable, Coroutine
from typing import Any

from fastapi import APIRouter, Request, Response
from fastapi.exceptions import RequestValidationError
from fastapi.routing import APIRoute
from starlette.datastructures import UploadFile

from app.api.auth import identify, require_csrf_token, uses_login
from app.api.bodies import limited, uploaded_file
from app.errors import TopdownError, Unauthenticated
from app.i18n import LANGUAGES, current_language
from app.lab.context import Role
from app.validation import refusal
from app.web.addresses import address
from app.web.visit import Visit, go

LANGUAGE_COOKIE = "topdown_language"

_FORM_MB = 1
_MOST_FIELDS = 5000
_HEADERS = {
    "Content-Security-Policy": "default-src 'none'; style-src 'self'; script-src 'self'; img-src 'self'; "
    "form-action 'self'; base-uri 'none'; frame-ancestors 'none'",
    "X-Content-Type-Options": "nosniff",
    "Referrer-Policy": "same-origin",
    "Cache-Control": "no-store",
}


def open_to(role: Role | None, *, upload: bool = False) -> dict[str, Any]:
    """A page's `openapi_extra`: the least role that may ask for it, or None for anyone."""
    return {"x-role": role, "x-upload": upload}


class PageRoute(APIRoute):
    def get_route_handler(self) -> Callable[[Request], Coroutine[Any, Any, Response]]:
        handle = super().get_route_handler()
        role, upload = ((self.openapi_extra or {})[name] for name in ("x-role", "x-upload"))

        async def guarded(request: Request) -> Response:
            request.state.visit = visit = Visit(request)
            current_language.set(
                next(
                    (each for each in LANGUAGES if each == request.cookies.get(LANGUAGE_COOKIE)), current_language.get()
                )
            )
            try:
                await _admit(visit, role, upload)
                response = await handle(request)
            except Unauthenticated:
                response = go(address("sign-in", next=visit.asked_for))
            except (TopdownError, RequestValidationError) as error:
                visit.error = error if isinstance(error, TopdownError) else refusal(error.errors())
                response = visit.page("refused.html")
            response.headers.update(_HEADERS)
            return response

        return guarded


def page_router() -> APIRouter:
    return APIRouter(route_class=PageRoute, include_in_schema=False)


async def _admit(visit: Visit, role: Role | None, upload: bool) -> None:
    request = visit.request
    if role is not None:
        request.state.actor = visit.actor = await identify(request)
        visit.actor.require(role)
    if request.method != "POST":
        return
    if upload:
        data, filename, visit.form = await uploaded_file(request, visit.lab.settings.max_upload_mb)
        visit.upload = data, filename
    else:
        async with limited(request, _FORM_MB).form(max_files=0, max_fields=_MOST_FIELDS) as form:
            visit.form = {name: value for name, value in form.items() if not isinstance(value, UploadFile)}
    if role is None or uses_login(request):
        require_csrf_token(request, visit.form.get("csrf", ""))
