"""The U look-up. Which evaluation is in force is read from the database every time, so no replica is ever stale.

One result or many, now or in the past: `questions_of` finds what each rests on, and `Question.answer` states its U.
"""

import time
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Annotated, NamedTuple

from app.errors import Conflict, InvalidInput, NotFound, Problem
from app.i18n import msg
from app.ingest.vocabulary.units import convert_one
from app.lab.budgets.work import require_affordable
from app.lab.common.context import Lab
from app.lab.lookup.in_force import Methods
from app.lab.lookup.scales import OR_HALF_GRADE, OR_HALF_GRADE_SCHEMA, HalfGrade
from app.lab.lookup.statement import InForce, Uncertainty, state_uncertainty
from app.lab.observations.selection import Moment
from app.schema import Count, Label, Number, Record, Strict
from app.stats.evaluation.scope import Scope

Refusal = NotFound | Conflict | InvalidInput

_MOST_WORK = 1_000_000
_MOST_SECONDS = 30
"""Of processor time. Solving a budget for a result that it cannot give takes far longer than its size suggests."""


class ScopeQuery(Strict):
    matrix: Label | None = None
    """Of the sample. Where U goes by matrix and none is given, the answer is the widest."""
    instrument: Label | None = None
    """That gave the result. Where U goes by instrument and none is given, the answer is the widest."""

    @property
    def scope(self) -> Scope | None:
        return Scope(self.matrix, self.instrument) if self.matrix or self.instrument else None


class Query(ScopeQuery):
    method: Label
    value: Annotated[Number, OR_HALF_GRADE, OR_HALF_GRADE_SCHEMA]
    """The result. On an ordinal scale, a half grade may be written `4-5` or `4/5`."""
    colonies: Count | None = None
    """On a log scale: the colonies counted on all the plates behind the result. It adds the Poisson term."""
    unit: Label | None = None
    """The unit of `value`, if not the method's. The answer is always in the method's."""
    as_of: Moment | None = None
    """Answer as at this time, for a result reported in the past. A bare date means the end of that day."""


@dataclass(frozen=True, kw_only=True)
class Unanswered(Record):
    method: str
    value: float
    errors: tuple[Problem, ...]


class Question(NamedTuple):
    """A query with all that its answer rests on, and its value in the method's unit. It needs no database."""

    basis: InForce
    value: float
    scope: Scope | None
    colonies: int | None

    @property
    def work(self) -> int:
        """The sizes of the budgets that the answer reads, added up."""
        return self.basis.evaluation.work(self.scope)

    def answer(self) -> Uncertainty:
        return state_uncertainty(*self)


def look_up(lab: Lab, query: Query) -> Uncertainty:
    return _question(Methods(lab, [query.method]), query).answer()


def look_up_many(lab: Lab, queries: Sequence[Query]) -> list[Uncertainty | Unanswered]:
    """One answer for each query, in order. A query that cannot be answered does not stop the others.

    Raises `InvalidInput` if their budgets are too much work for one request.
    """
    questions = questions_of(lab, queries)
    require_affordable(sum(each.work for each in questions if isinstance(each, Question)), len(queries), _MOST_WORK)
    answers, deadline = [], time.thread_time() + _MOST_SECONDS
    for query, question in zip(queries, questions, strict=True):
        if time.thread_time() > deadline:
            message = msg("These look-ups take more than {limit} seconds. Send fewer at once.", limit=_MOST_SECONDS)
            raise InvalidInput("too_much_work", message)
        answers.append(_answer(query, question))
    return answers


def questions_of(lab: Lab, queries: Sequence[Query]) -> list[Question | Refusal]:
    """Each query ready for its answer, or why it has none. All of them share one reading of the methods."""
    methods = Methods(lab, {query.method for query in queries})
    questions: list[Question | Refusal] = []
    for query in queries:
        try:
            questions.append(_question(methods, query))
        except (NotFound, Conflict, InvalidInput) as refusal:
            questions.append(refusal)
    return questions


def _question(methods: Methods, query: Query) -> Question:
    basis, value = methods.in_force(query.method, query.as_of), float(query.value)
    if isinstance(query.value, HalfGrade) and basis.evaluation.scale != "ordinal":
        raise InvalidInput("not_a_number", msg("Only a method on an ordinal scale has half grades."), column="value")
    if query.unit is not None:
        if basis.unit is None:
            raise InvalidInput("unit_mismatch", msg("The method has no unit to convert to."), column="unit")
        value = convert_one(value, query.unit, basis.unit)
    return Question(basis, value, query.scope, query.colonies)


def _answer(query: Query, question: Question | Refusal) -> Uncertainty | Unanswered:
    if isinstance(question, Question):
        try:
            return question.answer()
        except InvalidInput as refusal:
            question = refusal
    return Unanswered(method=query.method, value=float(query.value), errors=question.problems)
