"""Building blocks for checked input and for frozen records, shared by every layer."""

import ast
import inspect
import re
import sys
from dataclasses import dataclass
from functools import cache
from itertools import pairwise
from typing import Annotated, ClassVar

from pydantic import AfterValidator, BaseModel, ConfigDict, Field, GetJsonSchemaHandler, StringConstraints
from pydantic.json_schema import JsonSchemaValue
from pydantic_core import CoreSchema

from app.i18n import Message
from app.names import tidy_label

# Fourth powers and their ratios stay inside the range of a double between these magnitudes.
LARGEST = 1e30
SMALLEST = 1e-30
MAX_VALUES = 1_000_000
MAX_LABEL = 200

_UNSTORABLE = re.compile("[\x00\ud800-\udfff]")


def _not_tiny(number: float) -> float:
    if 0 < abs(number) < SMALLEST:
        raise ValueError(f"a number must be 0 or at least {SMALLEST:g} in size")
    return number


def _storable(text: str) -> str:
    if _UNSTORABLE.search(text):
        raise ValueError("text must not hold NUL or an unpaired surrogate")
    return text


def _tidied(text: str) -> str:
    if not 0 < len(name := tidy_label(text)) <= MAX_LABEL:
        raise ValueError(f"a name must have 1 to {MAX_LABEL} visible characters")
    return name


Number = Annotated[float, Field(strict=True, allow_inf_nan=False, ge=-LARGEST, le=LARGEST), AfterValidator(_not_tiny)]
NonNegative = Annotated[float, Field(strict=True, allow_inf_nan=False, ge=0, le=LARGEST), AfterValidator(_not_tiny)]
Positive = Annotated[float, Field(strict=True, allow_inf_nan=False, ge=SMALLEST, le=LARGEST)]
Probability = Annotated[float, Field(strict=True, allow_inf_nan=False, gt=0, lt=1)]
Count = Annotated[int, Field(strict=True, ge=1, le=1_000_000_000)]
Numbers = Annotated[list[Number], Field(max_length=MAX_VALUES, fail_fast=True)]
Groups = Annotated[list[Numbers], Field(max_length=MAX_VALUES, fail_fast=True)]
Verbatim = Annotated[
    str, StringConstraints(strip_whitespace=True, min_length=1, max_length=MAX_LABEL), AfterValidator(_storable)
]
"""A short text that another system must get back as it is, such as a pattern of file names."""
Label = Annotated[Verbatim, AfterValidator(_tidied)]
"""A name, spelled as an import would store it."""
Text = Annotated[
    str, StringConstraints(strip_whitespace=True, min_length=1, max_length=4000), AfterValidator(_storable)
]


class Strict(BaseModel):
    """Input that refuses unknown fields. A docstring under a field becomes its description in OpenAPI."""

    model_config = ConfigDict(extra="forbid", frozen=True, use_attribute_docstrings=True)


class Record:
    """Base of the frozen dataclasses that go out as JSON. A docstring under a field describes it in OpenAPI."""

    __pydantic_config__: ClassVar[ConfigDict] = ConfigDict(json_schema_serialization_defaults_required=True)

    @classmethod
    def __get_pydantic_json_schema__(cls, schema: CoreSchema, handler: GetJsonSchemaHandler) -> JsonSchemaValue:
        # Pydantic's use_attribute_docstrings would parse a record's whole module again for each route that returns it,
        # which adds seconds to every start.
        described = handler(schema)
        properties = handler.resolve_ref_schema(described).get("properties", {})
        for name, docstring in _field_docstrings(cls.__module__).get(cls.__name__, {}).items():
            if name in properties:
                properties[name].setdefault("description", docstring)
        return described


@cache
def _field_docstrings(module: str) -> dict[str, dict[str, str]]:
    """Return the docstring under each field, by class and field."""
    found: dict[str, dict[str, str]] = {}
    for node in ast.parse(inspect.getsource(sys.modules[module])).body:
        if isinstance(node, ast.ClassDef):
            for pair in pairwise(node.body):
                match pair:
                    case ast.AnnAssign(target=ast.Name(id=name)), ast.Expr(value=ast.Constant(value=str(docstring))):
                        found.setdefault(node.name, {})[name] = inspect.cleandoc(docstring)
    return found


@dataclass(frozen=True)
class Notice(Record):
    """A warning: a stable code for programs and a sentence for people."""

    code: str
    message: Message
