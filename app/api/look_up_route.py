"""The route class of the U look-up, which a LIMS calls for every result that it reports.

A look-up costs less than FastAPI's handling of one request. So those that arrive together go to one thread, which takes
all of them through each step in turn: two queries serve them all, and the processor's caches stay warm.
"""

from collections.abc import Sequence
from functools import cached_property
from typing import Any

from fastapi import Request, Response
from fastapi.exceptions import RequestValidationError
from pydantic import TypeAdapter
from starlette.concurrency import run_in_threadpool
from starlette.types import Receive, Scope, Send

from app.api.auth import identify_each
from app.api.batching import batched
from app.api.guard import GuardedRoute
from app.errors import TopdownError
from app.lab.common.context import Actor, Lab
from app.lab.lookup.lookup import Query, Question, questions_of
from app.lab.lookup.statement import Uncertainty

_BRIEF = 100
"""The work on a budget up to which an answer may keep the others waiting."""
_REPLY = TypeAdapter(Uncertainty)


class LookUpRoute(GuardedRoute):
    """Its endpoint declares single values of the path and the query, and makes a `Query` of those that are given."""

    async def handle(self, scope: Scope, receive: Receive, send: Send) -> None:
        if scope["method"] != "GET":
            return await super().handle(scope, receive, send)
        answer: Uncertainty | Question = await batched(self._answers, scope["app"].state.lab, Request(scope))
        if isinstance(answer, Question):
            answer = await run_in_threadpool(answer.answer)
        await Response(_REPLY.dump_json(answer), media_type="application/json")(scope, receive, send)

    def _answers(self, lab: Lab, requests: Sequence[Request]) -> list[Uncertainty | Question | Exception]:
        queries = [self._query(*each) for each in zip(requests, identify_each(lab, requests), strict=True)]
        questions = iter(questions_of(lab, [each for each in queries if isinstance(each, Query)]))
        return [_if_brief(next(questions)) if isinstance(each, Query) else each for each in queries]

    def _query(self, request: Request, caller: Actor | TopdownError) -> Query | Exception:
        if isinstance(caller, TopdownError):
            return caller
        try:
            self.admit(request, caller)
            query: Query = self.endpoint(**self._arguments(request))
        except (TopdownError, RequestValidationError) as refusal:
            return refusal
        return query

    def _arguments(self, request: Request) -> dict[str, object]:
        """Check the parameters by FastAPI's own fields, so that they are refused as on any other route."""
        given, arguments, errors = dict(request.query_params.multi_items()) | request.path_params, {}, []
        for name, field, is_required in self._parameters:
            if name in given:
                arguments[name], faults = field.validate(given[name], loc=("parameter", name))
                errors += faults
            elif is_required:
                errors.append({"type": "missing", "loc": ("parameter", name)})
        if errors:
            raise RequestValidationError(errors)
        return arguments

    @cached_property
    def _parameters(self) -> list[tuple[str, Any, bool]]:
        fields = (*self.dependant.path_params, *self.dependant.query_params)
        return [(field.name, field, field.field_info.is_required()) for field in fields]


def _if_brief(question: Question | TopdownError) -> Uncertainty | Question | TopdownError:
    try:
        return question.answer() if isinstance(question, Question) and question.work <= _BRIEF else question
    except TopdownError as refusal:
        return refusal
