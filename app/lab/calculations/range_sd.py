from pydantic import StrictBool

from app.lab.calculations._rows import replicate_groups
from app.lab.calculations.declaration import Calculation, FromStore
from app.schema import Count, Groups, Strict
from app.stats.range_sd import Coefficients, Pooling, RangeSd, range_sd


class RangeRequest(Strict):
    """A standard deviation from the range of each group: R/d₂."""

    groups: Groups
    coefficients: Coefficients = "exact"
    """`table` takes the rounded coefficients of JJF 1059.1, for groups of 2 to 9."""
    pooling: Pooling = "mean"
    """Average the groups' estimates, or their squares."""
    relative: StrictBool = False
    """Take each range as a percentage of its group's mean."""
    replicates: Count = 1
    """The number of results averaged in a reported value."""


RANGE = Calculation(
    name="range",
    title="Standard deviation from ranges",
    request=RangeRequest,
    result=RangeSd,
    run=lambda request: range_sd(**dict(request)),
    example={"groups": [[340, 365, 398, 438]], "coefficients": "table", "replicates": 4},
    stored=FromStore(
        build=lambda rows: {"groups": replicate_groups(rows, by_default=("run",))},
        data_fields=("groups",),
        kinds=("control", "replicate", "crm", "interlab"),
        group_by=(),
        example_method="shrinkage",
    ),
)
