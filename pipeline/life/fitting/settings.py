"""What the user may choose in a fit."""

from typing import Literal, Self

from pydantic import Field, model_validator

from pipeline.curves.parameters import Slope
from pipeline.errors import FatigueError
from pipeline.json_form import Json
from pipeline.life.fitting.regression import Model
from pipeline.settings import Settings

ScatterModel = Literal["auto", "constant", "varying"]


class FitSettings(Settings):
    model: Model = "single-log"
    """The form behind the pooled distributions, the bounds and the curve file."""
    chauvenet: bool = False
    """Whether to reject outliers by Chauvenet's criterion."""
    probability: float = Field(default=0.05, ge=1e-6, lt=0.5)
    """The probability of failure on the characteristic curve."""
    confidence: float = Field(default=0.95, ge=0.5, le=0.9999)
    """The confidence is two-sided for bounds, and one-sided for the characteristic curve."""
    precision: float = Field(default=0.25, ge=0.001, le=100)
    """For the number of tests needed: the median life is wanted within a factor of 1 + this."""
    slope: Slope | None = None
    """The exponent m, if it is fixed instead of fitted."""
    scatter_model: ScatterModel = "auto"
    """Whether the scatter grows as the stress falls; with auto, if the tests show it."""

    @model_validator(mode="after")
    def _has_an_exponent(self) -> Self:
        if self.slope and self.model == "single-log":
            raise FatigueError(
                "slope: single-log has no exponent to fix; choose the model power-law or power"
            )
        return self

    def as_json(self) -> Json:
        return self.model_dump(exclude_none=True)
