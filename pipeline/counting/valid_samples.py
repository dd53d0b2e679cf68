"""What users hand to a counting function, as finite float64 samples that remember their place and time."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from pipeline.arrays import Floats, Ints
from pipeline.counting.clock import SampleTimes, read_clock
from pipeline.counting.cycles import Cycles
from pipeline.errors import FatigueError
from pipeline.kernels.compiler import kernel
from pipeline.kernels.simd import moments, prefetch, read_only

_LARGEST = 1e140
"""Beyond this, sums of squares could overflow."""


@dataclass(frozen=True)
class ValidSamples:
    """The valid samples of a record."""

    values: Floats
    places: Ints | None
    """The index of each value in the record; None if no sample is missing."""
    clock: SampleTimes
    mean: float
    std: float

    def cycles(self, start: Ints, end: Ints, count: Floats) -> Cycles:
        """Return the cycles between the values at `start` and `end`."""
        low, high, frequency = np.empty((3, len(start)))
        _describe(self.values, start, end, self.clock.rate, low, high, frequency)
        if self.places is not None:
            start, end = self.places[start], self.places[end]
        if self.clock.ticks is not None:
            frequency = 0.5 * self.clock.rate / (self.clock.ticks[end] - self.clock.ticks[start])
        elif self.places is not None:
            frequency = 0.5 * self.clock.rate / (end - start)
        return Cycles(low, high, count, start, end, frequency)


def valid_samples(x: Any, sample_rate: float | str | None) -> ValidSamples:
    """Check an array, list, Series or DataArray, and step over its missing samples."""
    values, places = _floats(x), None
    clock = read_clock(x, sample_rate)
    mean, std, largest = _statistics(values)
    if not (np.isfinite(mean) and largest < _LARGEST):
        if (wrong := np.abs(values) >= _LARGEST).any():
            raise FatigueError(
                f"the sample at index {wrong.argmax()} is {values[wrong.argmax()]}, which cannot be counted; "
                "set it to NaN to step over it"
            )
        places = np.flatnonzero(~np.isnan(values))
        if not len(places):
            raise FatigueError(f"all {len(values)} samples are missing; give a signal that has values")
        values = read_only(values[places])
        mean, std, _ = _statistics(values)
    return ValidSamples(values, places, clock, mean, std)


def _floats(x: Any) -> Floats:
    try:
        array = np.asanyarray(x)
        if array.dtype.kind not in "biufO":
            raise TypeError(f"its values are of type {array.dtype.name}")
        if array.dtype.kind == "O" and hasattr(x, "isna"):
            array = x.to_numpy(np.float64, na_value=np.nan)
        values = np.ma.filled(array.astype(np.float64, copy=False), np.nan)
    except (TypeError, ValueError) as error:
        raise FatigueError(
            f"the signal must be an array, list, Series or DataArray of real numbers: {error}"
        ) from None
    if values.ndim != 1:
        raise FatigueError(
            f"the signal must have one dimension, but its shape is {values.shape}; select one channel"
        )
    return read_only(values)


def _statistics(values: Floats) -> tuple[float, float, float]:
    if not len(values):
        return 0.0, 0.0, 0.0
    mean, squares, low, high = moments(values, 0, len(values))
    return mean, (squares / len(values)) ** 0.5, max(-low, high)


@kernel
def _describe(
    x: Floats, start: Ints, end: Ints, rate: float, low: Floats, high: Floats, frequency: Floats
) -> None:
    for row in range(len(start)):
        prefetch(x, start[np.uint64(min(row + 128, len(start) - 1))])
        first, last = x[np.uint64(start[row])], x[np.uint64(end[row])]
        low[row] = first if first < last else last
        high[row] = first if first > last else last
        frequency[row] = 0.5 * rate / (end[row] - start[row])
