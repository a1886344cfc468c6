from typing import Annotated, Literal

from pydantic import Field

from app.lab.calculations._chart_rows import chart_fields
from app.lab.calculations.declaration import Calculation, FromStore
from app.schema import Count, Label, NonNegative, Number, Positive, Strict
from app.stats.chart_records import Chart, ControlChart
from app.stats.control_chart import control_chart
from app.stats.control_rules import RULE_NAMES, RULE_SETS

MAX_POINTS = 200_000
_PER_POINT = Field(max_length=MAX_POINTS)

Rules = Annotated[
    Label | Annotated[list[Label], Field(max_length=50)],
    Field(description=f"Rules or rule sets, of: {', '.join([*RULE_SETS, *RULE_NAMES])}."),
]


class ControlChartRequest(Strict):
    """A Shewhart, range, EWMA or CUSUM chart, with the points at which its rules fire. `null` is a gap.

    On stored data each material and lot is a level with its own limits, estimated afresh. For the frozen limits,
    see `GET /methods/{key}/charts`.
    """

    chart: Chart = "individuals"
    values: Annotated[list[Number | None], _PER_POINT] | None = None
    """One result for each point, oldest first."""
    groups: Annotated[list[list[Number | None] | None], _PER_POINT] | None = None
    """One subgroup for each point. Sizes may differ."""
    baseline: Count | None = None
    """Estimate the limits from this many points at the start of each level, and not from all."""
    center: Number | Annotated[list[Number], _PER_POINT] | None = None
    """The centre line, or one for each point. On a range chart, the mean range."""
    sd: Positive | Annotated[list[Positive], _PER_POINT] | None = None
    """The standard deviation of one result, or one for each point."""
    sigma: Literal["sd", "moving_range", "range", "mean_sd", "pooled"] | None = None
    """How σ is estimated: between the points (`sd`, `moving_range`) or within subgroups (the others)."""
    rules: Rules | None = None
    levels: Annotated[list[Label], _PER_POINT] | None = None
    """Each point's control material."""
    runs: Annotated[list[Label | Annotated[int, Field(strict=True)]], _PER_POINT] | None = None
    """Each point's run. R_4s and 2_2s compare the results of a run across levels."""
    weight: Annotated[Positive, Field(le=1)] = 0.2
    """EWMA: the weight λ of the newest point."""
    width: Positive = 3.0
    """EWMA: the distance of the limits, in standard errors."""
    slack: NonNegative = 0.5
    """CUSUM: the reference value k, in standard errors."""
    threshold: Positive = 5.0
    """CUSUM: the decision interval h, in standard errors."""


CONTROL_CHART = Calculation(
    name="control-chart",
    title="Control charts and their rules",
    request=ControlChartRequest,
    result=ControlChart,
    run=lambda request: control_chart(**dict(request)),
    example={"values": [50.3, 49.1, None, 50.8, 52.2, 52.4], "center": 50, "sd": 1, "rules": ["westgard"]},
    stored=FromStore(
        build=chart_fields,
        data_fields=("values", "groups", "levels", "runs"),
        kinds=("control", "crm", "replicate"),
        group_by=(),
        example_method="sim-glucose",
    ),
)
