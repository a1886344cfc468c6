"""The route class that checks the caller, the parameters' names and the body's size before anything is parsed."""

from collections.abc import Callable, Coroutine, Mapping, Sequence
from typing import Any

from fastapi import APIRouter, Request, Response
from fastapi.dependencies.models import Dependant
from fastapi.dependencies.utils import get_flat_params, get_validation_alias
from fastapi.params import Header, Path
from fastapi.routing import APIRoute

from app.api import PREFIX
from app.api.auth import authenticate
from app.api.bodies import with_json_body
from app.errors import InvalidInput
from app.i18n import msg
from app.lab.common.context import Actor, Role


def needs(
    role: Role, *, body: Any = None, params: Mapping[str, Any] | None = None, after: Sequence[str] = (), **extra: Any
) -> dict[str, Any]:
    """A route's `openapi_extra`: the least role that may call it, and an example that works on the demo's data.

    `params` gives path and query values; `key` and ids have defaults. `after` names the routes (by their function)
    whose examples must be run first.
    """
    return {"x-role": role, "x-example": {"body": body, "params": dict(params or {}), "after": list(after)}, **extra}


class GuardedRoute(APIRoute):
    def get_route_handler(self) -> Callable[[Request], Coroutine[Any, Any, Response]]:
        handle = super().get_route_handler()
        self._role: Role = (self.openapi_extra or {})["x-role"]  # a route that names no role fails at start-up
        self._known = _query_names(self.dependant)
        takes_json = self.body_field is not None

        async def guarded(request: Request) -> Response:
            self.admit(request, await authenticate(request))
            if takes_json:
                request = await with_json_body(request, request.app.state.lab.settings.max_json_mb)
            return await handle(request)

        return guarded

    def admit(self, request: Request, actor: Actor) -> None:
        """Note who is calling, and refuse a role that is too low or a parameter that the route does not take."""
        request.state.actor = actor
        actor.require(self._role)
        _check_names([name for name, _ in request.query_params.multi_items()], self._known)


def api_router(tag: str, prefix: str = PREFIX, route_class: type[GuardedRoute] = GuardedRoute) -> APIRouter:
    return APIRouter(
        prefix=prefix, tags=[tag], route_class=route_class, generate_unique_id_function=lambda route: route.name
    )


def _query_names(dependant: Dependant) -> set[str]:
    fields = get_flat_params(dependant)
    return {get_validation_alias(field) for field in fields if not isinstance(field.field_info, Path | Header)}


def _check_names(names: list[str], known: set[str]) -> None:
    """Refuse unknown and repeated parameter names.

    A misspelt or repeated parameter would otherwise be ignored, and the answer be to another question.
    """
    for position, name in enumerate(names):
        if name not in known:
            message = msg("{field} is not a known field. Check its spelling.", field=name[:80])
            raise InvalidInput("unknown_field", message, column=name[:80])
        if name in names[:position]:
            raise InvalidInput("repeated_field", msg("{field} is given twice.", field=name), column=name)
