"""The shape of a block's cycles: each extreme in deviations from the mean of its own interval.

Scaled to another deviation, it gives the cycles of a sea that was never observed. Only the block's roughest
intervals are pooled, so that the noise of calm ones does not blur it.
"""

from collections.abc import Sequence

import numpy as np
from numpy.typing import NDArray

from pipeline.analysis.cycle_table import RISING, CycleTable
from pipeline.analysis.range_mean_matrix import CYCLE_COLUMNS, condense
from pipeline.arrays import Floats, Ints, run_edges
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
    intervals: tuple[Ints, Floats, Floats, Floats],
    span: tuple[int, int],
    shape: Floats,
    used: int,
) -> int:
    """Add a `span` of the cycles to the `used` columns of `shape`, and return how many it then has."""
    (first, mean, std, pooled), kept = intervals, Word(used)
    last, opens, closes, least, scale = 0, 0, 0, 0.0, 0.0
    bulk = passed = 0
    for i in range(Word(span[0]), Word(span[1])):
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
    return int(kept)


def cycle_shape(intervals: Table, *methods: Sequence[CycleTable]) -> Table:
    """Each method's cycles, normalised by the `intervals` and condensed block by block."""
    statistics = intervals["first"], intervals["mean"], intervals["std"], intervals["pooled"]
    first = run_edges(intervals["block"])[:-1]
    shape, edges = np.empty((4, sum(len(own.flags) for tables in methods for own in tables))), [0]
    for tables in methods:
        cuts = [
            [*own.places[2].searchsorted(statistics[0][first]).tolist(), len(own.flags)] for own in tables
        ]
        for block in range(len(first)):
            used = edges[-1]
            for own, at in zip(tables, cuts, strict=True):
                used = _normalise(
                    own.rows, own.places, own.flags, statistics, (at[block], at[block + 1]), shape, used
                )
            edges.append(used)
    cells = condense(dict(zip(CYCLE_COLUMNS, shape[:, : edges[-1]], strict=True)), _CELLS, np.array(edges))
    method, place = np.divmod(cells["group"], len(first))
    table = {name: cells[name].astype(np.float32) for name in CYCLE_COLUMNS}
    return table | {"method": method, "block": intervals["block"][first][place]}
