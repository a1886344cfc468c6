from dataclasses import dataclass
from typing import Annotated

from fastapi import Query as QueryParameter
from pydantic import Field

from app.api.guard import api_router, needs
from app.api.look_up_route import LookUpRoute
from app.api.params import ItemsRequest, PathName, TheLab
from app.lab.lookup.lookup import Query, Unanswered, look_up_many
from app.lab.lookup.scales import OR_HALF_GRADE, OR_HALF_GRADE_SCHEMA
from app.lab.lookup.statement import Uncertainty
from app.lab.observations.selection import Moment
from app.schema import Label, Record
from app.validation import checked

_TAG = "Uncertainty of a result"
router, one_result = api_router(_TAG), api_router(_TAG, route_class=LookUpRoute)

MAX_QUERIES = 10_000


class Queries(ItemsRequest):
    """The results to look up U for. A bare list is accepted too."""

    items: Annotated[list[Query], Field(max_length=MAX_QUERIES)]


@dataclass(frozen=True)
class Answers(Record):
    items: list[Uncertainty | Unanswered]


def _option(name: str) -> object:
    return QueryParameter(description=Query.model_fields[name].description)


@one_result.get(
    "/methods/{key}/uncertainty", response_model=Uncertainty, openapi_extra=needs("viewer", params={"value": 5.9})
)
def look_up_uncertainty(
    key: PathName,
    value: Annotated[float, _option("value"), OR_HALF_GRADE, OR_HALF_GRADE_SCHEMA],
    unit: Annotated[Label | None, _option("unit")] = None,
    as_of: Annotated[Moment | None, _option("as_of")] = None,
    matrix: Annotated[Label | None, _option("matrix")] = None,
    instrument: Annotated[Label | None, _option("instrument")] = None,
    colonies: Annotated[int | None, _option("colonies")] = None,
) -> Query:
    """U for one result, from the method's approved evaluation; 409 while there is none."""
    options = {"unit": unit, "as_of": as_of, "matrix": matrix, "instrument": instrument, "colonies": colonies}
    return checked(Query, {"method": key, "value": value, **options})


@router.post(
    "/uncertainty",
    openapi_extra=needs(
        "viewer", body={"items": [{"method": "shrinkage", "value": 5.9}, {"method": "sim-lead", "value": 12}]}
    ),
)
def look_up_in_bulk(lab: TheLab, queries: Queries) -> Answers:
    """One answer for each item, in order. An item that cannot be answered has `errors` in place of figures."""
    return Answers(look_up_many(lab, queries.items))
