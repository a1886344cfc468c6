"""Saved profiles: the list, with export, import and deletion."""

from pathlib import PurePath

from fastapi import Response

from app.api.params import PathName
from app.errors import InvalidInput
from app.i18n import msg
from app.lab.importing import profiles
from app.lab.importing.option_text import options_from_file
from app.schema import Label, Strict
from app.web.addresses import address
from app.web.forms import Field, Group, as_request, read
from app.web.routing import open_to, page_router
from app.web.visit import TheVisit, go

router = page_router()

_FORM = [
    Group(
        None,
        [
            Field("name", msg("Name of the profile"), hint=msg("If empty, the file's name.")),
            Field("replace", msg("Replace a profile of this name"), "checkbox"),
        ],
    )
]


class _Upload(Strict):
    name: Label
    replace: bool = False


@router.get("/profiles", openapi_extra=open_to("viewer"))
def list_profiles(visit: TheVisit) -> Response:
    return visit.page("imports/profiles.html", page=profiles.list_profiles(visit.lab, visit.paging()), form=_FORM)


@router.post("/profiles", openapi_extra=open_to("analyst", upload=True))
def import_profile(visit: TheVisit) -> Response:
    def action() -> Response:
        data, filename = visit.upload
        if not data:
            raise InvalidInput("no_file", msg("Choose a file that is not empty."))
        upload = as_request(_Upload, _FORM, {"name": PurePath(filename or "").stem} | read(_FORM, visit.form))
        profiles.put_profile(visit.lab, visit.actor, upload.name, options_from_file(data), replace=upload.replace)
        return go(address("profiles"), "profile")

    return visit.attempt(action, lambda: list_profiles(visit))


@router.post("/profiles/{name}/delete", openapi_extra=open_to("analyst"))
def delete_profile(visit: TheVisit, name: PathName) -> Response:
    def action() -> Response:
        profiles.delete_profile(visit.lab, visit.actor, name)
        return go(address("profiles"), "removed")

    return visit.attempt(action, lambda: list_profiles(visit))
