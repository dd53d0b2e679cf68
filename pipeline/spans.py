"""Sets of time, as sorted spans that do not touch. Each row is a start and an end in ns; the end is
left out.
"""

from collections.abc import Iterable

import numpy as np
from numpy.typing import ArrayLike

from pipeline.arrays import NS, Ints, Mask

Spans = Ints

FAR = 2**63 - 1
NEVER: Spans = np.empty((0, 2), np.int64)
ALWAYS: Spans = np.array([[-FAR, FAR]])


def spans_of(start: ArrayLike, end: ArrayLike) -> Spans:
    """The time that any of these spans covers. They may overlap, be empty, and come in any order."""
    first, last = np.array(start, np.int64, ndmin=1), np.array(end, np.int64, ndmin=1)
    order = np.argsort(first[last > first], kind="stable")
    if not len(order):
        return NEVER
    first, last = first[last > first][order], np.maximum.accumulate(last[last > first][order])
    apart = first[1:] > last[:-1]
    return np.column_stack([first[np.append(True, apart)], last[np.append(apart, True)]])


def union(sets: Iterable[ArrayLike]) -> Spans:
    """The time in any of these lists of pairs."""
    return spans_of(*np.concatenate([NEVER, *(np.array(own, np.int64).reshape(-1, 2) for own in sets)]).T)


def outside(spans: Spans) -> Spans:
    return spans_of(np.append(-FAR, spans[:, 1]), np.append(spans[:, 0], FAR))


def common(one: Spans, other: Spans) -> Spans:
    return outside(union([outside(one), outside(other)]))


def without(spans: Spans, other: Spans) -> Spans:
    return outside(union([outside(spans), other]))


def widened(spans: Spans, margin: int) -> Spans:
    inner = spans.clip(margin - FAR, FAR - margin)
    return spans_of(inner[:, 0] - margin, inner[:, 1] + margin)


def between(spans: Spans, start: int, end: int) -> Spans:
    """The part of the spans from `start` to `end`."""
    return spans[spans[:, 1].searchsorted(start, "right") : spans[:, 0].searchsorted(end)].clip(start, end)


def touching(spans: Spans, start: Ints, end: Ints) -> Mask:
    """Which of the stretches from `start` to `end` share any time with the spans."""
    return spans[:, 0].searchsorted(end) > spans[:, 1].searchsorted(start, "right")


def inside(spans: Spans, time: Ints) -> Mask:
    return np.asarray(spans.ravel().searchsorted(time, "right") % 2 == 1)


def seconds_in(spans: Spans) -> float:
    return float((spans[:, 1] / NS - spans[:, 0] / NS).sum())
