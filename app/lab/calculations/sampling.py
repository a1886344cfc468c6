from typing import Annotated, Any, Literal

from pydantic import Field, StrictBool

from app.errors import InvalidInput
from app.i18n import msg
from app.lab.calculations._rows import labelled
from app.lab.calculations._samples import only_one
from app.lab.calculations.declaration import Calculation, FromStore, StoredRows
from app.schema import Groups, Positive, Strict
from app.stats.sampling import Sampling, sampling

_MAX_TARGETS = 50_000


class SamplingRequest(Strict):
    """Uncertainty from sampling and analysis by the duplicate method: classical or robust, and as a factor.

    On stored data `group_by` names two factors: the target, and the sample within it.
    """

    targets: Annotated[list[Groups], Field(max_length=_MAX_TARGETS, fail_fast=True)]
    """For each target its samples, and for each sample its results."""
    robust: StrictBool = False
    """Needs two samples of each target and two results on each sample."""
    k: Annotated[Positive, Field(le=20)] = 2.0
    scale: Literal["ratio", "interval"] = "ratio"


def _build(rows: StoredRows) -> dict[str, Any]:
    if not len(rows.group_by) == len(set(rows.group_by)) == 2:
        message = msg("group_by must name two factors: the target, and the sample within it.")
        raise InvalidInput("bad_grouping", message, column="group_by")
    target, sample = rows.group_by
    # Two materials are never one target, unless the caller says that they are its samples.
    parts = only_one(labelled(rows), "kind").split(target, *([] if sample == "material" else ["material"]))
    return {"targets": [[group.tolist() for group in part.groups(sample)] for part in parts], "scale": rows.scale}


SAMPLING = Calculation(
    name="sampling",
    title="Uncertainty from sampling (duplicate method)",
    request=SamplingRequest,
    result=Sampling,
    run=lambda request: sampling(**dict(request)),
    example={"targets": [[[180, 182], [191, 188]], [[122, 119], [104, 108]], [[151, 155], [160, 157]]]},
    stored=FromStore(
        build=_build,
        data_fields=("targets", "scale"),
        kinds=("replicate",),
        group_by=("material", "subsample"),
        example_method="sim-soil-zinc",
    ),
)
