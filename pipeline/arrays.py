"""Array types and time constants. Times are int64 nanoseconds from the UTC epoch, or from t = 0."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

Floats = NDArray[np.float64]
Ints = NDArray[np.int64]
Mask = NDArray[np.bool_]

NS = 1_000_000_000
"""Nanoseconds in a second."""
DAY = 86_400
"""Seconds in a day."""
YEAR = 365.25 * DAY
"""Seconds in a year."""


class Samples(NamedTuple):
    """One signal: strictly rising times, and values that are NaN where missing. Never written to."""

    time: Ints
    values: Floats


def overlaps(start: Ints, end: Ints, length: int) -> tuple[Ints, Ints]:
    """Every pair of a span (by its row, ends included) and a grid cell of `length` ns that it touches."""
    first = start // length
    blocks = end // length - first + 1
    row = np.repeat(np.arange(len(start)), blocks)
    return row, first[row] + np.arange(len(row)) - np.repeat(np.cumsum(blocks) - blocks, blocks)
