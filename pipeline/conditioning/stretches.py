"""Cutting a record into stretches with one sample rate and no gap, which a filter can run over."""

from collections.abc import Iterator
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from pipeline.arrays import NS, Floats, Ints

CHUNK = 256
"""Steps over which the local sample rate is measured."""
RATE_CHANGE = 0.03
"""The relative difference between chunks that is a new rate, and not jitter."""
LONGEST_DROPOUT = 1000
"""Steps in the longest dropout that is bridged, at any rate."""


class Stretch(NamedTuple):
    """The samples [first, stop) and their typical step in ns; 0 for a lone sample."""

    first: int
    stop: int
    step: float


def even_stretches(time: Ints) -> Iterator[Stretch]:
    """Cut the samples into stretches, where the rate changes and at gaps of over 1 s and three steps."""
    steps = np.diff(time)
    if len(steps) and steps.max() - steps.min() <= 1:
        yield Stretch(0, len(time), float(steps.mean()))
        return
    for first, stop in pairwise([0, *_rate_changes(steps), len(time)]):
        own = steps[first : stop - 1]
        step = float(_typical(own[None, :])[0]) if len(own) else 0.0
        gaps = first + 1 + (own > min(max(NS, 3.5 * step), LONGEST_DROPOUT * step)).nonzero()[0]
        for begin, end in pairwise([first, *gaps.tolist(), stop]):
            yield Stretch(begin, end, step)


def _typical(rows: Ints) -> Floats:
    """Average the steps of each row, without dropouts. Jitter cancels in a mean but not in a median."""
    usual = rows < 1.75 * np.quantile(rows, 0.5, axis=1, keepdims=True, method="lower")
    return np.asarray((rows * usual).sum(axis=1) / usual.sum(axis=1))


def _rate_changes(steps: Ints) -> list[int]:
    """Return the first sample at each new rate."""
    from scipy.ndimage import median_filter

    if len(steps) <= CHUNK:
        return []
    whole = steps[: len(steps) // CHUNK * CHUNK].reshape(-1, CHUNK)
    typical = _typical(np.vstack([whole, steps[-CHUNK:]]))
    changes: list[int] = []
    for chunk in (np.abs(np.diff(np.log(typical))) > RATE_CHANGE).nonzero()[0].tolist():
        first = max(0, (chunk - 1) * CHUNK)
        local = median_filter(steps[first : (chunk + 3) * CHUNK], 15, mode="mirror")
        change = first + 1 + int(np.abs(np.cumsum(local - local.mean())).argmax())
        if not changes or change > changes[-1] + 16:
            changes.append(change)
    return changes
