"""The table of intervals: a channel's statistics and damage on a fixed grid of time, ten minutes by default.

Periods follow the load, and intervals follow the clock.
"""

import numpy as np

from pipeline.analysis.period_table import additive_sums
from pipeline.arrays import NS, Floats, Ints, overlaps
from pipeline.columns import Table, Tables, concatenate_unlike, length, take
from pipeline.kernels.compiler import kernel
from pipeline.kernels.simd import count_up_to, moments

_POOLED_SHARE = 0.7
"""An interval adds to its block's cycle shape if its deviation is this share of the block's largest."""


@kernel
def _measure(
    time: Ints, stress: Floats, period_start: Ints, period_end: Ints, step: int
) -> tuple[Ints, Floats]:
    most = min(time[-1] // step - time[0] // step + 1, len(time))
    whole, real = np.empty((3, most), np.int64), np.zeros((5, most))
    first = used = period = 0
    while first < len(time):
        start = time[first] // step * step
        stop = first + count_up_to(time[first:], start + step - 1)
        whole[0, used], whole[1, used], whole[2, used] = start, time[first], stop - first
        real[1, used], squares, real[3, used], real[4, used] = moments(stress, first, stop)
        real[2, used] = np.sqrt(squares / (stop - first))
        # Its observed time runs from its first sample to the next interval's, less the gaps between.
        until = time[stop] if stop < len(time) else period_end[-1]
        while period < len(period_start) and period_start[period] < until:
            real[0, used] += (min(period_end[period], until) - max(period_start[period], time[first])) / NS
            if period_end[period] > until:
                break
            period += 1
        first, used = stop, used + 1
    return whole[:, :used], real[:, :used]


def pooled_intervals(samples: Ints, std: Floats, edges: Ints) -> Floats:
    """1 for each interval that adds to its block's cycle shape, else 0. `edges` bound the blocks' rows."""
    first, sizes = edges[:-1], edges[1:] - edges[:-1]
    full = 2 * samples >= np.maximum.reduceat(samples, first).repeat(sizes)
    largest = np.maximum.reduceat(std * full, first).repeat(sizes)
    return np.asarray(full & (std > 0) & (std >= _POOLED_SHARE * largest), np.float64)


def measure_intervals(time: Ints, stress: Floats, period_start: Ints, period_end: Ints, step: int) -> Table:
    """The intervals of `step` ns in which one block has samples. `first` is the time of the first of them."""
    whole, real = _measure(time, stress, period_start, period_end, step)
    names = ("start", "first", "samples", "observed", "mean", "std", "min", "max")
    pooled = pooled_intervals(whole[2], real[2], np.array([0, whole.shape[1]]))
    return dict(zip(names, (*whole, *real), strict=True)) | {"pooled": pooled}


def spread_periods(periods: Table, step: int) -> Table:
    """Intervals estimated from periods alone: each has its period's statistics, and damage by its time."""
    row, cell = overlaps(periods["start"], np.maximum(periods["end"] - 1, periods["start"]), step)
    own, start = take(periods, row), cell * step
    first = np.maximum(start, own["start"])
    observed = (np.minimum(start + step, own["end"]) - first) / NS
    share = np.divide(observed, own["observed"], out=np.ones(len(row)), where=own["observed"] > 0)
    table = {"start": start, "first": first, "samples": own["samples"] * share, "observed": observed}
    table |= {name: own[name] for name in ("mean", "std", "min", "max")}
    return (
        table
        | {name: own[name] * share for name in additive_sums(periods)}
        | {"estimated": np.ones(len(row))}
    )


def whole_intervals(blocks: Tables, joined: Tables, step: int) -> Table:
    """A channel's intervals, from its tables `blocks`, `periods` and `intervals`.

    `joined` has the periods that count, and what the cycles `between_blocks` add. Blocks that were stored
    without intervals of this length, and whose files have gone, get theirs from their periods and are
    `estimated`.
    """
    counted, between_blocks = np.unique(joined["periods"]["block"]), joined["between_blocks"]
    exact = np.intersect1d(blocks["blocks"]["block"][blocks["blocks"]["interval"] == step], counted)
    periods, stored = (
        take(blocks["periods"], np.isin(blocks["periods"]["block"], counted)),
        blocks["intervals"],
    )
    parts = [spread_periods(take(periods, ~np.isin(periods["block"], exact)), step)]
    if stored:
        stored = take(stored, np.isin(stored["block"], exact))
        del stored["block"], stored["pooled"]
        parts.append(stored | {"estimated": np.zeros(length(stored))})
    table = merged_intervals(concatenate_unlike(parts))
    for name in additive_sums(between_blocks):
        table[name][table["start"].searchsorted(between_blocks["start"])] += between_blocks[name]
    return table


def merged_intervals(pieces: Table) -> Table:
    """One row for each interval, where blocks or periods have cut some into pieces."""
    pieces = take(pieces, np.argsort(pieces["first"], kind="stable"))
    _, first, row = np.unique(pieces["start"], return_index=True, return_inverse=True)
    table = take(pieces, first)
    if len(first) < len(row):
        for name in ("samples", "observed", *additive_sums(pieces)):
            table[name] = np.add.reduceat(pieces[name], first)
        weight = pieces["samples"] / table["samples"][row]
        table["mean"] = np.add.reduceat(weight * pieces["mean"], first)
        variance = pieces["std"] ** 2 + (pieces["mean"] - table["mean"][row]) ** 2
        table["std"] = np.sqrt(np.add.reduceat(weight * variance, first))
        for name, extreme in (("min", np.minimum), ("max", np.maximum), ("estimated", np.maximum)):
            table[name] = extreme.reduceat(pieces[name], first)
    return table
