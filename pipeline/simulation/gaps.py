"""Outages and pauses of the logger, in which every channel is missing."""

import math
from functools import lru_cache
from typing import Annotated, Self

import numpy as np
from pydantic import Field, model_validator

from pipeline.arrays import DAY, YEAR, Ints, Mask
from pipeline.errors import FatigueError
from pipeline.settings import Duration, Settings
from pipeline.simulation.grid import FRAME, Grid


class Gaps(Settings):
    """The [gaps] table: outages at random, a duty cycle, or both."""

    per_day: Annotated[float, Field(gt=0, le=1e4)] | None = None
    """The mean number of outages that start in a day."""
    duration: Annotated[Duration, Field(le=90 * DAY)] | None = None
    """Their mean length. Lengths are spread evenly from nothing to twice this."""
    record: Duration | None = None
    """How long the logger records each time that it wakes."""
    every: Annotated[Duration, Field(le=YEAR)] | None = None
    """How often it wakes, counted from the start."""

    @model_validator(mode="after")
    def _paired(self) -> Self:
        for pair in ("per_day", "duration"), ("record", "every"):
            for given, absent in pair, pair[::-1]:
                if getattr(self, given) and not getattr(self, absent):
                    raise FatigueError(f"{absent} is required with {given}; add it")
        if not (self.per_day or self.every):
            raise FatigueError("give per_day and duration for outages, or record and every for a duty cycle")
        if self.record and self.every and self.record > self.every:
            raise FatigueError("the logger cannot record for longer than its cycle; lower record below every")
        return self


def awake(gaps: Gaps, since_start: Ints, length: int = 1) -> Mask:
    """Tell whether the duty cycle records at all in the `length` ns from each of these times."""
    if not (gaps.record and gaps.every):
        return np.ones(len(since_start), bool)
    record, every = (round(seconds * 1e6) * 1000 for seconds in (gaps.record, gaps.every))
    phase = since_start % every
    return (phase < record) | (phase + length > every)


@lru_cache(maxsize=256)
def _outages(per_day: float, duration: float, grid: Grid, day: int) -> list[tuple[int, int]]:
    """Return the first sample and the stop of each outage that starts on this day of the record."""
    random = grid.random("gaps", day)
    begin = random.uniform(day * DAY, (day + 1) * DAY, random.poisson(per_day))
    end = begin + random.uniform(0, 2 * duration, len(begin))
    return [(math.ceil(a * grid.rate), math.ceil(b * grid.rate)) for a, b in zip(begin, end, strict=True)]


def missing_samples(gaps: Gaps, grid: Grid, frame: int) -> Mask:
    """Tell which of a frame's samples fall in an outage, or outside the duty cycle."""
    first, stop = grid.first_sample(frame), grid.first_sample(frame + 1)
    missing = (
        ~awake(gaps, grid.times(first, stop) - grid.start) if gaps.every else np.zeros(stop - first, bool)
    )
    if not (gaps.per_day and gaps.duration):
        return missing
    earliest = max(int((frame * FRAME - 2 * gaps.duration) // DAY), 0)
    for day in range(earliest, frame * FRAME // DAY + 1):
        for begin, end in _outages(gaps.per_day, gaps.duration, grid, day):
            if begin < stop and end > first:
                missing[max(begin - first, 0) : end - first] = True
    return missing
