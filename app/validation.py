"""Turns pydantic's validation errors into problems that name the field and the cause."""

import re
from collections.abc import Iterable, Mapping
from itertools import islice
from typing import Any, TypeVar

from pydantic import BaseModel, ValidationError

from app.errors import InvalidInput, Problem, TopdownError
from app.i18n import Message, msg, quoted

ModelT = TypeVar("ModelT", bound=BaseModel)

MAX_PROBLEMS = 50

_TYPE_NAME = re.compile(r"constrained-|(function-\w+|list|literal)\[")
"""The steps that pydantic adds to a path for each member of a union."""


def checked(model: type[ModelT], data: Mapping[str, Any]) -> ModelT:
    try:
        return model.model_validate(data)
    except ValidationError as error:
        raise refusal(error.errors()) from None


def refusal(errors: Iterable[Mapping[str, Any]]) -> InvalidInput:
    """Turn pydantic's errors into one `InvalidInput`.

    Where a field may be of several types, the types that the value is not go unmentioned if it has one of them.
    """
    found = list(islice(errors, MAX_PROBLEMS))
    typed = {_path(error) for error in found if not error["type"].endswith("_type")}
    return InvalidInput.of([_problem(e) for e in found if not (e["type"].endswith("_type") and _path(e) in typed)])


def reason_of(error: Mapping[str, Any]) -> Message:
    """Return pydantic's own words for an error, or those of the validator that raised it."""
    return quoted(error["msg"].removeprefix("Value error, "), "reasons")


def _path(error: Mapping[str, Any]) -> str:
    return ".".join(str(part)[:80] for part in error["loc"] if not _TYPE_NAME.match(str(part)))


def _problem(error: Mapping[str, Any]) -> Problem:
    context = error.get("ctx", {})
    if isinstance(cause := context.get("error"), TopdownError):
        return cause.problems[0]
    column = _path(error) or None
    field = column or msg("The request")
    match error["type"]:
        case "extra_forbidden":
            code, message = "unknown_field", msg("{field} is not a known field. Check its spelling.", field=field)
        case "missing":
            code, message = "missing_field", msg("{field} is required.", field=field)
        case "float_type" | "float_parsing" | "finite_number":
            code, message = "not_a_number", msg("{field} must be a finite number.", field=field)
        case "int_type" | "int_parsing" | "int_from_float":
            code, message = "not_a_number", msg("{field} must be a whole number.", field=field)
        case "greater_than":
            code, message = "out_of_range", msg("{field} must be above {limit:g}.", field=field, limit=context["gt"])
        case "greater_than_equal":
            code, message = "out_of_range", msg("{field} must be at least {limit:g}.", field=field, limit=context["ge"])
        case "less_than":
            code, message = "out_of_range", msg("{field} must be below {limit:g}.", field=field, limit=context["lt"])
        case "less_than_equal":
            code, message = "out_of_range", msg("{field} must be at most {limit:g}.", field=field, limit=context["le"])
        case "too_short":
            least = context["min_length"]
            code, message = "invalid_value", msg("{field} needs more entries: at least {n}.", field=field, n=least)
        case "literal_error":
            choices = quoted(context["expected"], "reasons")
            code, message = "invalid_value", msg("{field} must be {choices}.", field=field, choices=choices)
        case _:
            code, message = (
                "invalid_value",
                msg("{field} is not valid: {reason}.", field=field, reason=reason_of(error)),
            )
    return Problem(code, message, column=column)
