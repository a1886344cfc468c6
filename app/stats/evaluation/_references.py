"""Results on reference materials, PT items and spiked samples, each set against its reference value."""

import math
from dataclasses import dataclass

import numpy as np

from app.schema import Notice
from app.stats._arrays import Codes, Floats
from app.stats.evaluation._rows import Rows
from app.stats.evaluation.results import BiasSource
from app.stats.observations import Observations
from app.stats.reference_results import ReferenceResults, reference_results

BIAS_SOURCES: tuple[BiasSource, ...] = ("crm", "pt", "recovery")
"""In order of preference."""


@dataclass(frozen=True)
class Reference:
    """One reference material, one PT round, or one run of a recovery experiment."""

    source: BiasSource
    material: str | None
    positions: Codes
    weights: Floats
    """Of each result in `mean`: runs count alike, however many replicates they hold."""
    run_means: Floats
    mean: float
    value: float
    u_value: float | None
    unspiked: float
    s_round: float | None
    """The standard deviation of a round's participants."""
    sigma_pt: float | None
    labs: float | None

    @property
    def bias(self) -> float:
        return self.mean - self.value


def references_of(rows: Rows) -> tuple[list[Reference], list[Notice]]:
    positions = np.sort(np.concatenate([rows.of_kind(kind) for kind in BIAS_SOURCES]))
    if not positions.size:
        return [], []
    columns = {name: column[positions] for name, column in rows.observations.columns.items()}
    parts, notices = reference_results(Observations(columns | {"id": positions}))
    return [reference for part in parts for reference in _references(rows, part)], notices


def _references(rows: Rows, part: ReferenceResults) -> list[Reference]:
    source, positions, found = part.rows.labels("kind")[0], part.rows.columns["id"], part.found
    u_value, labs, s_pct = part.stated("u_reference"), part.stated("labs"), part.stated("s_reference_pct")
    s_round = s_pct * abs(part.reference) / 100 if s_pct else None
    if u_value is None and s_round and labs:
        u_value = (1.25 if part.stated("robust") else 1) * s_round / math.sqrt(labs)
    sigma_pt, everything = part.stated("sigma_pt"), np.arange(positions.size)
    references = []
    for chosen in rows.grouped(positions, "run").split(everything) if source == "recovery" else [everything]:
        runs = rows.grouped(positions[chosen], "run")
        means = runs.means(found[chosen])
        references.append(
            Reference(
                source=source,
                material=part.material,
                positions=positions[chosen],
                weights=1 / (runs.counts[runs.codes] * len(runs)),
                run_means=means,
                mean=float(means.mean()),
                value=part.reference,
                u_value=u_value,
                unspiked=float((rows.values[positions[chosen]] - found[chosen]).mean()),
                s_round=s_round,
                sigma_pt=sigma_pt,
                labs=labs,
            )
        )
    return references
