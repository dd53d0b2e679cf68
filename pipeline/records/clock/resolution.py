"""Telling stamps that are coarser than the sample step from rows that are repeated."""

from collections.abc import Sequence
from typing import Any

import numpy as np
from numpy.typing import NDArray

from pipeline.arrays import NS, Ints, Mask

_TICKS = (60 * NS, NS, NS // 10, NS // 100, NS // 1000)


def differ(one: NDArray[Any], other: NDArray[Any]) -> Mask:
    """Mark where two sets of values contradict each other. A missing value contradicts nothing."""
    return np.asarray((one < other) | (one > other))


def find_tick(time: Ints, columns: Sequence[NDArray[Any]]) -> tuple[int, float]:
    """Find the resolution (ns) of coarse stamps and the rows per stamp; (0, 1) if they are fine enough.

    Coarse stamps repeat all through a file, in rows that differ. Duplicate rows are few, or are copies.
    """
    repeats = time[1:] == time[:-1]
    if not repeats.any():
        return 0, 1.0
    firsts = np.flatnonzero(np.append(True, ~repeats))
    sizes = np.diff(firsts, append=len(time))
    changed = np.any([differ(values[1:], values[:-1]) for values in columns] or [repeats], axis=0)
    copies = not (changed & repeats).any() and (changed.any() or sizes.max() <= 2)
    if copies or (sizes > 1).mean() < 0.1 or (len(sizes) > 3 and (sizes > 1).sum() < 3):
        return 0, 1.0
    steps = np.abs(np.diff(time[firsts]))
    if len(steps) >= 3:
        tick = int(np.sort(steps)[(len(steps) - 1) // 2])
    else:
        tick = next((tick for tick in _TICKS[len(steps) == 0 :] if not (time % tick).any()), 0)
    inner = sizes[1:-1] if len(sizes) > 2 else sizes.max(keepdims=True)
    usual, mean = float(np.median(inner)), float(inner.mean())
    return tick, usual if abs(mean / usual - 1) < 0.01 else mean


def takes_turns(time: Ints, labels: NDArray[Any]) -> bool:
    """Tell whether the rows of each stamp have different labels, and the same few recur at every stamp."""
    kinds, codes = np.unique(labels, return_inverse=True)
    stamps, sizes = np.unique(time, return_counts=True)
    pairs = np.unique(stamps.searchsorted(time) * len(kinds) + codes)
    return len(stamps) > 2 and 1 < len(kinds) <= 2 * int(sizes.max()) and len(pairs) > 0.95 * len(time)
