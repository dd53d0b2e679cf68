"""TNO counting (Siemes 1988, HERON 33(3), part II, 5.2): one extreme between passages through the mean."""

from typing import Annotated, Literal

import numpy as np
from pydantic import Field

from pipeline.arrays import Floats, Ints
from pipeline.counting.cycles import Cycles
from pipeline.counting.valid_samples import ValidSamples
from pipeline.kernels import simd
from pipeline.kernels.compiler import kernel
from pipeline.kernels.simd import NONE, ONE, TOP, WIDTH, Word, inline, read_only
from pipeline.settings import Settings

Edges = Literal["keep", "drop"]

_SIGN = np.array([-1.0, 1.0])
_RESET = np.array([0.0, -np.inf])


class TnoSettings(Settings):
    """The [counting.tno] table."""

    band: Annotated[float, Field(ge=0, strict=True)] = 0.1
    """A passage counts once the signal is this many standard deviations past the mean."""
    edges: Edges = "keep"
    """Whether the unfinished excursions at both ends of a period count."""


def tno_cycles(valid: ValidSamples, settings: TnoSettings) -> Cycles:
    """Count the half cycles of a whole record as one stationary period, in time order."""
    bounds, mean, std = np.array([0, len(valid.values)]), np.array([valid.mean]), np.array([valid.std])
    start, end = half_cycles(valid.values, bounds, mean, std, settings)
    return valid.cycles(start, end, np.full(len(start), 0.5))


def half_cycles(
    x: Floats, bounds: Ints, mean: Floats, std: Floats, settings: TnoSettings, rests: Floats | None = None
) -> tuple[Ints, Ints]:
    """Return start and end of the half cycles of the periods x[bounds[p]:bounds[p + 1]], in time order.

    `rests` are the periods' `resting_sides`, which must be given if x holds only turning points.
    """
    x, bounds = read_only(x), read_only(bounds, np.int64)
    if rests is None:
        rests = resting_sides(x, bounds, mean, std, settings.band)
    extremes = np.empty(len(x) + 1, np.int64)  # Pages that are never written cost nothing.
    lasts = _find_extremes(x, bounds, read_only(mean), read_only(std), settings.band, rests, extremes)
    start, end = np.empty((2, lasts[-1]), np.int64)
    size = _join_extremes(extremes, lasts, int(settings.edges == "drop"), start, end)
    return start[:size], end[:size]


def resting_sides(x: Floats, bounds: Ints, mean: Floats, std: Floats, band: float) -> Floats:
    """For each period, -1 if it rests just below its mean between pulses, 1 if just above, and otherwise 0.

    Rare pulses, such as trucks, leave the baseline so near the mean that the band would swallow it and
    no pulse would count. So if over three quarters of the samples are inside the band (or within half a
    deviation, if that is less), the baseline's side has no band. That is the side with two thirds of the
    samples, or else the side that fewer pulses reach.
    """
    return _find_rests(read_only(x), read_only(bounds, np.int64), read_only(mean), read_only(std), band)


@inline
def _rounding(mean: float, std: float) -> float:
    """A sample this near is on the mean, in any unit."""
    return 1e-12 * std + 1e-15 * abs(mean)


@kernel
def _find_rests(x: Floats, bounds: Ints, mean: Floats, std: Floats, band: float) -> Floats:
    rests = np.zeros(len(mean))
    for p in range(len(mean) if band else 0):
        first, stop, rounding = bounds[p], bounds[p + 1], _rounding(mean[p], std[p])
        near, size = (band if band < 0.5 else 0.5) * std[p] + rounding, stop - first
        over, under = _count_beyond(x, first, stop, mean[p], near, size / 4)
        if over + under < size / 4:
            above, below = _count_beyond(x, first, stop, mean[p], rounding, np.inf)
            rests_below = below > above if 3 * max(above, below) >= 2 * size else under <= over
            rests[p] = -1.0 if rests_below else 1.0
    return rests


@inline
def _count_beyond(
    x: Floats, first: int, stop: int, mean: float, margin: float, enough: float
) -> tuple[int, int]:
    """Count the samples over `margin` above the mean and below it, until together they are `enough`."""
    over, under = 0, 0
    while first < stop and over + under < enough:
        above, below = simd.sides(x, first, stop, mean - margin, mean + margin)
        over, under, first = over + simd.count_bits(above), under + simd.count_bits(below), first + WIDTH
    return over, under


@kernel
def _find_extremes(
    x: Floats, bounds: Ints, mean: Floats, std: Floats, band: float, rests: Floats, extremes: Ints
) -> Ints:
    """Fill `extremes` and return `lasts`: period p has those after lasts[p], up to lasts[p + 1]."""
    lasts = np.empty(len(bounds), np.int64)
    lasts[0] = 0
    for period in range(len(bounds) - 1):
        first, stop = bounds[period], bounds[period + 1]
        rounding = _rounding(mean[period], std[period])
        wide = band * std[period] + rounding
        low = mean[period] - (rounding if rests[period] < 0 else wide)
        high = mean[period] + (rounding if rests[period] > 0 else wide)
        lasts[period + 1] = _list_extremes(x, first, stop, low, high, extremes, lasts[period])
    return lasts


@kernel
def _join_extremes(extremes: Ints, lasts: Ints, dropped: int, start: Ints, end: Ints) -> int:
    """Join each period's extremes, less `dropped` at each edge, and return the number of half cycles."""
    size = 0
    for period in range(len(lasts) - 1):
        for i in range(lasts[period] + 1 + dropped, lasts[period + 1] - dropped):
            start[Word(size)], end[Word(size)] = extremes[Word(i)], extremes[Word(i + 1)]
            size += 1
    return size


@inline
def _list_extremes(x: Floats, first: int, stop: int, low: float, high: float, found: Ints, last: int) -> int:
    """Write the extreme of each excursion to the places after found[last], and return the last of them.

    Only local peaks above `high` and valleys below `low` are visited. A passage lies between a peak and a
    valley that follow each other. Tables and masks stand in for branches, which noise would defeat.
    """
    rose, fell, side, best, extreme = ONE, ONE, Word(2), 0.0, NONE
    for word in range(first, stop, WIDTH):
        simd.read_ahead(x, word)
        above, below = simd.sides(x, word, stop, low, high)
        rises, falls = simd.slopes(x, word, stop, 1)
        peaks = above & (rises << ONE | rose) & ~rises
        bits = peaks | below & (falls << ONE | fell) & ~falls
        rose, fell = rises >> TOP, falls >> TOP
        while bits:
            bit = simd.lowest_bit(bits)
            sample, is_peak = Word(word) + bit, peaks >> bit & ONE
            passed, side = int(is_peak != side), is_peak
            height, best = _SIGN[is_peak] * x[sample], best + _RESET[passed]
            extreme ^= (extreme ^ sample) & (NONE - Word(height > best))
            best = height if height > best else best
            last += passed
            found[Word(last)] = extreme
            bits &= bits - ONE
    return last
