"""How stored results become the points of a control chart."""

from typing import Any

import numpy as np

from app.i18n import msg
from app.lab.calculations._rows import labelled, names, replicate_groups, values_by
from app.lab.calculations._samples import name_of, only_one
from app.lab.calculations.declaration import SAMPLE, StoredRows
from app.schema import Notice
from app.stats._arrays import GroupSums
from app.stats.observations import Observations

_SUBGROUP_CHARTS = ("xbar_r", "xbar_s", "range")


def chart_fields(rows: StoredRows) -> dict[str, Any]:
    """The individuals chart plots results; the other charts, and any with `group_by`, have one point for each group."""
    options = {name: option for name, option in rows.options.items() if option is not None}
    chart = options.get("chart", "individuals")
    if chart == "range" and (rows.observations.labels("kind") == "replicate").all():
        return {"groups": replicate_groups(rows, by_default=("run",))}
    observations = labelled(rows)
    if "center" in options or "sd" in options:
        only_one(observations, "kind", "material")
    if "sd" not in options:
        observations = _chartable(observations, rows)

    by_result = chart == "individuals" and not rows.group_by
    point = np.arange(len(observations)) if by_result else observations.codes(*SAMPLE, *(rows.group_by or ("run",)))
    first = np.unique(point, return_index=True)[1]
    fields: dict[str, Any] = {}
    if chart in _SUBGROUP_CHARTS or options.get("sigma") in ("range", "mean_sd", "pooled"):
        fields["groups"] = values_by(observations.values, point)
    else:
        fields["values"] = GroupSums.by_code(observations.values, point).means.tolist()
    if rows.group_by in ((), ("run",)):
        fields["runs"] = observations.runs[first].tolist()
    labels = _level_names(observations.split(*SAMPLE))
    return fields | {"levels": [labels[code] for code in observations.codes(*SAMPLE)[first].tolist()]}


def _chartable(observations: Observations, rows: StoredRows) -> Observations:
    """Without the levels, such as a lot just begun, that cannot give limits while others can."""
    parts = observations.split(*SAMPLE)
    usable = np.array([np.ptp(part.values) > 0 and np.ptp(part.runs) > 0 for part in parts])
    if usable.all() or not usable.any():
        return observations
    left_out = [name for name, kept in zip(_level_names(parts), usable, strict=True) if not kept]
    message = msg("Left out, since one run or equal results give no limits: {names}.", names=names(left_out))
    rows.warnings.append(Notice("no_limits", message))
    return observations.where(usable[observations.codes(*SAMPLE)])


def _level_names(parts: list[Observations]) -> list[str]:
    labels = [(name_of(part, "material", "lot") or "–")[:190] for part in parts]
    return labels if len(set(labels)) == len(labels) else [f"{n}: {label}" for n, label in enumerate(labels, 1)]
