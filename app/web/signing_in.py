"""The sign-in form, and a form that waits for it."""

from typing import Annotated, Self

from fastapi import Request, Response
from pydantic import AfterValidator

from app.api.auth import cookie_name, csrf_token, session_secret
from app.i18n import msg
from app.lab.access import sessions
from app.schema import Strict
from app.web.addresses import own_address
from app.web.forms import Field, Group
from app.web.visit import Visit, set_cookie

SIGN_IN = [
    Group(
        None,
        [
            Field("name", msg("User name"), required=True, autocomplete="username"),
            Field("password", msg("Password"), "password", required=True, autocomplete="current-password"),
        ],
    )
]


class Unsent(Strict):
    """A form that was sent after its login had ended. The browser holds it until its sender has signed in again."""

    action: Annotated[str, AfterValidator(own_address)]
    fields: dict[str, str]

    @classmethod
    def of(cls, visit: Visit) -> Self | None:
        """Return the visit's form, to be sent again.

        None if another site sent it, or if it holds a file or a password.
        """
        headers = visit.request.headers
        fields = {name: text for name, text in visit.form.items() if name != "csrf"}
        is_ours = headers.get("origin", "").partition("://")[2] == headers.get("host")
        has_password = any("password" in name for name in fields)
        if not is_ours or has_password or visit.upload[0]:
            return None
        return cls(action=visit.address, fields=fields)


def sign_in_form(visit: Visit) -> Response:
    # Until it is replaced by a session's, the cookie only ties this form's CSRF token to this browser.
    secret = session_secret(visit.request) or sessions.new_secret()
    has_users = sessions.anyone_can_sign_in(visit.lab)
    page = visit.page("sign_in.html", form=SIGN_IN, csrf=csrf_token(secret), has_users=has_users)
    return with_cookie(page, visit.request, secret)


def with_cookie(response: Response, request: Request, secret: str) -> Response:
    return set_cookie(response, cookie_name(request), secret, secure=request.url.scheme == "https")
