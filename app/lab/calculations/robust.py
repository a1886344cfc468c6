from typing import Annotated, Any

from pydantic import Field

from app.errors import InvalidInput
from app.i18n import msg
from app.lab.calculations._rows import labelled
from app.lab.calculations._samples import only_one
from app.lab.calculations.declaration import Calculation, FromStore, StoredRows
from app.schema import Groups, Numbers, Positive, Strict
from app.stats.robust import Robust, robust, robust_pooled_sd, robust_precision


class RobustRequest(Strict):
    """Location and spread that outliers hardly move: median, MADe, nIQR, and Algorithms A and S of ISO 13528.

    Give `values`, `groups`, or `sds` with `df`. Stored results of several laboratories are grouped by laboratory.
    """

    values: Numbers | None = None
    groups: Groups | None = None
    """Each laboratory's replicates: Algorithm A on their means and Algorithm S on their SDs."""
    sds: Numbers | None = None
    """Standard deviations to pool by Algorithm S."""
    df: Annotated[Positive, Field(ge=1, le=1e6)] | None = None
    """The degrees of freedom of each of `sds`."""


def _run(request: RobustRequest) -> Robust:
    match request.values, request.groups, request.sds, request.df:
        case list(values), None, None, None:
            return robust(values)
        case None, list(groups), None, None:
            return robust_precision(groups)
        case None, None, list(sds), float(df):
            return robust_pooled_sd(sds, df=df)
    raise InvalidInput("conflicting_options", msg("Give values, or groups, or sds with df."))


def _build(rows: StoredRows) -> dict[str, Any]:
    observations = only_one(labelled(rows), *(name for name in ("material", "lot") if name not in rows.group_by))
    factors = rows.group_by or (("lab",) if observations.codes("lab").any() else ())
    if not factors:
        return {"values": observations.values.tolist()}
    groups = observations.groups(*factors)
    if sum(group.size > 1 for group in groups) < 3:
        return {"values": [float(group.mean()) for group in groups]}
    return {"groups": [group.tolist() for group in groups]}


ROBUST = Calculation(
    name="robust",
    title="Robust mean and standard deviation (ISO 13528)",
    request=RobustRequest,
    result=Robust,
    run=_run,
    example={"values": [10.1, 9.8, 10.3, 10.0, 9.9, 10.2, 14.6, 10.1, 9.7, 10.4, 10.0, 9.6]},
    stored=FromStore(
        build=_build,
        data_fields=("values", "groups", "sds", "df"),
        kinds=("interlab", "control", "crm", "replicate"),
        group_by=(),
        example_method="polyester",
    ),
)
