"""Suspected spikes: samples that jump away from the signal and straight back.

The jumps are compared with the signal's own steps nearby, so no unit, level or distribution is assumed.
A crest or a truck, however high, is approached by steps of its own size and so passes.
"""

import numpy as np
from numpy.typing import NDArray

from pipeline.arrays import Floats, Ints
from pipeline.conditioning.sample_statistics import NEAR, Statistics
from pipeline.kernels.compiler import kernel
from pipeline.kernels.simd import read_only

WIDE = 32
"""Steps on each side of which a spike must dwarf nine in ten. The rest may be other spikes."""
FEWEST = 16
"""Steps needed around a sample to judge it."""
_SHORT, _ONE_SIDED, _HELD = 1, 2, 3


def find_spikes(time: Ints, values: Floats, found: Statistics, threshold: float) -> Ints:
    """Return the indices of the suspected spikes among finite `values`."""
    kinds = np.zeros(len(values), np.uint8)
    time, values = read_only(time, np.int64), read_only(values)
    if not _mark(time, values, found.jumps, threshold, found.resolution, kinds):
        return np.empty(0, np.int64)
    index = (kinds > 0).nonzero()[0]
    held, one_sided = kinds[index] == _HELD, kinds[index] == _ONE_SIDED
    # A value held for much of the record is its baseline.
    doubted = held & (np.count_nonzero(held) > len(values) / 4)
    if one_sided.any():
        # Beside a gap or an end, the start of a real event looks the same: it must also be a new extreme.
        others = values[kinds == 0]
        doubted |= one_sided & (values[index] >= others.min()) & (values[index] <= others.max())
    return np.asarray(index[~doubted])


@kernel
def _mark(
    time: Ints, x: Floats, jumps: Ints, threshold: float, resolution: float, kinds: NDArray[np.uint8]
) -> int:
    count = 0
    for first in jumps:
        held = first + 1
        if first > 0:
            if abs(x[first] - x[first - 1]) <= threshold * resolution:
                continue
            while held < len(x) and x[held] == x[first]:
                held += 1
        for stop in (first + 1, first + 2, held):
            if stop > len(x) or (stop > first + 2 and not _moves_beside(x, first, stop)):
                continue
            bar = _height(x, first, stop) / threshold
            if bar > resolution and _dwarfs(x, first, stop, bar):
                kind = _HELD if stop > first + 2 else _SHORT
                kinds[first:stop] = kind if _enclosed(time, first, stop) else _ONE_SIDED
                count += 1
                break
    return count


@kernel
def _height(x: Floats, first: int, stop: int) -> float:
    """Measure how far x[first:stop] stands out from its neighbours; 0 if a sample of it lies between them."""
    before = x[first - 1] if first > 0 else x[min(stop, len(x) - 1)]
    after = x[stop] if stop < len(x) else before
    low, high = min(before, after), max(before, after)
    return max(0.0, min(max(x[first] - high, low - x[first]), max(x[stop - 1] - high, low - x[stop - 1])))


@kernel
def _dwarfs(x: Floats, first: int, stop: int, bar: float) -> bool:
    """Tell whether the steps around x[first:stop] stay under `bar`."""
    seen = larger = 0
    for distance in range(1, WIDE + 1):
        for i in (first - distance, stop + distance):
            if 0 < i < len(x):
                seen += 1
                if abs(x[i] - x[i - 1]) >= bar:
                    larger += 1
                    if distance <= NEAR or larger * 10 > 2 * WIDE:
                        return False
    return seen >= FEWEST and larger * 10 <= seen


@kernel
def _moves_beside(x: Floats, first: int, stop: int) -> bool:
    """Tell whether a held value interrupts a live signal, as against being a level of a stepped one."""
    if first < NEAR or stop + NEAR > len(x):
        return False
    moving = 0
    for k in range(1, NEAR):
        moving += (x[first - k] != x[first - k - 1]) + (x[stop + k] != x[stop + k - 1])
    return moving >= NEAR


@kernel
def _enclosed(time: Ints, first: int, stop: int) -> bool:
    """Tell whether samples follow one another without a gap on both sides of [first, stop)."""
    if first < 2 or stop + 1 >= len(time):
        return False
    usual = min(time[first - 1] - time[first - 2], time[stop + 1] - time[stop])
    return bool(max(time[first] - time[first - 1], time[stop] - time[stop - 1]) < 2.5 * usual)
