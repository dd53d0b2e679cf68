"""Suspected bursts: a few bad samples in a row, as from lightning or a loose plug.

A burst leaves the signal and returns to it with steps about as large as itself, and is over at once. A truck
comes or goes in smaller steps, and an impact rings out.
"""

import numpy as np

from pipeline.arrays import Floats, Ints
from pipeline.conditioning.sample_statistics import Statistics
from pipeline.kernels.compiler import kernel
from pipeline.kernels.simd import read_only

LONGEST = 24
_BESIDE = 32
"""The steps on each side that tell how the signal moves."""
_MOST = 6
"""More of them in a block, all to one side, are what the structure does."""
_SUSPICIOUS = 6.0
"""The mean steps in a step that is worth a look."""


def find_bursts(values: Floats, found: Statistics, threshold: float) -> Ints:
    """Return the indices of the samples in suspected bursts among finite `values`."""
    stride = len(values) // 1024 + 1
    usual = (
        float(np.abs(values[1::stride] - values[:-1:stride]).mean()) if len(values) > 2 * _BESIDE else np.inf
    )
    if found.largest_step <= (least := max(_SUSPICIOUS * usual, 2 * threshold * found.resolution)):
        return np.empty(0, np.int64)
    first, stop, side = _find(read_only(values), least, threshold)
    if len(first) > _MOST:
        chosen = side != (1 if (side > 0).sum() > (side < 0).sum() else -1)
        first, stop = (first[chosen], stop[chosen]) if len(first) - chosen.sum() > _MOST else (first, stop)
    return np.concatenate([np.empty(0, np.int64), *map(np.arange, first, stop)])


@kernel
def _usual_step(x: Floats, first: int, stop: int) -> float:
    """The third largest of the steps that end on x[first:stop]. A signal that is held between updates
    has too few steps to tell, so it gets twice its largest."""
    largest = second = third = 0.0
    moves = 0
    for i in range(max(first, 1), min(stop, len(x))):
        step = abs(x[i] - x[i - 1])
        moves += step > 0
        largest, second, third = (
            max(largest, step),
            max(second, min(largest, step)),
            max(third, min(second, step)),
        )
    return third if 4 * moves > stop - first else 2 * largest


@kernel
def _largest_step(x: Floats, first: int, stop: int) -> float:
    largest = 0.0
    for i in range(first, min(stop, len(x))):
        largest = max(largest, abs(x[i] - x[i - 1]))
    return largest


@kernel
def _extremes(x: Floats, first: int, stop: int) -> tuple[float, float]:
    low = high = x[first]
    for i in range(first + 1, stop):
        low, high = min(low, x[i]), max(high, x[i])
    return low, high


@kernel
def _find(x: Floats, least: float, threshold: float) -> tuple[Ints, Ints, Ints]:
    """The first sample of each burst, the one after its last, and its side if it has only one."""
    found, size, i = np.empty((3, len(x) // _BESIDE + 1), np.int64), 0, _BESIDE // 2
    while i < len(x) - _BESIDE // 2:
        i += 1
        if abs(x[i] - x[i - 1]) <= least:
            continue
        if 5 * abs(x[i] - x[i - 1]) < _largest_step(x, i, i + LONGEST + 1):  # A truck ahead of a burst.
            continue
        usual = max(
            _usual_step(x, i - _BESIDE - 4, i - 4), _usual_step(x, i + LONGEST + 1, i + LONGEST + 1 + _BESIDE)
        )
        usual = max(usual, least / 3)  # A lull on both sides makes no wave a burst.
        bar = 2 * usual
        first, stop, largest = i, i, 0.0
        for j in range(max(i - 6, 1), min(i + LONGEST + 1, len(x))):
            if abs(x[j] - x[j - 1]) > bar:
                first, stop, largest = min(first, j), max(stop, j), max(largest, abs(x[j] - x[j - 1]))
            elif j == stop + 4 and 5 * _largest_step(x, j, i + LONGEST + 1) < largest:
                break  # It is over, and what follows is a truck.
        if not 3 <= stop - first <= LONGEST or largest <= threshold * usual or stop + _BESIDE // 2 > len(x):
            i = max(i + 3, stop)
            continue
        # The signal goes on moving meanwhile, so the burst is measured from the steps into it and out of it.
        least_value, greatest_value = _extremes(x, first - 1, stop)
        low, high = least_value - x[first - 1], greatest_value - x[first - 1]
        height, moved = max(high, -low), usual * min(stop - first, 4)
        side = int(high > -3 * low) - int(-low > 3 * high)
        bad = 0
        for j in range(first, stop):
            bad += abs(x[j] - x[first - 1]) > height / 5
        rise = fall = 0.0
        for j in range(first, stop + 1):
            rise, fall = max(rise, x[j] - x[j - 1]), max(fall, x[j - 1] - x[j])
        # Noise can steepen the middle of a smooth pulse, whose feet then lie outside on both sides.
        feet = max(min(side * (x[first - 1] - x[first - 4]), side * (x[stop] - x[stop + 3])), 0.0)
        # A wheel that few samples catch is nearly as steep as a burst.
        steep = largest >= max(0.75 * (height - moved) * (stop - first < 8), 0.6 * (height + feet))
        sharp = steep and min(rise, fall) >= 0.5 * height
        back = abs(x[stop] - x[first - 1]) < min(0.7 * height, 2 * (stop - first) * usual + moved)
        # A jolt or a steep wave amid swings of about its own size is the structure's.
        trough, crest = _extremes(x, max(first - _BESIDE // 2, 0), first)
        stands_out = height > max(threshold * usual, 1.5 * (crest - trough))
        if sharp and back and stands_out and 2 * bad > stop - first:
            found[0, size], found[1, size] = first, stop
            found[2, size], size = side, size + 1
            i = stop + _BESIDE
        i = max(i, stop)
    return found[0, :size], found[1, :size], found[2, :size]
