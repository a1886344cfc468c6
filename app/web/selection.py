"""A selection of methods, carried in the address from the overview to the pages that work on it."""

import json
from dataclasses import dataclass
from typing import Any

from fastapi import Response

from app.api.method_filter import filter_from_query
from app.i18n import msg
from app.lab.common.context import Role
from app.lab.common.rows import Paging
from app.lab.methods.groups import MethodFilter
from app.lab.methods.methods import list_methods
from app.web.visit import Visit

_MOST_NAMED = 24


@dataclass(frozen=True)
class Action:
    segments: tuple[str, ...]
    label: str
    role: Role


ACTIONS = (
    Action(("bulk", "recipe"), msg("Set a recipe"), "analyst"),
    Action(("bulk", "limits"), msg("Freeze limits"), "analyst"),
    Action(("bulk", "evaluations"), msg("Evaluate"), "analyst"),
    Action(("approvals",), msg("Approval"), "viewer"),
    Action(("bulk", "reports"), msg("Reports"), "viewer"),
    Action(("bulk", "tags"), msg("Tags"), "analyst"),
    Action(("method-settings",), msg("Settings sheet"), "viewer"),
)


def selection_of(visit: Visit) -> MethodFilter:
    """The methods that were ticked or, if none was, all that the filter finds."""
    if ticked := visit.request.query_params.getlist("ticked"):
        return filter_from_query({"methods": ticked})
    return filter_from_query({name: visit.query.get(name, "").strip() or None for name in MethodFilter.model_fields})


def as_query(chosen: MethodFilter, **changes: object) -> dict[str, Any]:
    """The selection as parameters of an address. A change to None leaves one out."""
    keys = chosen.methods and json.dumps(chosen.methods, ensure_ascii=False, separators=(",", ":"))
    return {name: value for name, value in (chosen.model_dump() | {"methods": keys} | changes).items() if value}


def selection_page(visit: Visit, template: str, **context: Any) -> Response:
    """A page under the selection's heading and tabs."""
    chosen = selection_of(visit)
    first = list_methods(visit.lab, Paging(_MOST_NAMED), chosen)
    return visit.page(
        f"bulk/{template}",
        chosen=chosen,
        query=as_query(chosen),
        named=[method.key for method in first.items],
        counts={status: n for status, n in first.counts.items() if chosen.status in (None, status)},
        actions=ACTIONS,
        **context,
    )
