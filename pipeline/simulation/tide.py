"""The tide as its two main constituents, the lunar M2 and the solar S2."""

import cmath
from functools import lru_cache
from typing import Self

import numpy as np
from pydantic import model_validator

from pipeline.arrays import NS, Floats
from pipeline.errors import FatigueError
from pipeline.settings import Settings
from pipeline.simulation.climate import Length
from pipeline.simulation.grid import Grid

_LUNAR = 2 * np.pi / (12.4206012 * 3600)
_SOLAR = 2 * np.pi / (12 * 3600)


class Tide(Settings):
    """The [tide] table."""

    range: Length
    """High minus low water of the mean tide."""
    spring_range: Length | None = None
    """The same at spring tide, every 14.8 days. When left out, all tides are alike."""

    @model_validator(mode="after")
    def _ordered(self) -> Self:
        if self.spring_range is not None and not self.range <= self.spring_range <= 2 * self.range:
            raise FatigueError("make spring_range at least range and at most twice that")
        return self


@lru_cache(maxsize=4)
def _turns(grid: Grid, speed: float) -> tuple[Floats, Floats]:
    angle = np.arange(grid.first_sample(1) + 1) * (speed / grid.rate)
    return np.cos(angle), np.sin(angle)


def tide_level(tide: Tide, grid: Grid, first: int, length: int) -> Floats:
    """Return the water level (m) of one frame from sample `first`. Spring high water is at the UTC epoch."""
    seconds = grid.start / NS + first / grid.rate
    level = np.zeros(length)
    for speed, height in (_LUNAR, tide.range), (_SOLAR, (tide.spring_range or tide.range) - tide.range):
        phasor = cmath.rect(height / 2, speed * seconds)
        cosine, sine = _turns(grid, speed)
        level += phasor.real * cosine[:length] - phasor.imag * sine[:length]
    return level
