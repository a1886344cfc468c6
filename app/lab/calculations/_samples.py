"""Telling apart the materials and lots of stored results."""

from app.errors import InvalidInput
from app.i18n import msg
from app.lab.calculations._rows import names
from app.stats.observations import Observations


def only_one(observations: Observations, *factors: str) -> Observations:
    """Refuse results that differ in any of the factors, and name what there is to choose from."""
    for factor in factors:
        found = list(dict.fromkeys(observations.labels(factor)))
        if len(found) > 1:
            message = msg(
                "The results differ in {factor} ({names}). Choose one with select.", factor=factor, names=names(found)
            )
            raise InvalidInput("mixed_materials", message, column=factor)
    return observations


def name_of(part: Observations, *factors: str) -> str | None:
    """The labels of a part's first result."""
    return " / ".join(str(label) for factor in factors if (label := part.labels(factor)[0]) is not None)[:200] or None
