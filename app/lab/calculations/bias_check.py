from app.lab.calculations._series import SERIES_FIELDS, SeriesInput, against_references, one_reference
from app.lab.calculations.declaration import Calculation, FromStore
from app.schema import NonNegative, Number, Positive
from app.stats.bias_check import BiasCheck, bias_check


class BiasCheckRequest(SeriesInput):
    """Whether a laboratory's bias lies within what a collaborative study allows. Give `values`, or their summary."""

    reference: Number
    s_repeatability: NonNegative
    """The study's s_r at this level."""
    s_reproducibility: Positive
    """The study's s_R at this level."""


BIAS_CHECK = Calculation(
    name="bias-check",
    title="Bias against the limits of a collaborative study (ISO 21748)",
    request=BiasCheckRequest,
    result=BiasCheck,
    run=lambda request: bias_check(
        request.series(),
        request.reference,
        s_repeatability=request.s_repeatability,
        s_reproducibility=request.s_reproducibility,
    ),
    example={"mean": 9.16, "s": 0.327, "n": 5, "reference": 9.3, "s_repeatability": 0.391, "s_reproducibility": 0.575},
    stored=FromStore(
        build=lambda rows: one_reference(rows, against_references(rows)),
        data_fields=SERIES_FIELDS,
        kinds=("crm", "control"),
        example_method="sim-lead",
        example={"s_repeatability": 0.4, "s_reproducibility": 1.5},
    ),
)
