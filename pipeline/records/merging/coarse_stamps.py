"""Joining rows whose stamps are coarser than the sample step, such as whole seconds at 20 Hz."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from pipeline.records.clock.resolution import differ
from pipeline.records.merging.traces import OverlapRule, Trace, in_time_order


def spread(traces: list[Trace], tick: int, rule: OverlapRule) -> Trace:
    """Join traces of coarse stamps, and then space the rows of each stamp evenly up to the next."""
    traces = sorted(traces, key=lambda trace: (trace.extent, trace.rank))
    for index, later in enumerate(traces):
        for earlier in range(index):
            if traces[earlier].time.size and later.time.size and traces[earlier].time[-1] >= later.time[0]:
                traces[earlier], later = _settle(traces[earlier], later, tick, rule)
        traces[index] = later
    time, values = in_time_order(traces)
    stamps, firsts, sizes = np.unique(time, return_index=True, return_counts=True)
    room = np.minimum(np.diff(stamps, append=stamps[-1] + tick), tick)
    place = np.arange(len(time)) - np.repeat(firsts, sizes)
    shares = np.repeat(sizes, sizes)
    time = time + (place * np.repeat(room, sizes) + shares // 2) // shares
    return traces[0]._replace(time=time, values=values, step=0.0, tick=0)


def _settle(earlier: Trace, later: Trace, tick: int, rule: OverlapRule) -> tuple[Trace, Trace]:
    """Take out of two traces the rows that both hold."""
    traces = (earlier, later)
    keep = [np.ones(len(trace.time), bool) for trace in traces]
    touching = earlier.time[-1] == later.time[0] and earlier.extent[1] <= later.extent[0]
    usual = max((tick / trace.step for trace in traces if trace.step), default=0.0)
    for stamp in np.intersect1d(earlier.time, later.time):
        rows = [slice(*np.searchsorted(trace.time, [stamp, stamp + 1])) for trace in traces]
        one, other = earlier.values[rows[0]], later.values[rows[1]]
        shared = _shared(one, other)
        # One stamp may be cut between two files; its rows then add up to the usual number.
        if touching and (len(one) + len(other) <= 1.1 * usual + 1 or not (shared or _shared(other, one))):
            continue
        if shared:
            keep[1][rows[1].start : rows[1].start + shared] = False
            rule.repeated(later, np.full(shared, stamp))
        elif _shared(other, one) == len(one):
            keep[0][rows[0]] = False
            rule.repeated(earlier, earlier.time[rows[0]])
        elif rule.steps_back(earlier, later):
            return earlier, rule.without_stamped_twice(later, int(earlier.time[-1]))
        else:
            loser = int((earlier.rank <= later.rank) == (rule.overlap != "last"))
            keep[loser][rows[loser]] = False
            rule.overruled(traces[loser], traces[1 - loser], traces[loser].time[rows[loser]])
    return earlier.take(keep[0]), later.take(keep[1])


def _shared(one: NDArray[Any], other: NDArray[Any]) -> int:
    """Count how many of the first rows of `other` repeat rows of `one`: up to its end, or within it."""
    for offset in range(len(one)):
        count = min(len(one) - offset, len(other))
        if not differ(one[offset : offset + count], other[:count]).any():
            return count
    return 0
