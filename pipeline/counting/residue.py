"""The reversals that stay open: keeping them few, and counting them at the end of a record."""

from typing import Literal

import numpy as np

from pipeline.arrays import Floats, Ints
from pipeline.errors import FatigueError, suggest
from pipeline.kernels.compiler import kernel

ResidueRule = Literal["half", "repeat", "discard"]

_MARGIN = 8
"""Equal ranges that stay in the residue at each end of a long run of them."""


def count_residue(values: Floats, rule: ResidueRule) -> tuple[Ints, Ints, Floats]:
    """Count the cycles of a residue: start and end (indices into `values`, in order of start) and count.

    "half" counts each range as a half cycle. The other rules first close equal ranges, so that a load of
    constant range is never lost; "discard" stops there, and "repeat" closes the rest as if the record
    were one of many in a row.
    """
    if rule == "half":
        end = np.arange(1, len(values))
        return end - 1, end, np.full(len(end), 0.5)
    if rule not in ("repeat", "discard"):
        raise FatigueError(f"residue: unknown rule '{rule}'. {suggest(rule, ('half', 'repeat', 'discard'))}")
    values = np.array(values, np.float64)
    partner = np.full(len(values), -1)
    left = _close_inner(values, np.arange(len(values)), partner)
    if rule == "repeat" and len(left) > 1:
        loop = _loop(values, left)
        top, bottom, _ = _close_inner(values, loop, partner)
        partner[min(top, bottom)] = max(top, bottom)
    start = np.flatnonzero(partner >= 0)
    return start, partner[start], np.ones(len(start))


def settled_points(values: Floats) -> int:
    """How many of a residue's first points no later sample can close, or help to close.

    A range closes only after a larger one, so the ranges before the first that shrinks stay open for good.
    """
    rises = values[1:-1] > values[:-2]
    shrinks = np.where(rises, values[2:] > values[:-2], values[2:] < values[:-2])
    return int(shrinks.argmax()) if shrinks.any() else max(len(values) - 3, 0)


def _loop(values: Floats, points: Ints) -> Ints:
    """Return the reversals of `points` joined end to start, from the highest round to the highest again."""
    points = points[values[points] != values[np.roll(points, -1)]]
    rises = values[points] > values[np.roll(points, 1)]
    points = points[rises != np.roll(rises, -1)]
    top = values[points].argmax()
    return np.concatenate((points[top:], points[: top + 1]))


@kernel
def _close_inner(values: Floats, points: Ints, partner: Ints) -> Ints:
    """Close each range that is no larger than both its neighbours, and return the points that are left."""
    stack = np.empty(len(points), np.int64)
    depth = 0
    for point in points:
        while depth >= 3:
            second, third = stack[depth - 2], stack[depth - 1]
            a, b, c, d = values[stack[depth - 3]], values[second], values[third], values[point]
            if not (a <= c < b <= d or a >= c > b >= d):
                break
            partner[min(second, third)] = max(second, third)
            depth -= 2
        stack[depth] = point
        depth += 1
    return stack[:depth]


@kernel
def shorten_runs(values: Floats) -> tuple[Ints, Ints, Ints]:
    """Take an even number of ranges out of the middle of each long run of equal ranges.

    Whatever comes before or after, such ranges add up to the same cycles, so they can be counted now as
    half cycles. Returns the points that start them, and for each point that stays, where the signal
    arrives at it and where it leaves it: the two ends of what was taken out are one point.
    """
    size = len(values)
    halves, arrive, leave = np.empty(size, np.int64), np.empty(size, np.int64), np.empty(size, np.int64)
    taken, kept, point, run_start, run_end = 0, 0, 0, 0, 0
    while point < size:
        if point == run_end:
            run_start, run_end = point, point + 1
            while run_end + 1 < size and values[run_end + 1] == values[run_end - 1]:
                run_end += 1
        arrive[kept] = point
        if point == run_start + _MARGIN:
            for _ in range((run_end - _MARGIN - point) // 2 * 2):
                halves[taken] = point
                taken += 1
                point += 1
        leave[kept] = point
        kept += 1
        point += 1
    return halves[:taken], arrive[:kept], leave[:kept]
