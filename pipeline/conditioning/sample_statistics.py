"""The one pass over every sample, which tells the quality tests whether they have anything to look at."""

from typing import NamedTuple

import numpy as np

from pipeline.arrays import Floats, Ints, Mask
from pipeline.kernels.compiler import kernel
from pipeline.kernels.simd import MAGNITUDE, ordered, read_only, unordered

NEAR = 4
"""Steps on each side of a spike that it must dwarf without exception. `_measure` spells them out."""


class Statistics(NamedTuple):
    """The statistics of one column. With a NaN among the values, `low` or `high` is NaN."""

    low: float
    high: float
    ties: int
    """Samples equal to the one before."""
    resolution: float
    """The size of one count of a quantised signal; 0 or next to it for any other."""
    largest_step: float
    jumps: Ints
    """Samples whose step dwarfs the NEAR steps before it, and the first few, which have no such steps."""


def sample_statistics(values: Floats, threshold: float) -> Statistics:
    """Measure one or more values. A step dwarfs another when it is over `threshold` times as large."""
    jumps = np.empty(len(values), np.bool_)
    measured = _measure(read_only(values), threshold, jumps)
    return Statistics(*measured, jumps.nonzero()[0])


@kernel
def _measure(x: Floats, threshold: float, jumps: Mask) -> tuple[float, float, int, float, float]:
    low, high, finest, ties, largest = MAGNITUDE, -MAGNITUDE, MAGNITUDE, 0, 0
    for i in range(min(NEAR + 1, len(x))):
        key = ordered(x[i])
        low, high, jumps[i] = min(low, key), max(high, key), True
        ties += i > 0 and x[i] == x[i - 1]
    for i in range(len(x) - NEAR - 1):
        key = ordered(x[i + 5])
        low, high = min(low, key), max(high, key)
        step = abs(x[i + 5] - x[i + 4])
        ties += step == 0
        finest = min(finest, (ordered(step) - 1) & MAGNITUDE)
        largest = max(largest, ordered(step))
        bar = step / threshold
        jumps[i + 5] = (
            (bar > abs(x[i + 4] - x[i + 3]))
            & (bar > abs(x[i + 3] - x[i + 2]))
            & (bar > abs(x[i + 2] - x[i + 1]))
            & (bar > abs(x[i + 1] - x[i]))
        )
    smallest = float(np.int64(finest + 1).view(np.float64))
    return (
        unordered(low),
        unordered(high),
        ties,
        smallest if ties and _recurs(x, smallest) else 0.0,
        unordered(largest),
    )


@kernel
def _recurs(x: Floats, step: float) -> bool:
    """Tell whether `step` is taken often enough to be the signal's resolution, and not a glitch or two."""
    seen = 0
    for first in range(0, len(x), 1024):
        part = x[first : first + 1025]
        for i in range(len(part) - 1):
            size = abs(part[i + 1] - part[i])
            seen += (size > 0) & (size < 1.5 * step)
        if seen > 4:
            return True
    return False
