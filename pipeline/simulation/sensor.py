"""A sensor on a structure: how it responds to the loads, and its own faults."""

from typing import Annotated, Self

import numpy as np
from pydantic import Field, model_validator

from pipeline.arrays import DAY, YEAR, Floats
from pipeline.errors import FatigueError
from pipeline.settings import Frequency, Settings, measured_in
from pipeline.simulation.grid import FRAME, Grid
from pipeline.simulation.sea import Complexes


class Spikes(Settings):
    """Single samples that jump up or down."""

    per_day: Annotated[float, Field(gt=0, le=1e6)]
    """The mean number a day."""
    size: Annotated[float, Field(gt=0)]
    """The jump, in the channel's unit."""


class Sensor(Settings):
    """A [channels.NAME] table. Plain numbers are in the channel's unit."""

    unit: Annotated[str, Field(pattern=r'^[^\[\],;"\x00-\x1f]+$')] = "MPa"
    """The unit that is written with the values."""
    mean: float = 0.0
    """The value with no load."""
    wave_gain: float = 0.0
    """The static response to 1 m of wave elevation."""
    wave_phase: Annotated[float, measured_in("degree")] = 0.0
    """How far the wave load leads the elevation: 90 degrees for inertia forces."""
    angle: Annotated[float, measured_in("degree")] | None = None
    """Its place around a shaft: the response to waves is multiplied by the cosine from their direction."""
    drag: Annotated[float, measured_in("1/m"), Field(ge=0)] = 0.0
    """The response to waves is multiplied by 1 + drag x Hs."""
    tide_gain: float = 0.0
    """The response to 1 m of tide."""
    traffic_gain: float = 0.0
    """The static response to 1 kN at midspan."""
    natural_frequency: Frequency | None = None
    """The resonance that amplifies waves and traffic. When left out, the response is static."""
    damping: Annotated[float, Field(ge=0.005, le=1)] = 0.02
    """The resonance's damping, as a share of critical."""
    noise: Annotated[float, Field(ge=0)] = 0.0
    """The standard deviation of white noise."""
    drift: float = 0.0
    """The change of the zero in a year."""
    spikes: Spikes | None = None
    """False readings."""
    decimals: Annotated[int, Field(ge=0, le=15)] | None = None
    """The logger's resolution. When left out, values are not rounded."""

    @model_validator(mode="after")
    def _resolved(self) -> Self:
        if self.drag and not self.wave_gain:
            raise FatigueError("drag multiplies the response to waves; add a wave_gain, or remove drag")
        # A peak much narrower than the spacing of a frame's frequencies would get the wrong variance.
        if self.natural_frequency and self.natural_frequency * self.damping < 0.001:
            least = 0.001 / self.natural_frequency
            raise FatigueError(f"this resonance is too sharp to simulate; raise damping above {least:.3g}")
        return self


def amplification(sensor: Sensor, frequencies: Floats) -> Complexes:
    """Return one damped mode's response over the static one: 1 / (1 - r^2 + 2 i damping r), r = f / fn."""
    ratio = frequencies / (sensor.natural_frequency or np.inf)
    return np.asarray(1 / (1 - ratio**2 + 2j * sensor.damping * ratio))


def measure(values: Floats, name: str, sensor: Sensor, grid: Grid, frame: int) -> None:
    """Turn one frame of the response into what the logger writes, in place."""
    if sensor.mean:
        values += sensor.mean
    if sensor.drift:
        first = grid.first_sample(frame)
        values += np.arange(first, first + len(values), dtype=float) * (sensor.drift / YEAR / grid.rate)
    if sensor.noise:
        values += grid.random(f"noise of {name}", frame).normal(0, sensor.noise, len(values))
    if sensor.spikes:
        random = grid.random(f"spikes of {name}", frame)
        number = random.poisson(sensor.spikes.per_day * FRAME / DAY)
        struck = random.integers(len(values), size=number)
        values[struck] += sensor.spikes.size * random.choice((-1, 1), number)
    if sensor.decimals is not None:
        values.round(sensor.decimals, out=values)
        values += 0.0  # -0.0 becomes 0.0
