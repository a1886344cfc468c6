"""The limit on reading large budgets at many results in one request."""

from app.errors import InvalidInput
from app.i18n import msg


def require_affordable(work: int, results: int, most: int, column: str | None = None) -> None:
    """Refuse `work` above `most`. It is the size of a budget, added up over every reading that the results need."""
    if work > most:
        message = msg(
            "The budget is too large for {results:,} results at once: its size times their number is {work:,}, and "
            "may be {limit:,}. Ask for at most {fewer:,}.",
            results=results,
            work=work,
            limit=most,
            fewer=results * most // work,
        )
        raise InvalidInput("too_much_work", message, column=column)
