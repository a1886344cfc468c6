"""What every statistical result carries."""

from dataclasses import dataclass
from typing import Annotated

from pydantic import PlainSerializer

from app.i18n import serialise_citation
from app.schema import Notice, Record
from app.stats._display import as_markdown

Clause = Annotated[str, PlainSerializer(serialise_citation, return_type=str)]
"""English in Python and in the store. JSON for a reader has it in the reader's language."""


@dataclass(frozen=True, kw_only=True)
class Result(Record):
    clause: Clause
    """The standard and clause that the calculation follows."""
    warnings: tuple[Notice, ...] = ()

    def _repr_markdown_(self) -> str:
        return as_markdown(self)
