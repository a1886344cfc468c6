from dataclasses import dataclass
from typing import Annotated, Any, Literal

import pandas as pd
from pydantic import BeforeValidator, Field

from app.errors import InvalidInput
from app.i18n import msg
from app.lab.calculations.declaration import SAMPLE, Calculation, FromStore, StoredRows
from app.names import tidy_label
from app.schema import Count, Label, Numbers, Probability, Strict
from app.stats.interlab import Cell, Indicators, LabPairTest, LabTest
from app.stats.interlab_study import MAX_LEVELS, Exclusion, InterlabStudy, interlab_study
from app.stats.level_model import Form
from app.stats.observations import Observations

_MAX_LABS = 10_000
_ONLY_LEVEL = "1"


def _distinct_names(named: Any) -> Any:
    """Labels are tidied, so one of two keys that look the same would be lost."""
    if isinstance(named, dict) and len({tidy_label(str(name)) for name in named}) < len(named):
        raise ValueError("two names differ only by spaces or the width of their characters")
    return named


_Labs = Annotated[dict[Label, Numbers], Field(max_length=_MAX_LABS), BeforeValidator(_distinct_names)]
_Levels = Annotated[dict[Label, _Labs], Field(max_length=MAX_LEVELS), BeforeValidator(_distinct_names)]


class ExcludedResults(Strict):
    lab: Label
    level: Label | None = None
    """Every level if left out."""
    replicate: Count | None = None
    """The position of one result in its cell, counted from 1; the whole cell if left out."""


class InterlabRequest(Strict):
    """An interlaboratory study by ISO 5725-2: repeatability, reproducibility, their limits, and the Cochran, Grubbs
    and Mandel statistics. Give `labs` for one level, or `levels`. Tests only flag; `exclude` removes."""

    labs: _Labs | None = None
    """Each laboratory's results on one material."""
    levels: _Levels | None = None
    """The same for each of several materials."""
    exclude: Annotated[tuple[Label | ExcludedResults, ...], Field(max_length=_MAX_LABS)] = ()
    """Laboratories by name, or single cells or results."""
    model: Form | Literal["auto"] = "auto"
    """The form of precision against level, as in `level-model`."""
    confidence: Probability = 0.95


@dataclass(frozen=True, kw_only=True)
class InterlabReply(InterlabStudy):
    """`levels` holds each level's figures. Those of a study with one level are repeated at the top."""

    labs: int | None = None
    n: int | None = None
    mean: float | None = None
    s_repeatability: float | None = None
    s_between_labs: float | None = None
    s_reproducibility: float | None = None
    df_repeatability: int | None = None
    df_reproducibility: float | None = None
    s_repeatability_interval: tuple[float, float] | None = None
    s_reproducibility_interval: tuple[float, float] | None = None
    rsd_repeatability_pct: float | None = None
    rsd_reproducibility_pct: float | None = None
    repeatability_limit: float | None = None
    reproducibility_limit: float | None = None
    cochran: LabTest | None = None
    grubbs_high: LabTest | None = None
    grubbs_low: LabTest | None = None
    double_grubbs_high: LabPairTest | None = None
    double_grubbs_low: LabPairTest | None = None
    mandel_h: dict[str, float | None] | None = None
    mandel_k: dict[str, float | None] | None = None
    mandel_h_indicators: Indicators | None = None
    mandel_k_indicators: Indicators | None = None
    cells: tuple[Cell, ...] | None = None


def _run(request: InterlabRequest) -> InterlabReply:
    if (request.labs is None) == (request.levels is None):
        raise InvalidInput("conflicting_options", msg("Give either labs or levels."))
    study = interlab_study(
        {_ONLY_LEVEL: request.labs or {}} if request.levels is None else request.levels,
        exclude=[item if isinstance(item, str) else Exclusion(**dict(item)) for item in request.exclude],
        model=request.model,
        confidence=request.confidence,
    )
    only = vars(study.levels[0]) if len(study.levels) == 1 else {}
    return InterlabReply(**{name: value for name, value in only.items() if name != "level"} | vars(study))


def _build(rows: StoredRows) -> dict[str, Any]:
    """Each material and lot is a level, and `group_by` tells the laboratories apart."""
    data, factors = rows.observations, rows.group_by or ("lab",)
    for name in factors:
        if name != "run" and pd.isna(data.labels(name)).any():
            message = msg("Every result needs a label for the factor {name!r}.", name=name)
            raise InvalidInput("missing_label", message, column=name)
    if data.codes(*SAMPLE).max() >= MAX_LEVELS or data.codes(*factors).max() >= _MAX_LABS:
        message = msg("A study takes up to {levels} levels and {labs} laboratories.", levels=MAX_LEVELS, labs=_MAX_LABS)
        raise InvalidInput("bad_levels", message, column="select")
    apart = ["material", *(["lot"] if data.codes(*SAMPLE).max() > data.codes("material").max() else [])]
    levels = _named(data.split(*SAMPLE), apart)
    return {
        "levels": {
            level: {lab: cell.values.tolist() for lab, cell in _named(part.split(*factors), list(factors)).items()}
            for level, part in levels.items()
        },
        **({"model": "constant"} if rows.scale == "interval" and len(levels) > 1 else {}),
    }


def _named(parts: list[Observations], factors: list[str]) -> dict[str, Observations]:
    """Name each part by its labels. One without labels, or with those of an earlier part, gets its position too."""
    named: dict[str, Observations] = {}
    for position, part in enumerate(parts, start=1):
        labels = [part.labels(factor)[0] for factor in factors]
        name = " / ".join(str(label) for label in labels if label is not None) or str(position)
        while name in named:
            name = f"{name} ({position})"
        named[name] = part
    return named


INTERLAB = Calculation(
    name="interlab",
    title="Interlaboratory precision study (ISO 5725-2)",
    request=InterlabRequest,
    result=InterlabReply,
    run=_run,
    example={"labs": {"A": [10.1, 10.3], "B": [9.7, 9.8], "C": [10.6, 10.4], "D": [10.0, 10.3], "E": [9.9, 10.0]}},
    stored=FromStore(
        build=_build,
        data_fields=("labs", "levels"),
        kinds=("interlab",),
        group_by=("lab",),
        example_method="polyester",
    ),
)
