"""Outages of the logger, in which every channel is missing."""

import math
from functools import lru_cache
from typing import Annotated

import numpy as np
from pydantic import Field

from pipeline.arrays import DAY, Mask
from pipeline.settings import Duration, Settings
from pipeline.simulation.grid import FRAME, Grid


class Gaps(Settings):
    """The [gaps] table."""

    per_day: Annotated[float, Field(gt=0, le=1e4)]
    """The mean number of outages that start in a day."""
    duration: Annotated[Duration, Field(le=90 * DAY)]
    """Their mean length. Lengths are spread evenly from nothing to twice this."""


@lru_cache(maxsize=256)
def _outages(gaps: Gaps, grid: Grid, day: int) -> list[tuple[int, int]]:
    """Return the first sample and the stop of each outage that starts on this day of the record."""
    random = grid.random("gaps", day)
    begin = random.uniform(day * DAY, (day + 1) * DAY, random.poisson(gaps.per_day))
    end = begin + random.uniform(0, 2 * gaps.duration, len(begin))
    return [(math.ceil(a * grid.rate), math.ceil(b * grid.rate)) for a, b in zip(begin, end, strict=True)]


def missing_samples(gaps: Gaps, grid: Grid, frame: int) -> Mask:
    """Tell which of a frame's samples fall in an outage."""
    first, stop = grid.first_sample(frame), grid.first_sample(frame + 1)
    missing = np.zeros(stop - first, dtype=bool)
    earliest = max(int((frame * FRAME - 2 * gaps.duration) // DAY), 0)
    for day in range(earliest, frame * FRAME // DAY + 1):
        for begin, end in _outages(gaps, grid, day):
            if begin < stop and end > first:
                missing[max(begin - first, 0) : end - first] = True
    return missing
