"""Lets requests that arrive together share one database query.

A request is only ever answered by a query that began after it arrived, so no answer is staler than its own would be.
"""

import asyncio
from collections.abc import Callable, Sequence
from contextvars import Context, copy_context
from typing import Any, TypeVar

from app.errors import Unavailable
from app.lab.common.context import Lab

Q = TypeVar("Q")
A = TypeVar("A")
Fetch = Callable[[Lab, Sequence[Q]], Sequence[A]]
"""Gives one answer for each question, in order."""

_Line = tuple[asyncio.AbstractEventLoop, Fetch[Any, Any], Lab]
_waiting: dict[_Line, list[tuple[Any, asyncio.Future[Any], Context]]] = {}
_serving: dict[_Line, asyncio.Task[None]] = {}  # the loop itself holds a task only weakly


def batched(fetch: Fetch[Q, A | Exception], lab: Lab, question: Q) -> asyncio.Future[A]:
    """Give `fetch(lab, [question])[0]`, run in a thread once for all the callers that are waiting.

    An answer that is an exception is raised. `fetch` sees the first caller's context variables, such as its request id.
    """
    loop = asyncio.get_running_loop()
    line, answer = (loop, fetch, lab), loop.create_future()
    _waiting.setdefault(line, []).append((question, answer, copy_context()))
    if line not in _serving:
        _serving[line] = loop.create_task(_serve(line))
    return answer


async def _serve(line: _Line) -> None:
    loop, fetch, lab = line
    try:
        while askers := _waiting.pop(line, None):
            questions, futures, contexts = zip(*askers, strict=True)
            try:
                answers = await loop.run_in_executor(None, contexts[0].run, _answers, fetch, lab, list(questions))
            except RuntimeError as no_thread:
                answers = [no_thread] * len(questions)
            for future, answer in zip(futures, answers, strict=True):
                if not future.cancelled():
                    (future.set_exception if isinstance(answer, Exception) else future.set_result)(answer)
            # The replies go out, and the requests that came meanwhile are read, before the thread wants the GIL again.
            for _ in range(3):
                await asyncio.sleep(0)
    finally:
        del _serving[line]


def _answers(fetch: Fetch[Q, A], lab: Lab, questions: Sequence[Q]) -> Sequence[A | Exception]:
    try:
        return fetch(lab, questions)
    except Exception as error:
        if isinstance(error, Unavailable) or len(questions) == 1:
            return [error] * len(questions)
    # A fault that one question brings out must not fail the others.
    return [_answers(fetch, lab, [each])[0] for each in questions]
