"""Reading request bodies within the stated limits."""

from typing import Any

from fastapi import Request
from starlette.concurrency import run_in_threadpool
from starlette.datastructures import UploadFile
from starlette.types import Message

from app.errors import InvalidInput, TooLarge
from app.i18n import msg
from app.json_text import parse_json
from app.settings import MB

_MULTIPART_OVERHEAD = 64_000
_MOST_FIELDS = 1000
_LONGEST_FIELD = 3 * MB
_PARSED_INLINE = 100_000
_FILE = {"type": "string", "format": "binary"}
UPLOAD = {
    "required": True,
    "content": {
        "text/csv": {"schema": {"type": "string"}},
        "application/octet-stream": {"schema": _FILE},
        "multipart/form-data": {"schema": {"type": "object", "properties": {"file": _FILE}, "required": ["file"]}},
    },
}
"""The `requestBody` of a route that takes a file."""

File = tuple[bytes, str | None]
"""Its bytes and its name."""


def limited(request: Request, megabytes: float, allowance: int = 0) -> Request:
    """The same request, refusing a body past the limit before it is read or, if its length is not given, as it is."""
    limit, received = megabytes * MB + allowance, 0

    def check(size: int) -> None:
        if size > limit:
            raise TooLarge("too_large", msg("The body is larger than the limit of {limit:g} MB.", limit=megabytes))

    async def receive() -> Message:
        nonlocal received
        message = await request.receive()
        received += len(message.get("body", b""))
        check(received)
        return message

    declared = request.headers.get("content-length", "")
    check(int(declared) if declared.isdecimal() else 0)
    return Request(request.scope, receive)


class JsonRequest(Request):
    """A request whose body has been read as JSON, whatever type the sender declared."""

    def __init__(self, request: Request, body: bytes, parsed: Any) -> None:
        headers = [header for header in request.scope["headers"] if header[0] != b"content-type"]
        request.scope["headers"] = [*headers, (b"content-type", b"application/json")]
        super().__init__(request.scope, request.receive)
        self._read, self._parsed = body, parsed

    async def body(self) -> bytes:
        return self._read

    async def json(self) -> Any:
        return self._parsed


async def with_json_body(request: Request, megabytes: float) -> Request:
    """Return the request with its body read and parsed as JSON. An empty body counts as `{}`."""
    body = await limited(request, megabytes).body() or b"{}"
    what = msg("The body")
    parsed = parse_json(body, what) if len(body) < _PARSED_INLINE else await run_in_threadpool(parse_json, body, what)
    return JsonRequest(request, body, parsed)


def is_multipart(request: Request) -> bool:
    return request.headers.get("content-type", "").lower().startswith("multipart/form-data")


async def uploaded_file(request: Request, megabytes: float) -> tuple[bytes, str | None, dict[str, str]]:
    """The bytes of a raw or multipart upload, with the file's name and the other fields of a multipart one."""
    [(data, filename)], fields = await uploaded_files(request, megabytes, most=1)
    return data, filename, fields


async def uploaded_files(request: Request, megabytes: float, *, most: int) -> tuple[list[File], dict[str, str]]:
    """The files of an upload, at least one, and the other fields of a multipart one. The limit is for all together."""
    if not is_multipart(request):
        chunks = [chunk async for chunk in limited(request, megabytes).stream()]
        return [(await run_in_threadpool(b"".join, chunks), None)], {}  # on the loop it would hold up every request
    body = limited(request, megabytes, _MULTIPART_OVERHEAD)
    async with body.form(max_files=most, max_fields=_MOST_FIELDS, max_part_size=_LONGEST_FIELD) as form:
        uploads = [value for _, value in form.multi_items() if isinstance(value, UploadFile)]
        if not uploads:
            raise InvalidInput("no_file", msg("The form holds no file."))
        files = [(await upload.read(), upload.filename) for upload in uploads]
        return files, {name: value for name, value in form.items() if isinstance(value, str)}
