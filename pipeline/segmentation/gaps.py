"""Gaps and sample steps, from the stamps of the valid samples alone."""

import numpy as np

from pipeline.arrays import Ints
from pipeline.errors import FatigueError
from pipeline.kernels.compiler import kernel
from pipeline.kernels.simd import inline

_NEARBY = 9
"""The steps that a sample step is judged from."""
_SLACK = 1.001
"""Keeps rounded stamps from turning a step that is just allowed into a gap."""


@kernel
def find_stretches(time: Ints, max_gap: int) -> Ints:
    """Return the indices that bound the stretches: 0, each first sample after a gap, and the size.

    A gap is longer than `max_gap` and than three sample steps, by the steps before it and by those after
    it. So a change of rate is not a gap, and a few stray samples are not a slow rate.
    """
    steps = len(time) - 1
    shortest, longest = time[steps] - time[0], 0
    for i in range(steps):
        step = time[i + 1] - time[i]
        shortest, longest = min(shortest, step), max(longest, step)
    if steps and shortest <= 0:
        raise FatigueError("the times of the samples do not rise; sort them and remove repeated stamps")
    allowed = int(_SLACK * max(max_gap, 3 * shortest if steps > 1 else 0))
    bounds = np.empty(min(steps, (time[steps] - time[0]) // allowed) + 2, np.int64)
    bounds[0], size = 0, 1
    for i in range(steps if longest > allowed else 0):
        step = time[i + 1] - time[i]
        if step > allowed and (
            steps == 1 or (_dwarfs(time, step, i - _NEARBY) and _dwarfs(time, step, i + 1))
        ):
            bounds[size] = i + 1
            size += 1
    bounds[size] = len(time)
    return bounds[: size + 1]


@inline
def _dwarfs(time: Ints, step: int, first: int) -> bool:
    """Tell whether `step` is over three times as long as a third or more of the steps from `first` on."""
    count = min(_NEARBY, len(time) - 1)
    first = max(0, min(first, len(time) - 1 - count))
    dwarfed = 0
    for i in range(first, first + count):
        dwarfed += 3 * _SLACK * (time[i + 1] - time[i]) < step
    return 3 * dwarfed >= count


@kernel
def typical_step(time: Ints, first: int, stop: int) -> int:
    """Return the lower median of some steps spread over time[first:stop], or 0 for a lone sample."""
    count = min(_NEARBY, stop - first - 1)
    stride = (stop - first - 1) // max(count, 1)
    picks = range(first + stride // 2, first + count * stride, max(stride, 1))
    median = 0
    for i in picks:
        step, shorter = time[i + 1] - time[i], 0
        for j in picks:
            shorter += time[j + 1] - time[j] < step
        if 2 * shorter < count:
            median = max(median, step)
    return median


@kernel
def stretch_end(time: Ints, first: int, stop: int) -> int:
    """Return the time one step past the end of a stretch. A lone sample has no step, and so no length."""
    end: int = time[stop - 1] + typical_step(time, max(first, stop - 1 - _NEARBY), stop)
    return min(end, time[stop]) if stop < len(time) else end
