"""The one error family. Edges turn these into HTTP statuses, pages or exit codes."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Self

from app.i18n import Message


@dataclass(frozen=True)
class Problem:
    """One cause of a refusal. `row` is the one that a person sees in the file, counted from 1."""

    code: str
    message: Message
    row: int | None = None
    column: str | None = None
    sheet: str | None = None


class TopdownError(Exception):
    """A refusal that names its causes."""

    def __init__(
        self, code: str, message: Message, row: int | None = None, column: str | None = None, sheet: str | None = None
    ) -> None:
        super().__init__(code, message, row, column, sheet)
        self.problems: tuple[Problem, ...] = (Problem(code, message, row, column, sheet),)

    @classmethod
    def of(cls, problems: Sequence[Problem]) -> Self:
        """An error with several causes."""
        error = cls(problems[0].code, problems[0].message)
        error.problems = tuple(problems)
        return error

    @property
    def code(self) -> str:
        return self.problems[0].code

    def __str__(self) -> str:
        return str(self.problems[0].message)


class InvalidInput(TopdownError, ValueError):
    """The data or options cannot give a sound answer."""


class TooLarge(TopdownError):
    """The input is past a stated limit."""


class NotFound(TopdownError):
    """The named thing does not exist."""


class Conflict(TopdownError):
    """The request does not fit what is stored now."""


class Unauthenticated(TopdownError):
    """The caller has shown no valid key or login."""


class Forbidden(TopdownError):
    """The caller may not do this."""


class Unavailable(TopdownError):
    """The store cannot answer now; the same request may succeed later."""
