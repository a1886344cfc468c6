"""Users, API keys and the audit trail."""

from dataclasses import replace

from fastapi import Response

from app.api.params import PathId
from app.i18n import msg
from app.lab.access import keys, users
from app.lab.access.keys import KeyRequest, NewKey
from app.lab.access.users import SHORTEST_PASSWORD, User, UserChange, UserRequest
from app.lab.common import audit
from app.web.addresses import address
from app.web.editing import Stored, save_edit
from app.web.forms import Field, Group, as_request, read
from app.web.mail_form import mail_section
from app.web.routing import open_to, page_router
from app.web.visit import TheVisit, Visit, go
from app.web.words import ROLES

router = page_router()

_NAME, _ROLE = Field("name", msg("Name"), required=True, autocomplete="off"), Field("role", msg("Role"), choices=ROLES)
_LENGTH = msg("A password needs at least {n} characters.", n=SHORTEST_PASSWORD)
_PASSWORD = Field("password", msg("New password"), "password", hint=_LENGTH, autocomplete="new-password")
_NEW_USER = [Group(None, [_NAME, _ROLE, replace(_PASSWORD, label=msg("Password"), required=True)])]
_USER = [Group(None, [_ROLE, _PASSWORD, Field("disabled", msg("Disabled"), "checkbox")])]
_NEW_KEY = [Group(None, [_NAME, _ROLE])]


@router.get("/audit", openapi_extra=open_to("viewer"))
def audit_trail(visit: TheVisit) -> Response:
    return visit.page("audit.html", page=audit.list_audit(visit.lab, visit.paging()))


@router.get("/users", openapi_extra=open_to("admin"))
def list_users(visit: TheVisit) -> Response:
    return visit.page("users.html", page=users.list_users(visit.lab, visit.paging()), form=_NEW_USER)


@router.post("/users", openapi_extra=open_to("admin"))
def create_user(visit: TheVisit) -> Response:
    def action() -> Response:
        users.create_user(visit.lab, visit.actor, as_request(UserRequest, _NEW_USER, read(_NEW_USER, visit.form)))
        return go(address("users"), "saved")

    return visit.attempt(action, lambda: list_users(visit))


@router.get("/users/{user_id}", openapi_extra=open_to("admin"))
def user(visit: TheVisit, user_id: PathId) -> Response:
    shown = users.get_user(visit.lab, user_id)
    return visit.page("user.html", user=shown, form=_USER, stored=_stored(shown), mail=mail_section(visit, shown))


@router.post("/users/{user_id}", openapi_extra=open_to("admin"))
def change_user(visit: TheVisit, user_id: PathId) -> Response:
    def save(stored: Stored) -> Response:
        change = as_request(UserChange, _USER, {"disabled": False, **read(_USER, visit.form)})
        users.change_user(visit.lab, visit.actor, user_id, change, stored.etag)
        return go(address("users"), "saved")

    return save_edit(visit, lambda: _stored(users.get_user(visit.lab, user_id)), save, lambda: user(visit, user_id))


def _stored(shown: User) -> Stored:
    return Stored(_USER, vars(shown), shown.etag)


@router.get("/keys", openapi_extra=open_to("admin"))
def list_keys(visit: TheVisit) -> Response:
    return _keys(visit)


@router.post("/keys", openapi_extra=open_to("admin"))
def create_key(visit: TheVisit) -> Response:
    def action() -> Response:
        request = as_request(KeyRequest, _NEW_KEY, read(_NEW_KEY, visit.form))
        return _keys(visit, keys.create_key(visit.lab, visit.actor, request))

    return visit.attempt(action, lambda: _keys(visit))


@router.post("/keys/{key_id}/revoke", openapi_extra=open_to("admin"))
def revoke_key(visit: TheVisit, key_id: PathId) -> Response:
    keys.revoke_key(visit.lab, visit.actor, key_id)
    return go(address("keys"), "saved")


def _keys(visit: Visit, new: NewKey | None = None) -> Response:
    return visit.page("keys.html", page=keys.list_keys(visit.lab, visit.paging()), form=_NEW_KEY, new=new)
