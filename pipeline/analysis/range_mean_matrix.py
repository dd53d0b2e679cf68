"""Cycles condensed on a range-mean matrix, for figures, screening and what-if ratios.

Miner sums never come from it. Each row is the centre of gravity of one range-mean cell, so condensed
rows can be condensed again. The cycles with the largest range, the lowest and the highest stress stay as
they are.
"""

import numpy as np

from pipeline.arrays import Floats, Ints
from pipeline.columns import Table, concatenate, take
from pipeline.kernels.compiler import kernel
from pipeline.kernels.simd import Word, ordered, unordered

CYCLE_COLUMNS = ("min", "max", "count", "frequency")
BLOCK_CELLS = (40, 12)
RECORD_CELLS = (160, 48)
_PIECE = 512


@kernel
def _cell_sums(
    low: Floats, high: Floats, count: Floats, frequency: Floats, ranges: int, means: int
) -> Floats:
    """Per cell the sums of count x min, count x max, count and count / frequency; the extremes come last."""
    largest, least, most = ordered(high[0] - low[0]), ordered(low[0]), ordered(high[0])
    first = last = ordered(low[0] + high[0])
    for i in range(len(low)):
        largest, centre = max(largest, ordered(high[i] - low[i])), ordered(low[i] + high[i])
        least, most = min(least, ordered(low[i])), max(most, ordered(high[i]))
        first, last = min(first, centre), max(last, centre)
    widest = lowest = highest = len(low)
    for i in range(len(low)):
        widest = min(widest, i if high[i] - low[i] == unordered(largest) else len(low))
        lowest = min(lowest, i if low[i] == unordered(least) else len(low))
        highest = min(highest, i if high[i] == unordered(most) else len(low))
    width, origin = unordered(last) - unordered(first), unordered(first)
    per_range = ranges * ranges / unordered(largest) if unordered(largest) > 1e-290 else 0.0
    per_mean = means / width if width > 1e-290 else 0.0

    cells = ranges * means
    sums, cell, seconds = np.zeros((cells + 3, 4)), np.empty(_PIECE, np.int64), np.empty(_PIECE)
    for start in range(0, len(low), _PIECE):
        a, b, n, f = low[start:], high[start:], count[start:], frequency[start:]
        size = min(_PIECE, len(a))
        for i in range(size):  # Apart from the sums, this loop runs on vectors.
            # Even steps in the root of the range are fine where the damage is, and tell small ranges apart.
            row = max(0, min(int(np.sqrt((b[i] - a[i]) * per_range)), ranges - 1))
            cell[i] = row * means + max(0, min(int((a[i] + b[i] - origin) * per_mean), means - 1))
            seconds[i] = n[i] / f[i]
        for extreme, place in ((highest, 2), (lowest, 1), (widest, 0)):
            if start <= extreme < start + size:
                cell[extreme - start] = cells + place
        for i in range(size):
            own, weight, under, over, time = Word(cell[i]), n[i], n[i] * a[i], n[i] * b[i], seconds[i]
            sums[own, 0] += under
            sums[own, 1] += over
            sums[own, 2] += weight
            sums[own, 3] += time
    return sums


@kernel
def _condense(
    low: Floats, high: Floats, count: Floats, frequency: Floats, edges: Ints, ranges: int, means: int
) -> tuple[Floats, Ints, int]:
    most = min(len(low), (len(edges) - 1) * (ranges * means + 3))
    rows, groups, used = np.empty((4, most)), np.empty(most, np.int64), 0
    for group in range(len(edges) - 1):
        a, b = edges[group], edges[group + 1]
        if a == b:
            continue
        sums = _cell_sums(low[a:b], high[a:b], count[a:b], frequency[a:b], ranges, means)
        for cell in range(len(sums)):
            weight = sums[cell, 2]
            if weight > 0:
                rows[0, used], rows[1, used] = sums[cell, 0] / weight, sums[cell, 1] / weight
                rows[2, used], rows[3, used], groups[used] = weight, weight / sums[cell, 3], group
                used += 1
    return rows, groups, used


def condense(cycles: Table, cells: tuple[int, int], edges: Ints | None = None) -> Table:
    """The cycles between each two edges on at most ranges x means cells, numbered in a column `group`."""
    low, high, count, frequency = (np.asarray(cycles[name], dtype=np.float64) for name in CYCLE_COLUMNS)
    edges = np.array([0, len(low)]) if edges is None else edges
    rows, group, used = _condense(low, high, count, frequency, edges, *cells)
    return dict(zip(CYCLE_COLUMNS, rows[:, :used], strict=True)) | {"group": group[:used]}


def condense_by_method(spectrum: Table) -> Table:
    """Rows of many blocks on the finer grid of a whole record, each method's apart."""
    merged = []
    for method in (0, 1) if spectrum else ():
        rows = condense(take(spectrum, spectrum["method"] == method), RECORD_CELLS)
        merged.append({"method": rows.pop("group") + method} | rows)
    return concatenate(merged)
