from typing import Any

from app.lab.calculations._series import independent
from app.lab.calculations.declaration import Calculation, FromStore, StoredRows
from app.schema import Numbers, Strict
from app.stats._arrays import GroupSums
from app.stats.normality import Normality, normality


class NormalityRequest(Strict):
    """Anderson–Darling tests of normality and independence. On stored data each run counts once, by its mean."""

    values: Numbers
    """In time order."""


def _build(rows: StoredRows) -> dict[str, Any]:
    observations = rows.one_sample()
    means = GroupSums.by_code(observations.values, observations.codes("material", "lot", "run")).means
    return {"values": independent(rows, means, observations.values) if means.size > 1 else observations.values.tolist()}


NORMALITY = Calculation(
    name="normality",
    title="Normality and independence of a series",
    request=NormalityRequest,
    result=Normality,
    run=lambda request: normality(request.values),
    example={"values": [5.7, 5.5, 5.6, 5.5, 5.6, 6.2, 6.3, 6.1, 6.3, 5.8, 5.7, 5.9, 6.0, 6.2, 6.1, 6.0]},
    stored=FromStore(
        build=_build,
        data_fields=("values",),
        kinds=("control", "crm", "replicate", "recovery", "interlab"),
        example_method="shrinkage",
    ),
)
