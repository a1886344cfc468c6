from typing import Annotated

from pydantic import Field, StrictBool

from app.errors import InvalidInput
from app.i18n import msg
from app.lab.calculations._rows import replicate_groups
from app.lab.calculations.declaration import Calculation, FromStore
from app.schema import MAX_VALUES, Count, Groups, NonNegative, Number, Probability, Strict
from app.stats.pooled_sd import PooledSd, pooled_sd, pooled_sd_of_summaries


class GroupSummary(Strict):
    n: Count
    s: NonNegative
    mean: Number | None = None
    """Needed for a relative figure."""


class PooledSdRequest(Strict):
    """One standard deviation from several groups, weighted by degrees of freedom. Give `groups` or `summaries`."""

    groups: Groups | None = None
    summaries: Annotated[list[GroupSummary], Field(min_length=1, max_length=MAX_VALUES)] | None = None
    relative: StrictBool = False
    """Pool each group's s as a percentage of its mean."""
    replicates: Count = 1
    """The number of results averaged in a reported value."""
    confidence: Probability = 0.95


def _run(request: PooledSdRequest) -> PooledSd:
    groups, summaries = request.groups, request.summaries
    if groups is not None and summaries is None:
        return pooled_sd(
            groups, relative=request.relative, replicates=request.replicates, confidence=request.confidence
        )
    if groups is not None or summaries is None:
        raise InvalidInput("conflicting_options", msg("Give either groups or summaries."))
    means = [summary.mean for summary in summaries if summary.mean is not None]
    if request.relative and len(means) < len(summaries):
        raise InvalidInput("missing_field", msg("A relative figure needs the mean of each group."), column="summaries")
    return pooled_sd_of_summaries(
        [summary.n for summary in summaries],
        [summary.s for summary in summaries],
        relative_to=means if request.relative else None,
        replicates=request.replicates,
        confidence=request.confidence,
    )


POOLED_SD = Calculation(
    name="pooled-sd",
    title="Pooled standard deviation",
    request=PooledSdRequest,
    result=PooledSd,
    run=_run,
    example={"groups": [[6, 6.5, 7], [6, 5, 5.5], [6.5, 6, 6.5]], "replicates": 3},
    stored=FromStore(
        build=lambda rows: {"groups": replicate_groups(rows, by_default=())},
        data_fields=("groups", "summaries"),
        kinds=("control", "replicate", "crm", "interlab"),
        group_by=(),
        example_method="shrinkage",
        example={"group_by": ["run"]},
    ),
)
