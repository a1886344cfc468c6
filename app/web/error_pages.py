"""A browser that asks for no page, or is refused a download, gets a page in place of a problem document."""

from collections.abc import Awaitable, Callable
from typing import cast

from fastapi import FastAPI, Request, Response
from starlette.exceptions import HTTPException

from app.api.auth import uses_login
from app.api.root_path import route_path
from app.errors import NotFound, TopdownError
from app.i18n import msg
from app.web.routing import PAGE_HEADERS, begin_visit, greet, refused

Handler = Callable[[Request, Exception], Awaitable[Response]]


def answer_browsers_with_pages(app: FastAPI) -> None:
    for kind in HTTPException, TopdownError:
        app.add_exception_handler(kind, _page_or(cast(Handler, app.exception_handlers[kind])))


def _page_or(as_problem: Handler) -> Handler:
    async def answer(request: Request, error: Exception) -> Response:
        is_unrouted = isinstance(error, HTTPException) and error.status_code in (404, 405)
        if not (_is_browsing(request) and (is_unrouted or isinstance(error, TopdownError))):
            return await as_problem(request, error)
        visit = begin_visit(request)
        await greet(request)
        no_page = NotFound("not_found", msg("There is no page at this address."))
        response = refused(visit, error if isinstance(error, TopdownError) else no_page)
        response.headers.update(PAGE_HEADERS)
        return response

    return answer


def _is_browsing(request: Request) -> bool:
    """Some HTTP libraries ask for HTML by default, so within the API it takes a login too."""
    wants_html = request.method == "GET" and "text/html" in request.headers.get("accept", "")
    return wants_html and (uses_login(request) or not route_path(request.scope).startswith("/api/"))
