from typing import Annotated, Any

import numpy as np
from pydantic import Field

from app.i18n import msg
from app.lab.calculations._rows import labelled, sample_factors, values_by
from app.lab.calculations.declaration import SAMPLE, Calculation, FromStore, StoredRows
from app.schema import MAX_VALUES, Count, Groups, Label, Notice, Probability, Strict
from app.stats.anova import Anova, anova


class AnovaRequest(Strict):
    """One-way analysis of variance: the spread within groups and between them. Groups may differ in size."""

    groups: Groups
    strata: Annotated[list[Label], Field(max_length=MAX_VALUES)] | None = None
    """A label for each group, such as its control lot. Groups are compared only within their stratum."""
    replicates: Count = 1
    """The number of results, of one group, averaged in a reported value."""
    confidence: Probability = 0.95


def _build(rows: StoredRows) -> dict[str, Any]:
    observations = labelled(rows)
    apart = sample_factors(rows)
    groups = observations.codes(*SAMPLE, *rows.by_instrument(rows.group_by))
    strata = np.empty(groups.max() + 1, dtype=np.intp)
    strata[groups] = observations.codes(*apart)
    materials = int(observations.codes(*(factor for factor in apart if factor != "lot")).max()) + 1
    if materials > 1:
        message = msg(
            "{n} materials are analysed each about its own mean and pooled, which assumes that they share one "
            "spread. Choose one with select.",
            n=materials,
        )
        rows.warnings.append(Notice("pooled_materials", message))
    return {"groups": values_by(observations.values, groups), "strata": [str(code) for code in strata.tolist()]}


ANOVA = Calculation(
    name="anova",
    title="One-way analysis of variance",
    request=AnovaRequest,
    result=Anova,
    run=lambda request: anova(**dict(request)),
    example={"groups": [[5.8, 5.6, 5.6], [5.4, 5.4, 5.8], [6.0, 6.2, 6.4], [6.2, 6.4, 6.4]], "replicates": 3},
    stored=FromStore(
        build=_build,
        data_fields=("groups", "strata"),
        kinds=("control", "crm", "interlab", "replicate"),
        group_by=("run",),
        example_method="shrinkage",
    ),
)
