"""One request for a page: who asks, what they sent, and the ways of answering."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field
from typing import Annotated, Any
from urllib.parse import urlencode

from fastapi import Depends, Request, Response
from fastapi.responses import HTMLResponse, RedirectResponse

from app.api.auth import csrf_token, session_secret
from app.api.bodies import File
from app.api.problems import status_of
from app.api.root_path import Address, current_root, rooted, route_path
from app.errors import Conflict, Forbidden, InvalidInput, TooLarge, TopdownError
from app.lab.common.context import Actor, Lab
from app.lab.common.rows import Paging
from app.web.forms import in_form_words
from app.web.manual.places import place_of
from app.web.templating import environment
from app.web.words import Done

NOBODY = Actor("", "viewer")
"""The visitor of a page that needs no sign-in."""


@dataclass
class Visit:
    request: Request
    actor: Actor = NOBODY
    form: Mapping[str, str] = field(default_factory=dict)
    uploads: Sequence[File] = ()
    error: TopdownError | None = None

    @property
    def upload(self) -> File:
        """The first file, or an empty one."""
        return self.uploads[0] if self.uploads else (b"", None)

    @property
    def lab(self) -> Lab:
        lab: Lab = self.request.app.state.lab
        return lab

    @property
    def query(self) -> Mapping[str, str]:
        return self.request.query_params

    @property
    def path(self) -> str:
        """The path as the routes know it. It is no address, since it lacks the prefix."""
        return route_path(self.request.scope)

    @property
    def address(self) -> Address:
        scope = self.request.scope
        parts = scope["raw_path"].partition(b"?")[0], scope["query_string"]
        return Address(b"?".join(filter(None, parts)).decode("latin-1"))

    @property
    def way_back(self) -> Address | None:
        """This page or, for a form that was sent or a download, the page that it came from."""
        request = self.request
        if request.method == "GET" and not self.path.startswith("/api/"):
            return self.address
        _, host, rest = request.headers.get("referer", "").partition(f"://{request.headers.get('host')}{rooted('/')}")
        path = f"/{rest}".partition("?")[0]
        pages = (each for each in request.app.routes if "GET" in getattr(each, "methods", ()))
        return rooted(f"/{rest}") if host and any(each.path_regex.match(path) for each in pages) else None

    def at_cursor(self, cursor: str | None) -> str:
        """This page with another part of its list."""
        kept = [each for each in self.request.query_params.multi_items() if each[0] not in ("cursor", "done")]
        return "?" + urlencode(kept + ([("cursor", cursor)] if cursor else []))

    def paging(self, limit: int = 50) -> Paging:
        return Paging(limit, self.query.get("cursor") or None)

    def page(self, template: str, /, **context: Any) -> Response:
        shared = {
            "visit": self,
            "signed_in": self.actor is not NOBODY,
            "may": self.actor.may,
            "help_address": place_of(template),
            "zone": self.lab.zone,
            "problems": in_form_words(self.error.problems, context.get("form", ())) if self.error else (),
            "csrf": csrf_token(session_secret(self.request)),
        }
        text = environment().get_template(template).render(shared | context)
        return HTMLResponse(text.encode(errors="replace"), status_of(self.error) if self.error else 200)

    def attempt(self, action: Callable[[], Response], page: Callable[[], Response]) -> Response:
        """Run an action, and return its response.

        If the action is refused, the page is shown again, with the causes and with what was typed.
        """
        try:
            return action()
        except (InvalidInput, Conflict, Forbidden, TooLarge) as error:
            self.error = error
        return page()


def go(address: Address, done: Done | None = None) -> Response:
    """Redirect to an address. `done` names a fixed sentence, so that no link can put words of its own on a page."""
    return RedirectResponse(f"{address}{'&' if '?' in address else '?'}done={done}" if done else address, 303)


def set_cookie(response: Response, name: str, value: str, **options: Any) -> Response:
    """Set a cookie that scripts cannot read, and that goes to no address outside the prefix."""
    response.set_cookie(name, value, path=current_root.get() or "/", httponly=True, samesite="lax", **options)
    return response


async def _visit(request: Request) -> Visit:
    visit: Visit = request.state.visit
    return visit


TheVisit = Annotated[Visit, Depends(_visit)]
