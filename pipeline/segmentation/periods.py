"""Dividing a block into periods, and the statistics of each."""

import math
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from pipeline.arrays import NS, Floats, Ints, Mask
from pipeline.kernels.compiler import kernel
from pipeline.kernels.simd import WIDTH, count_bits, inline, moments, read_only, sides, slopes, switches
from pipeline.segmentation.changepoints import mark_changes
from pipeline.segmentation.gaps import find_stretches, stretch_end, typical_step
from pipeline.segmentation.settings import SegmentationSettings

_SLACK = 0.999
"""Keeps jitter from making a period of just the minimum length too short."""


@dataclass(frozen=True, eq=False)
class Periods:
    """The periods of a block, in time order. Period p is x[bounds[p]:bounds[p + 1]]."""

    bounds: Ints
    start: Ints
    """Time of the first sample, in ns."""
    end: Ints
    """The next period's start, or before a gap one step past the last sample, in ns."""
    observed: Floats
    """end - start, in s. Zero for a lone sample between gaps."""
    mean: Floats
    std: Floats
    min: Floats
    max: Floats
    crossings: Ints
    """Upward passages through the mean."""
    peaks: Ints
    """Local maxima; a plateau is one."""
    step: Floats
    """The typical time between samples, in s. Zero for a lone sample between gaps."""
    short: Mask
    """Cut below the minimum length by a gap or by the end of the block's samples."""
    after_gap: Mask
    """Follows a gap inside the block. Never true of the first period."""
    samples: Ints

    def __len__(self) -> int:
        return len(self.start)


class Windows(NamedTuple):
    """Short stretches on a grid of time, of which periods are made. Window w is x[edges[w]:edges[w + 1]]."""

    edges: Ints
    start: Ints
    end: Ints
    samples: Ints
    opens: Mask
    """Which of the edges lie at a gap, or at an end of the block."""
    statistics: Floats
    """Rows of length (s), mean, variance, min and max."""


def find_windows(time: Ints, x: Floats, max_gap: float, width: float, origin: int) -> Windows:
    """Divide finite samples at rising times at their gaps, and every `width` seconds from `origin` (ns)."""
    time, x = read_only(time, np.int64), read_only(x)
    stretches = find_stretches(time, round(max_gap * NS)) if len(x) else np.zeros(1, np.int64)
    edges, ends, opens = _lay_windows(time, stretches, int(origin), round(width * NS))
    statistics = _measure_windows(time, x, edges, ends)
    return Windows(edges, time[edges[:-1]], ends, edges[1:] - edges[:-1], opens, statistics)


def _least(settings: SegmentationSettings) -> float:
    if settings.method == "changepoint":
        return _SLACK * settings.min_period
    return _SLACK * min(settings.min_period, settings.length, settings.block)


def find_cuts(windows: Windows, settings: SegmentationSettings, origin: int) -> Mask:
    """Which edges of the windows bound a period."""
    if settings.method == "changepoint":
        return _cut(windows.statistics, windows.opens, _least(settings), settings.penalty)
    cell, cuts = (windows.start - origin) // round(settings.length * NS), windows.opens.copy()
    cuts[1:-1] |= cell[1:] > cell[:-1]
    return cuts


def join_windows(
    time: Ints, x: Floats, windows: Windows, cuts: Mask, settings: SegmentationSettings
) -> Periods:
    """The periods between these edges of the windows."""
    first = cuts.nonzero()[0]
    bounds, at_gap = windows.edges[first], windows.opens[first]
    start, end = windows.start[first[:-1]], windows.end[first[1:] - 1]
    observed = (end - start) / NS
    short = (observed < _least(settings)) & (at_gap[:-1] | at_gap[1:])
    at_gap[0] = False
    (mean, std, low, high), samples = pool_windows(windows.statistics, windows.samples, first)
    passages = _count_passages(read_only(time, np.int64), read_only(x), bounds, observed, mean)
    return Periods(bounds, start, end, observed, mean, std, low, high, *passages, short, at_gap[:-1], samples)


def find_periods(
    time: Ints, x: Floats, settings: SegmentationSettings, origin: int, windows: Windows | None = None
) -> Periods:
    """Divide finite samples at rising times. Windows and fixed periods lie on a grid from `origin` (ns).

    `windows` are those of the settings' `window`, if they are at hand.
    """
    if windows is None or settings.method == "fixed":
        width = settings.length if settings.method == "fixed" else settings.window
        windows = find_windows(time, x, settings.max_gap, width, origin)
    return join_windows(time, x, windows, find_cuts(windows, settings, origin), settings)


@kernel
def _lay_windows(time: Ints, stretches: Ints, origin: int, width: int) -> tuple[Ints, Ints, Mask]:
    """Cut the stretches on the grid: bounding indices, end times, and which bounds are a stretch's too."""
    most = min(len(time), (time[-1] - time[0]) // width + len(stretches)) if len(time) else 0
    edges, ends, opens = np.empty(most + 1, np.int64), np.empty(most, np.int64), np.empty(most + 1, np.bool_)
    edges[0], size, samples = 0, 0, 1
    for stretch in range(len(stretches) - 1):
        first, stop = stretches[stretch], stretches[stretch + 1]
        while edges[size] < stop:
            here = edges[size]
            line = time[here] + width - (time[here] - origin) % width
            after = _first_from(time, line, here, stop, here + samples)
            samples = after - here
            ends[size] = time[after] if after < stop else stretch_end(time, first, stop)
            edges[size + 1], opens[size] = after, here == first
            size += 1
    opens[size] = True
    return edges[: size + 1], ends[:size], opens[: size + 1]


@inline
def _first_from(time: Ints, line: int, before: int, stop: int, guess: int) -> int:
    """Return the first index after `before` whose time is `line` or later, or `stop`."""
    if guess < stop and time[guess - 1] < line <= time[guess]:
        return guess
    while stop - before > 1:
        middle = (before + stop) // 2
        before, stop = (middle, stop) if time[middle] < line else (before, middle)
    return stop


@kernel
def _measure_windows(time: Ints, x: Floats, edges: Ints, ends: Ints) -> Floats:
    """Return rows of length (s), mean, variance, min and max, with a column for each window."""
    windows = np.empty((5, len(ends)))
    for i in range(len(ends)):
        windows[0, i] = (ends[i] - time[edges[i]]) / NS
        windows[1, i], squares, windows[3, i], windows[4, i] = moments(x, edges[i], edges[i + 1])
        windows[2, i] = squares / (edges[i + 1] - edges[i])
    return windows


@kernel
def _cut(windows: Floats, opens: Mask, least: float, penalty: float) -> Mask:
    """Mark the bounds of windows that bound a period: those of the stretches, and the change points."""
    cut = np.empty(len(opens), np.bool_)
    stop, length = len(opens) - 1, 0.0
    cut[stop] = True
    for i in range(len(opens) - 2, -1, -1):
        cut[i] = opens[i]
        length += windows[0, i]
        if opens[i]:
            if length >= 2 * least:
                mark_changes(
                    windows[0, i:stop], windows[1, i:stop], windows[2, i:stop], least, penalty, cut[i:stop]
                )
            stop, length = i, 0.0
    return cut


@kernel
def pool_windows(windows: Floats, samples: Ints, first: Ints) -> tuple[Floats, Ints]:
    """Return rows of mean, deviation, min and max, and the samples, of the runs that start at `first`."""
    periods, sizes = np.empty((4, len(first) - 1)), np.empty(len(first) - 1, np.int64)
    for period in range(len(first) - 1):
        size, mean, squares, low, high = 0, 0.0, 0.0, np.inf, -np.inf
        for i in range(first[period], first[period + 1]):
            added, offset = samples[i], windows[1, i] - mean
            share = added / (size + added)
            mean += offset * share
            squares += added * windows[2, i] + size * share * offset * offset
            size, low, high = size + added, min(low, windows[3, i]), max(high, windows[4, i])
        periods[0, period], periods[1, period] = mean, math.sqrt(squares / size)
        periods[2, period], periods[3, period], sizes[period] = low, high, size
    return periods, sizes


@kernel
def _count_passages(
    time: Ints, x: Floats, bounds: Ints, observed: Floats, mean: Floats
) -> tuple[Ints, Ints, Floats]:
    """Return the upward passages through the mean, local maxima and typical step (s) of each period."""
    counts, step = np.empty((2, len(mean)), np.int64), np.empty(len(mean))
    for period in range(len(mean)):
        first, stop = bounds[period], bounds[period + 1]
        crossings, peaks, side, direction = 0, 0, 1, -1
        for word in range(first, stop, WIDTH):
            above, below = sides(x, word, stop, mean[period], mean[period])
            passages, side = switches(above, below, side)
            rises, falls = slopes(x, word, stop, 1)
            turns, direction = switches(rises, falls, direction)
            crossings += count_bits(passages & above)
            peaks += count_bits(turns & falls)
        counts[0, period], counts[1, period] = crossings, peaks
        step[period] = typical_step(time, first, stop) / NS if stop - first > 1 else observed[period]
    return counts[0], counts[1], step
