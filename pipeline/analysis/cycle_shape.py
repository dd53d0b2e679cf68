"""The shape of a block's cycles: each extreme in deviations from the mean of its own interval.

Scaled to another deviation, it gives the cycles of a sea that was never observed. Only the block's roughest
intervals are pooled, so that the noise of calm ones does not blur it.
"""

import numpy as np
from numpy.typing import NDArray

from pipeline.analysis.cycle_table import RISING, CycleTable
from pipeline.analysis.range_mean_matrix import CYCLE_COLUMNS, condense
from pipeline.arrays import Floats, Ints
from pipeline.columns import Table
from pipeline.kernels.compiler import kernel
from pipeline.kernels.simd import ONE, Word, count_up_to

_CELLS = (24, 5)
_SMALLEST = 0.25
"""Ranges under this many deviations are left out. They are mostly noise, and do no damage beside the rest."""
_BULK, _WHOLE = 2.5, 1024
"""Of cycles that stay within _BULK deviations, the first _WHOLE are all taken, and then ever fewer, each with
the weight of those passed over. A block of noise would otherwise cost a sixth of its time here."""


@kernel
def _normalise(
    rows: Floats,
    places: Ints,
    flags: NDArray[np.uint8],
    first: Ints,
    mean: Floats,
    std: Floats,
    pooled: Floats,
) -> tuple[Floats, int]:
    shape, kept = np.empty((4, len(flags))), Word(0)
    last, opens, closes, least, scale = 0, 0, 0, 0.0, 0.0
    bulk = passed = 0
    for i in range(len(flags)):
        began, ended, low, high = places[1, i], places[2, i], rows[0, i], rows[1, i]
        if not opens <= ended < closes:
            last = count_up_to(first, ended) - 1
            opens, closes = first[last], first[last + 1] if last + 1 < len(first) else 2**63 - 1
            least, scale = _SMALLEST * std[last] if pooled[last] else np.inf, 1 / std[last]
        if began >= opens:
            if high - low < least:
                continue
            low, high, share = (low - mean[last]) * scale, (high - mean[last]) * scale, 1.0
            if max(-low, high) < _BULK:
                bulk, passed = bulk + 1, passed + 1
                if passed * _WHOLE < bulk:
                    continue
                share, passed = float(passed), 0
        else:
            earlier = count_up_to(first, began) - 1
            share = (pooled[earlier] + pooled[last]) / 2
            if not (share and std[earlier] and std[last]):
                continue
            a, b = (earlier, last) if flags[i] & RISING else (last, earlier)
            one, other = (low - mean[a]) / std[a], (high - mean[b]) / std[b]
            low, high = min(one, other), max(one, other)
        shape[0, kept], shape[1, kept], shape[2, kept], shape[3, kept] = (
            low,
            high,
            share * rows[2, i],
            rows[3, i],
        )
        kept += ONE
    return shape, int(kept)


def cycle_shape(intervals: Table, *tables: CycleTable) -> Table:
    """The cycles of these tables of one block, normalised by its `intervals` and condensed."""
    statistics = [intervals[name] for name in ("first", "mean", "std", "pooled")]
    found = (_normalise(own.rows, own.places, own.flags, *statistics) for own in tables)
    parts = [shape[:, :kept] for shape, kept in found]
    cells = condense(dict(zip(CYCLE_COLUMNS, np.concatenate(parts, axis=1), strict=True)), _CELLS)
    return {name: cells[name].astype(np.float32) for name in CYCLE_COLUMNS}
