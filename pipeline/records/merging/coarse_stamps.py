"""Stamps that are coarser than the sample step, such as whole seconds at 20 Hz."""

from collections.abc import Sequence
from typing import Any

import numpy as np
from numpy.typing import NDArray

from pipeline.arrays import NS, Ints
from pipeline.records.merging.segments import Referee, Run, differ

_TICKS = (60 * NS, NS, NS // 10, NS // 100, NS // 1000)


def find_tick(time: Ints, columns: Sequence[NDArray[Any]]) -> tuple[int, float]:
    """The resolution (ns) of coarse stamps and the rows to each; (0, 1) if the stamps are fine enough.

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
    """Whether the rows of each stamp have different labels, and the same few come round at every stamp."""
    kinds, codes = np.unique(labels, return_inverse=True)
    stamps, sizes = np.unique(time, return_counts=True)
    pairs = np.unique(stamps.searchsorted(time) * len(kinds) + codes)
    return len(stamps) > 2 and 1 < len(kinds) <= 2 * int(sizes.max()) and len(pairs) > 0.95 * len(time)


def spread(runs: list[Run], tick: int, referee: Referee) -> Run:
    """Join runs of coarse stamps, and then space the rows of each stamp evenly up to the next."""
    runs = sorted(runs, key=lambda run: (run.extent, run.rank))
    for index, later in enumerate(runs):
        for earlier in range(index):
            if runs[earlier].time.size and later.time.size and runs[earlier].time[-1] >= later.time[0]:
                runs[earlier], later = _settle(runs[earlier], later, tick, referee)
        runs[index] = later
    time, values = np.concatenate([run.time for run in runs]), np.concatenate([run.values for run in runs])
    order = np.argsort(time, kind="stable")
    stamps, firsts, sizes = np.unique(time[order], return_index=True, return_counts=True)
    room = np.minimum(np.diff(stamps, append=stamps[-1] + tick), tick)
    place = np.arange(len(time)) - np.repeat(firsts, sizes)
    shares = np.repeat(sizes, sizes)
    time = time[order] + (place * np.repeat(room, sizes) + shares // 2) // shares
    return runs[0]._replace(time=time, values=values[order], step=0.0, tick=0)


def _settle(earlier: Run, later: Run, tick: int, referee: Referee) -> tuple[Run, Run]:
    """Take out of two runs the rows that both hold."""
    runs = (earlier, later)
    keep = [np.ones(len(run.time), bool) for run in runs]
    touching = earlier.time[-1] == later.time[0] and earlier.extent[1] <= later.extent[0]
    usual = max((tick / run.step for run in runs if run.step), default=0.0)
    for stamp in np.intersect1d(earlier.time, later.time):
        rows = [slice(*np.searchsorted(run.time, [stamp, stamp + 1])) for run in runs]
        one, other = earlier.values[rows[0]], later.values[rows[1]]
        shared = _shared(one, other)
        # One stamp may be cut between two files; its rows then add up to the usual number.
        if touching and (len(one) + len(other) <= 1.1 * usual + 1 or not (shared or _shared(other, one))):
            continue
        if shared:
            keep[1][rows[1].start : rows[1].start + shared] = False
            referee.repeated(later, np.full(shared, stamp))
        elif _shared(other, one) == len(one):
            keep[0][rows[0]] = False
            referee.repeated(earlier, earlier.time[rows[0]])
        else:
            loser = int((earlier.rank <= later.rank) == (referee.overlap != "last"))
            keep[loser][rows[loser]] = False
            referee.overruled(runs[loser], runs[1 - loser], runs[loser].time[rows[loser]])
    return earlier.take(keep[0]), later.take(keep[1])


def _shared(one: NDArray[Any], other: NDArray[Any]) -> int:
    """How many of the first rows of `other` repeat rows of `one`: up to its end, or within it."""
    for offset in range(len(one)):
        count = min(len(one) - offset, len(other))
        if not differ(one[offset : offset + count], other[:count]).any():
            return count
    return 0
