"""Errors as RFC 9457 problem documents."""

import json
from collections.abc import Mapping
from dataclasses import dataclass
from http import HTTPStatus

from fastapi import FastAPI, Request, Response
from fastapi.exceptions import RequestValidationError
from pydantic import TypeAdapter
from starlette.exceptions import HTTPException
from starlette.requests import ClientDisconnect

from app import errors
from app.errors import Problem, TopdownError
from app.i18n import Message, msg
from app.logs import request_id
from app.schema import Record
from app.validation import refusal

MEDIA_TYPE = "application/problem+json"

_STATUS: dict[type[TopdownError], int] = {
    errors.Unauthenticated: 401,
    errors.Forbidden: 403,
    errors.NotFound: 404,
    errors.Conflict: 409,
    errors.TooLarge: 413,
    errors.InvalidInput: 422,
    errors.Unavailable: 503,
}
_HEADERS = {401: {"WWW-Authenticate": "Bearer"}, 503: {"Retry-After": "5"}}


@dataclass(frozen=True)
class ProblemDocument(Record):
    type: str
    title: str
    status: int
    detail: Message
    errors: tuple[Problem, ...]


DOCUMENT = TypeAdapter(ProblemDocument)


def status_of(error: TopdownError) -> int:
    return next(status for kind, status in _STATUS.items() if isinstance(error, kind))


def problem_response(status: int, problems: tuple[Problem, ...], headers: Mapping[str, str] | None = None) -> Response:
    document = ProblemDocument("about:blank", HTTPStatus(status).phrase, status, problems[0].message, problems)
    # A message may quote what the caller sent, and that need not be valid Unicode.
    body = json.dumps(DOCUMENT.dump_python(document), ensure_ascii=False).encode(errors="replace")
    return Response(body, status, headers or _HEADERS.get(status), MEDIA_TYPE)


def refusal_response(error: TopdownError) -> Response:
    return problem_response(status_of(error), error.problems)


def answer_errors_as_problems(app: FastAPI) -> None:
    @app.exception_handler(TopdownError)
    async def refused(_: Request, error: TopdownError) -> Response:
        return refusal_response(error)

    @app.exception_handler(RequestValidationError)
    async def invalid(_: Request, error: RequestValidationError) -> Response:
        return refusal_response(refusal({**item, "loc": item["loc"][1:]} for item in error.errors()))

    @app.exception_handler(HTTPException)
    async def unrouted(request: Request, error: HTTPException) -> Response:
        code = HTTPStatus(error.status_code).phrase.lower().replace(" ", "_")
        no_route = msg("There is no route {method} {path}.", method=request.method, path=request.scope["path"][:200])
        message = no_route if error.status_code in (404, 405) else Message(error.detail)
        return problem_response(error.status_code, (Problem(code, message),), error.headers)

    @app.exception_handler(ClientDisconnect)
    async def abandoned(_: Request, __: ClientDisconnect) -> Response:
        return problem_response(400, (Problem("incomplete_body", msg("The request ended before its body did.")),))

    @app.exception_handler(Exception)
    async def failed(_: Request, __: Exception) -> Response:
        message = msg("Topdown failed unexpectedly. Its log has the details.")
        return problem_response(500, (Problem("internal_error", message),), {"X-Request-ID": request_id.get() or ""})
