from app.lab.calculations.declaration import Calculation, FromStore
from app.schema import Count, Numbers, Strict
from app.stats.outliers import Outliers, outliers


class OutliersRequest(Strict):
    """Screen one series with the single and double Grubbs tests, or with Rosner's test. Nothing is removed."""

    values: Numbers
    max_outliers: Count | None = None
    """Let Rosner's test look for up to this many: at most 100, and fewer than half of the values."""


OUTLIERS = Calculation(
    name="outliers",
    title="Outlier screening of one series",
    request=OutliersRequest,
    result=Outliers,
    run=lambda request: outliers(**dict(request)),
    example={"values": [5.1, 5.0, 5.2, 4.9, 5.0, 5.3, 4.8, 6.4]},
    stored=FromStore(
        build=lambda rows: {"values": rows.one_sample().values.tolist()},
        data_fields=("values",),
        kinds=("control", "crm", "replicate", "recovery", "interlab"),
        example_method="shrinkage",
    ),
)
