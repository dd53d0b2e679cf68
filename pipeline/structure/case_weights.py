"""Load cases as a config gives them, and the share of a year that the wind leaves to each."""

import math
from collections.abc import Mapping
from typing import Annotated, Self

from pydantic import BeforeValidator, Field, model_validator

from pipeline.arrays import YEAR
from pipeline.errors import FatigueError
from pipeline.settings import Names, Settings, listed, measured_in

HOURS_PER_YEAR = YEAR / 3600

Speed = Annotated[float, measured_in("m/s"), Field(ge=0, le=150)]
_WEIGHTS = ("hours_per_year", "probability", "wind_speed", "events_per_year")


class Wind(Settings):
    """The [wind] table: P(speed > v) = exp(-(v / scale)^shape), and mean = scale x Gamma(1 + 1 / shape)."""

    mean: Annotated[Speed, Field(ge=0.1)] | None = None
    scale: Annotated[Speed, Field(ge=0.1)] | None = None
    shape: float = Field(default=2.0, ge=0.5, le=10)
    """2 is Rayleigh's distribution."""
    bin_width: Annotated[Speed, Field(gt=0)] = 2.0

    @model_validator(mode="after")
    def _one_size(self) -> Self:
        if (self.mean is None) == (self.scale is None):
            raise FatigueError("give the annual mean wind speed as mean, or Weibull's scale, one of the two")
        return self

    def edges(self, speeds: tuple[float, ...]) -> tuple[float, float]:
        """Those of a bin that is given by its middle, or by its edges."""
        half = self.bin_width / 2 if len(speeds) == 1 else 0.0
        return max(speeds[0] - half, 0.0), speeds[-1] + half

    def probability(self, low: float, high: float) -> float:
        scale = self.scale or (self.mean or 0.0) / math.gamma(1 + 1 / self.shape)
        return math.exp(-((low / scale) ** self.shape)) - math.exp(-((high / scale) ** self.shape))


class Case(Settings):
    """One [cases.NAME] table: simulated records of one load case, and how much of the year it lasts."""

    files: Names = Field(min_length=1)
    hours_per_year: float | None = Field(default=None, ge=0)
    probability: float | None = Field(default=None, ge=0, le=1)
    """In a checked config, also that of a wind bin."""
    wind_speed: (
        Annotated[tuple[Speed, ...], BeforeValidator(listed), Field(min_length=1, max_length=2)] | None
    ) = None
    """The middle of its bin of [wind], or the bin's two edges."""
    share: Annotated[float, Field(ge=0, le=1)] | None = None
    """The part of that bin's time that is this case's; by default all."""
    events_per_year: float | None = Field(default=None, ge=0)
    """How often it happens, where each file holds one event, such as a start."""
    skip: Annotated[float, measured_in("s"), Field(ge=0)] = 0.0
    """Start-up time to leave out of each file."""

    @model_validator(mode="after")
    def _one_weight(self) -> Self:
        if sum(getattr(self, key) is not None for key in _WEIGHTS) != 1:
            raise FatigueError(
                "give hours_per_year or probability, or wind_speed or events_per_year: just one"
            )
        if self.share is not None and not self.wind_speed:
            raise FatigueError("share is a part of a wind bin; add wind_speed, or leave it out")
        if self.wind_speed and self.wind_speed[1:] and self.wind_speed[0] >= self.wind_speed[1]:
            raise FatigueError("wind_speed: write the bin's edges as [lowest, highest]")
        return self

    @property
    def hours(self) -> float:
        """Those of a year. Events take no time from the other cases."""
        return self.hours_per_year or (self.probability or 0.0) * HOURS_PER_YEAR


def with_wind(cases: Mapping[str, Case], wind: Wind | None) -> dict[str, Case]:
    """The cases that stand for a wind bin, each with its probability. No wind may count twice."""
    speeds = {name: case.wind_speed for name, case in cases.items() if case.wind_speed}
    if wind is None:
        for name in speeds:
            raise FatigueError(
                f'cases.{name}.wind_speed: add the site\'s [wind], with mean = "10 m/s" and shape.'
            )
        return {}
    if not speeds:
        raise FatigueError("wind: no load case has a wind_speed. Add that to the cases, or leave [wind] out.")
    bins = {name: wind.edges(own) for name, own in speeds.items()}
    shares = {name: 1.0 if (own := cases[name].share) is None else own for name in bins}
    for speed, _ in bins.values():
        sharing = [name for name, (low, high) in bins.items() if low <= speed + 1e-6 < high]
        if sum(shares[name] for name in sharing) > 1.01:
            raise FatigueError(
                f"cases: {' and '.join(sharing[:2])} both count the wind just above {speed:g} m/s. Correct "
                "wind.bin_width, or give each case its share of the bin."
            )
    return {
        name: cases[name].model_copy(update={"probability": shares[name] * wind.probability(*edges)})
        for name, edges in bins.items()
    }
