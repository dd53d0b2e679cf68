"""A signal as finite float64 samples that remember their place and time."""

from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from pipeline.arrays import Floats, Ints, Mask
from pipeline.counting.cycles import Cycles
from pipeline.errors import FatigueError
from pipeline.kernels.compiler import kernel
from pipeline.kernels.simd import moments, prefetch, read_only

_LARGEST = 1e140
"""Beyond this, sums of squares could overflow."""


class SampleTimes(NamedTuple):
    """Sample i is at ticks[i] / rate seconds, or at i / rate if there are no ticks."""

    rate: float = 1.0
    ticks: NDArray[Any] | None = None
    calendar: bool = False
    """Whether the ticks count from 1970 in UTC."""
    assumed: bool = False
    """Whether nothing told the rate."""


@dataclass(frozen=True)
class ValidSamples:
    """The valid samples of a record."""

    values: Floats
    places: Ints | None
    """The index of each value in the record; None if no sample is missing."""
    clock: SampleTimes
    mean: float = 0.0
    std: float = 0.0
    low: float = 0.0
    high: float = 0.0

    def cycles(self, start: Ints, end: Ints, count: Floats) -> Cycles:
        """Return the cycles between the values at `start` and `end`."""
        low, high, frequency = np.empty((3, len(start)))
        rising = np.empty(len(start), np.bool_)
        _describe(self.values, start, end, self.clock.rate, low, high, frequency, rising)
        if self.places is not None:
            start, end = self.places[start], self.places[end]
        if self.clock.ticks is not None:
            frequency = 0.5 * self.clock.rate / (self.clock.ticks[end] - self.clock.ticks[start])
        elif self.places is not None:
            frequency = 0.5 * self.clock.rate / (end - start)
        return Cycles(low, high, count, start, end, frequency, rising=rising)


def valid_samples(samples: Floats, clock: SampleTimes) -> ValidSamples:
    """Step over the samples that are NaN, and refuse those that are too large to count."""
    values, places = read_only(samples), None
    mean, std, low, high = _statistics(values)
    if not (np.isfinite(mean) and max(-low, high) < _LARGEST):
        if (wrong := np.abs(values) >= _LARGEST).any():
            raise FatigueError(
                f"the sample at index {wrong.argmax()} is {values[wrong.argmax()]}, which cannot be counted; "
                "set it to NaN to step over it"
            )
        places = np.flatnonzero(~np.isnan(values))
        values = read_only(values[places])
        mean, std, low, high = _statistics(values)
    return ValidSamples(values, places, clock, mean, std, low, high)


def _statistics(values: Floats) -> tuple[float, float, float, float]:
    if not len(values):
        return 0.0, 0.0, 0.0, 0.0
    mean, squares, low, high = moments(values, 0, len(values))
    return mean, (squares / len(values)) ** 0.5, low, high


@kernel
def _describe(
    x: Floats, start: Ints, end: Ints, rate: float, low: Floats, high: Floats, frequency: Floats, rising: Mask
) -> None:
    for row in range(len(start)):
        prefetch(x, start[np.uint64(min(row + 128, len(start) - 1))])
        first, last = x[np.uint64(start[row])], x[np.uint64(end[row])]
        low[row] = first if first < last else last
        high[row] = first if first > last else last
        frequency[row] = 0.5 * rate / (end[row] - start[row])
        rising[row] = first < last
