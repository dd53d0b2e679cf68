"""Runs of one value: a stuck sensor, a clipped peak, or just a structure at rest."""

import numpy as np

from pipeline.arrays import NS, Floats, Ints
from pipeline.kernels.compiler import kernel
from pipeline.kernels.simd import read_only

SHORTEST = 16
"""Samples in the shortest flat line."""
REST_WITHIN = 2
"""How many flat durations from a flat line another one at its level shows the signal to be at rest."""
LONGEST_CLIP = 10 * NS
"""A signal that stays at its extreme for longer rests there."""


def find_stuck(time: Ints, values: Floats, resolution: float, duration: int) -> Ints:
    """Find the indices at which one value lasts `duration` ns, unless the signal rests at that level."""
    bounds = np.empty((len(values) // SHORTEST + 1, 2), np.int64)
    count = _flat_lines(read_only(time, np.int64), read_only(values), duration // 10, bounds)
    if not count:
        return np.empty(0, np.int64)
    first, stop = bounds[:count].T
    start, end = time[first], time[stop - 1]
    same_level = np.abs(np.diff(values[first])) <= 1.5 * resolution
    paired = same_level & (start[1:] - end[:-1] <= REST_WITHIN * duration)
    resting = np.append(paired, False) | np.append(False, paired)
    stuck = (end - start >= duration) & ~resting
    return np.concatenate([first[:0], *map(np.arange, first[stuck], stop[stuck])])


@kernel
def _flat_lines(time: Ints, x: Floats, duration: int, bounds: Ints) -> int:
    count, probe, half = 0, 0, SHORTEST // 2
    while probe + half < len(x):
        level = x[probe]
        if (x[probe + half] != level) | (x[probe + half // 2] != level) | (x[probe + 1] != level):
            probe += half
            continue
        first, stop = probe, probe + 1
        while first > 0 and x[first - 1] == level:
            first -= 1
        while stop < len(x) and x[stop] == level:
            stop += 1
        if stop - first >= SHORTEST and time[stop - 1] - time[first] >= duration:
            bounds[count, 0], bounds[count, 1] = first, stop
            count += 1
        probe = stop
    return count


def find_clipped(time: Ints, values: Floats, extreme: float, resolution: float) -> Ints:
    """Find the indices of samples at `extreme`, if they pile up there in plateaus as no rounded peak does."""
    at, beside = _pile(read_only(values), extreme, 5.5 * resolution)
    if at >= 3 and 2 * beside < at < len(values) / 3:
        index: Ints = (values == extreme).nonzero()[0]
        breaks = (np.diff(index) > 1).nonzero()[0]
        first, last = index[np.append(0, breaks + 1)], index[np.append(breaks, -1)]
        # In a signal that is held between updates, every value is a plateau.
        moving = values.take(first - 1, mode="clip") != values.take(first - 2, mode="clip")
        moving &= values.take(last + 1, mode="clip") != values.take(last + 2, mode="clip")
        if (moving & (last - first >= 2)).any() and (time[last] - time[first]).max() <= LONGEST_CLIP:
            return index
    return np.empty(0, np.int64)


@kernel
def _pile(x: Floats, level: float, band: float) -> tuple[int, int]:
    at = within = 0
    for i in range(len(x)):
        at += x[i] == level
        within += abs(x[i] - level) <= band
    return at, within - at
