from typing import Annotated, Any

from pydantic import Field, StrictBool

from app.errors import InvalidInput
from app.i18n import msg
from app.lab.calculations._rows import replicate_groups
from app.lab.calculations.declaration import Calculation, FromStore, StoredRows
from app.schema import MAX_VALUES, Count, Notice, Number, Probability, Strict
from app.stats.duplicates import Duplicates, Estimator, duplicates

Pair = Annotated[list[Number], Field(min_length=2, max_length=2)]


class DuplicatesRequest(Strict):
    """The standard deviation of one result, from samples that were each measured twice."""

    pairs: Annotated[list[Pair], Field(min_length=1, max_length=MAX_VALUES)]
    estimator: Estimator = "rms"
    """`rms` is √(Σd²/2N), `mean_range` mean|d|/1.128, and `sd_of_differences` s(d)/√2."""
    relative: StrictBool = False
    """Take each difference as a percentage of its pair's absolute mean."""
    replicates: Count = 1
    """The number of results averaged in a reported value."""
    confidence: Probability = 0.95


def _build(rows: StoredRows) -> dict[str, Any]:
    groups = replicate_groups(rows, by_default=("run",))
    pairs = [group for group in groups if len(group) == 2]
    if not pairs:
        message = msg("No group has exactly two results. Change group_by, or use pooled-sd for larger groups.")
        raise InvalidInput("not_pairs", message)
    if len(pairs) < len(groups):
        message = msg(
            "{n} of {total} groups are not pairs and are left out. pooled-sd takes groups of any size.",
            n=len(groups) - len(pairs),
            total=len(groups),
        )
        rows.warnings.append(Notice("not_pairs", message))
    return {"pairs": pairs}


DUPLICATES = Calculation(
    name="duplicates",
    title="Standard deviation from duplicates",
    request=DuplicatesRequest,
    result=Duplicates,
    run=lambda request: duplicates(**dict(request)),
    example={"pairs": [[1.3, 1.3], [1.3, 0.9], [0.57, 0.53], [0.16, 0.26], [0.65, 0.58]], "relative": True},
    stored=FromStore(
        build=_build,
        data_fields=("pairs",),
        kinds=("replicate", "control", "interlab", "crm"),
        group_by=(),
        example_method="pesticide",
        example={"relative": True},
    ),
)
