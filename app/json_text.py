"""Parses JSON that a user sent, and names the cause where it cannot."""

import json
from collections import Counter
from typing import Any

from app.errors import InvalidInput
from app.i18n import msg, quoted


def parse_json(text: str | bytes, what: str, column: str | None = None) -> Any:
    """The value of the text. `what` names it in a refusal. A key that is given twice is refused, not overwritten."""
    try:
        return json.loads(text, object_pairs_hook=_without_repeats)
    except InvalidInput:
        raise
    except json.JSONDecodeError as error:
        message = msg(
            "{what} is not valid JSON: {reason} at line {line}, character {character}.",
            what=what,
            reason=quoted(error.msg, "reasons"),
            line=error.lineno,
            character=error.colno,
        )
    except (ValueError, RecursionError):
        message = msg("{what} is not UTF-8 JSON, is nested too deeply, or has a number that is too long.", what=what)
    raise InvalidInput("invalid_json", message, column=column)


def _without_repeats(pairs: list[tuple[str, Any]]) -> dict[str, Any]:
    fields = dict(pairs)
    if len(fields) < len(pairs):
        name = Counter(name for name, _ in pairs).most_common(1)[0][0][:80]
        raise InvalidInput("repeated_field", msg("{field} is given twice.", field=name), column=name)
    return fields
