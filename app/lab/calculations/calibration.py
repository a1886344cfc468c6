from typing import Annotated

from pydantic import Field

from app.lab.calculations.declaration import Calculation
from app.schema import MAX_VALUES, Numbers, Positive, Probability, Strict
from app.stats.calibration import Calibration, Weighting, calibration


class CalibrationRequest(Strict):
    """An ordinary or weighted straight line, and the value and uncertainty of a sample read from it."""

    x: Numbers
    """The standards' values, once for each response."""
    y: Numbers
    responses: Numbers | None = None
    """Replicate responses of one sample."""
    weights: Annotated[list[Positive], Field(max_length=MAX_VALUES)] | None = None
    """Proportional to 1/variance of each y."""
    weighting: Weighting = "none"
    """Instead of `weights`."""
    response_weight: Positive | None = None
    """The weight of one of the sample's responses. By default it follows from the standards."""
    confidence: Annotated[Probability, Field(ge=0.5)] = 0.95


CALIBRATION = Calculation(
    name="calibration",
    title="Calibration line, and a value read from it",
    request=CalibrationRequest,
    result=Calibration,
    run=lambda request: calibration(**dict(request)),
    example={"x": [0.1, 0.3, 0.5, 0.7, 0.9], "y": [0.028, 0.084, 0.135, 0.18, 0.215], "responses": [0.0712, 0.0716]},
)
