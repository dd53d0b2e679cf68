"""Running a finite filter over a record that has gaps, dropouts and jitter."""

from typing import NamedTuple

import numpy as np

from pipeline.arrays import NS, Floats, Ints, Mask
from pipeline.conditioning.response import Response, taps
from pipeline.conditioning.stretches import even_stretches
from pipeline.kernels.compiler import kernel

DIRECT = 512
"""Taps up to which summing directly is quicker than the FFT."""


class Filtered(NamedTuple):
    """One entry for each sample that went in."""

    values: Floats
    settled: Mask
    """Whether the sample is far enough from a gap to be kept."""
    bridged: Ints
    """How many absent samples just before this one were interpolated to feed the filter."""
    uneven: Mask
    """Its step is over a quarter of a step from a whole number of them, and was taken as whole."""


def apply_filter(time: Ints, values: Floats, response: Response) -> Filtered:
    """Filter each stretch on its own, mirrored at its ends so that the filter meets no step there."""
    size = len(time)
    out = Filtered(np.empty(size), np.ones(size, bool), np.zeros(size, np.int64), np.zeros(size, bool))
    settling = round(response.settling * NS)
    for first, stop, step in even_stretches(time) if size else ():
        own = time[first:stop]
        out.settled[first:stop] = (own >= own[0] + settling) & (own <= own[-1] - settling)
        if len(own) == 1 or not out.settled[first:stop].any():
            out.values[first:stop] = values[first:stop] * response.at(np.zeros(1)).real
            continue
        steps = np.diff(own) / step
        whole = np.rint(steps).clip(min=1)
        out.bridged[first + 1 : stop] = whole - 1
        out.uneven[first + 1 : stop] = np.abs(steps - whole) > 0.25
        # Four digits, so that every block of a record with jitter gets the same filter.
        weights = taps(response, float(f"{NS / step:.4g}"))
        out.values[first:stop] = _across_dropouts(values[first:stop], out.bridged[first:stop], weights)
    return out


def _across_dropouts(values: Floats, bridged: Ints, weights: Floats) -> Floats:
    if not bridged.any():
        return _convolve(values, weights)
    slots = np.arange(len(values)) + bridged.cumsum()
    return np.asarray(_convolve(np.interp(np.arange(slots[-1] + 1), slots, values), weights)[slots])


def _convolve(values: Floats, weights: Floats) -> Floats:
    padded = np.pad(values, len(weights) // 2, mode="reflect")
    if len(weights) <= DIRECT:
        out = np.zeros(len(values))
        _accumulate(padded, weights[::-1].copy(), out)
        return out
    from scipy.signal import oaconvolve

    # The FFT's rounding is in proportion to its input, so the offset goes round it.
    level = values[0]
    return np.asarray(oaconvolve(padded - level, weights, mode="valid") + level * weights.sum())


@kernel
def _accumulate(padded: Floats, weights: Floats, out: Floats) -> None:
    # Tap by tap over tiles that stay in cache: this order vectorises without reordering any sum.
    for first in range(0, len(out), 1024):
        tile = out[first : first + 1024]
        for tap in range(len(weights)):
            source, weight = padded[first + tap :], weights[tap]
            for i in range(len(tile)):
                tile[i] += weight * source[i]
