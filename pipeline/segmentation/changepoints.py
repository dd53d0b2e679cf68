"""Penalised search for changes of mean and variance between the windows of one stretch.

A period costs n log(variance): twice the negative Gaussian log-likelihood of n independent values. Samples
are far from independent, so n is the period's length times a rate that is measured from how much the
variance differs between neighbouring windows. Neither the sample rate nor the unit enters.
"""

import math

import numpy as np

from pipeline.arrays import Floats, Mask
from pipeline.kernels.compiler import kernel
from pipeline.kernels.simd import inline

_QUIET = 0.01
"""A variance below this share of the average within windows is rest: how still it is does not matter."""
_FEWEST, _MOST = 1.0, 20.0
"""Limits to the independent values in a window. The upper one keeps trifling changes from being cut."""


@kernel
def mark_changes(
    length: Floats, mean: Floats, variance: Floats, least: float, penalty: float, cut: Mask
) -> None:
    """Set `cut` for each window that starts a new period. Periods are at least `least` long."""
    sums = _running_sums(length, mean, variance)
    size = len(length)
    total = _pooled(sums, 0, size)[1]
    if not total > 0:
        return
    stride = 1
    while True:
        independent, floor, slow = _scatter_between_windows(sums, stride, total)
        if not slow:
            break
        stride *= 2
    if size >= 2 * stride:
        window = sums[0, size] * stride / size
        _partition(sums, stride, floor, least, penalty * window / independent, cut)


@kernel
def _running_sums(length: Floats, mean: Floats, variance: Floats) -> Floats:
    """Return rows of time, and of its integrals of x and x squared, up to each window."""
    sums = np.empty((3, len(length) + 1))
    sums[0, 0], sums[1, 0], sums[2, 0] = 0.0, 0.0, 0.0
    for i in range(len(length)):
        offset = mean[i] - mean[0]
        sums[0, i + 1] = sums[0, i] + length[i]
        sums[1, i + 1] = sums[1, i] + length[i] * offset
        sums[2, i + 1] = sums[2, i] + length[i] * (variance[i] + offset * offset)
    return sums


@inline
def _pooled(sums: Floats, first: int, stop: int) -> tuple[float, float]:
    """Return the mean and variance of the windows from `first` to `stop`."""
    before, after = np.uint64(first), np.uint64(stop)
    share = 1 / (sums[0, after] - sums[0, before])
    mean = (sums[1, after] - sums[1, before]) * share
    variance = (sums[2, after] - sums[2, before]) * share - mean * mean
    return mean, variance if variance > 0 else 0.0


@kernel
def _scatter_between_windows(sums: Floats, stride: int, total: float) -> tuple[float, float, bool]:
    """Taking `stride` windows as one, return the independent values in it, the variance of rest, and whether
    the signal is too slow for it, that is, mostly moves further between windows than within them.

    For variances a and b of n independent values each, ((a - b) / (a + b))^2 averages 1 / (n + 1). It is
    never above 1, so a true change or a spike hardly disturbs the estimate.
    """
    groups = (sums.shape[1] - 1) // stride
    floor = 1e-9 * total
    for group in range(groups):
        floor += _QUIET * _pooled(sums, group * stride, (group + 1) * stride)[1] / groups
    pairs, slow, contrast = 0, 0, 0.0
    for edge in range(stride, groups * stride, stride):
        before, a = _pooled(sums, edge - stride, edge)
        after, b = _pooled(sums, edge, edge + stride)
        move = (after - before) * (after - before)
        if a + b + move > 2 * floor:
            pairs += 1
            slow += 2 * move > a + b
            contrast += (a - b) * (a - b) / ((a + b + floor) * (a + b + floor))
    independent = pairs / contrast - 1 if contrast > 0 else _MOST
    return min(max(independent, _FEWEST), _MOST), floor, 2 * slow > pairs and 4 * slow >= groups


@kernel
def _partition(sums: Floats, stride: int, floor: float, least: float, penalty: float, cut: Mask) -> None:
    """Mark the cuts, at every `stride`-th window, that make the sum of costs and penalties least."""
    size = len(cut)
    cost, previous = np.empty(size + 1), np.empty(size + 1, np.int64)
    cost[0], previous[0], start = 0.0, 0, 0
    for group in range(1, size // stride + 1):
        stop = group * stride if group < size // stride else size
        # The last best start is likely to be best again, and gives a bound that spares most logarithms.
        guess = _pooled(sums, start, stop)[1] + floor
        level, best = math.log(guess) + 1, np.inf
        if sums[0, stop] - sums[0, start] >= least:
            best = cost[start] + (sums[0, stop] - sums[0, start]) * (level - 1)
        for earlier in range(group):
            first = earlier * stride
            length = sums[0, stop] - sums[0, np.uint64(first)]
            if length < least:
                break
            variance = _pooled(sums, first, stop)[1] + floor
            # log(variance) is at least level - guess / variance.
            if (cost[np.uint64(first)] + length * level - best) * variance < length * guess:
                trial = cost[first] + length * math.log(variance)
                if trial < best:
                    best, start = trial, first
        cost[stop], previous[stop] = best + penalty, start
    while start > 0:
        cut[start] = True
        start = previous[start]
