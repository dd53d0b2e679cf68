"""Array types and time constants. Times are int64 nanoseconds from the UTC epoch, or from t = 0."""

from typing import Any, NamedTuple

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


def running_totals(amounts: NDArray[Any]) -> NDArray[Any]:
    """The sum so far at the start and at the end of each span that adds an amount: 0, a, a, a + b, ..."""
    return np.append(0, np.cumsum(amounts)).repeat(2)[1:-1]


def run_edges(keys: Ints) -> Ints:
    """Where each run of equal `keys` begins, and last their number. There must be at least one."""
    return np.concatenate([[0], (keys[1:] != keys[:-1]).nonzero()[0] + 1, [len(keys)]])
