"""The periods and intervals of blocks from their stored turning points, in place of their samples."""

from collections.abc import Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from pipeline.analysis.channel_job import ChannelJob
from pipeline.analysis.intervals import pooled_intervals
from pipeline.arrays import NS, Floats, Ints, Mask, run_edges
from pipeline.columns import Table
from pipeline.kernels.compiler import kernel
from pipeline.segmentation.periods import Periods, Windows, find_cuts, join_windows, pool_windows


class Division(NamedTuple):
    windows: Windows
    periods: Periods
    rests: Floats
    """The periods' resting sides, for TNO counting."""
    intervals: Table


def divide(
    time: Ints, stress: Floats, stored: Table, job: ChannelJob, same_periods: Sequence[bool]
) -> Division:
    """The points and the `stored` windows are those of some blocks in time order.

    `same_periods` tells for each block that its stored periods were found with the job's settings.
    """
    settings, block = job.segmentation, stored["start"] // job.block_ns
    edges = np.append(time.searchsorted(stored["start"]), len(time))
    spans, moments = (stored["start"], stored["end"], block), (stored["mean"], stored["variance"])
    end, opens, statistics = _lay_out(stress, edges, *spans, stored["samples"], *moments, settings.max_gap)
    windows = Windows(edges, stored["start"], end, stored["samples"], opens, statistics)
    cuts, blocks = np.append(stored["begins"], True), run_edges(block).tolist()
    for same, a, b in zip(same_periods, blocks[:-1], blocks[1:], strict=True):
        if not (same and cuts[a]):
            own = Windows(
                edges[a : b + 1],
                windows.start[a:b],
                end[a:b],
                windows.samples[a:b],
                opens[a : b + 1],
                statistics[:, a:b].copy(),
            )
            cuts[a:b] = _find_cuts(own, job, int(block[a]) * job.block_ns)[:-1]
    periods, first = join_windows(time, stress, windows, cuts, settings), cuts.nonzero()[0][:-1]
    # The points tell nothing of the samples between them, nor of the peaks that the gate dropped.
    step = periods.observed / periods.samples
    peaks = np.maximum(periods.peaks, np.add.reduceat(stored["cycles"], first).round().astype(np.int64))
    band = np.float32(min(job.counting.tno.band, 0.5))
    resting = np.sign(stored["rest"]) * (np.abs(stored["rest"]) <= band) * stored["samples"]
    rests = np.round(np.add.reduceat(resting, first) / periods.samples)
    intervals = _intervals(windows, block, job.interval_ns) if job.intervals else {"first": periods.start}
    after_gap = periods.after_gap & (block[first] == block[first - 1])
    return Division(windows, replace(periods, step=step, peaks=peaks, after_gap=after_gap), rests, intervals)


@kernel
def _lay_out(
    stress: Floats,
    edges: Ints,
    start: Ints,
    end: Ints,
    block: Ints,
    samples: Ints,
    mean: Floats,
    variance: Floats,
    max_gap: float,
) -> tuple[Ints, Mask, Floats]:
    """The fields `end`, `opens` and `statistics` of the windows. A gap is as in `segmentation.gaps`."""
    size = len(start)
    until, opens, statistics = end.copy(), np.ones(size + 1, np.bool_), np.empty((5, size))
    for w in range(size):
        if w + 1 < size and block[w + 1] == block[w]:
            step = (end[w] - start[w]) / samples[w]
            longer = max(step, (end[w + 1] - start[w + 1]) / samples[w + 1])
            hole = start[w + 1] - end[w]
            opens[w + 1] = hole > 0 and hole + step > 1.001 * max(max_gap * NS, 3 * longer)
            until[w] = end[w] if opens[w + 1] else start[w + 1]
        low, high = (np.inf, -np.inf) if edges[w + 1] > edges[w] else (mean[w], mean[w])
        for value in stress[edges[w] : edges[w + 1]]:
            low, high = value if value < low else low, value if value > high else high
        statistics[0, w], statistics[1, w], statistics[2, w] = (
            (until[w] - start[w]) / NS,
            mean[w],
            variance[w],
        )
        statistics[3, w], statistics[4, w] = low, high
    return until, opens, statistics


def _runs(cell: Ints) -> Mask:
    """Which edges lie between windows of different cells."""
    return np.concatenate([[True], cell[1:] > cell[:-1], [True]])


def _find_cuts(windows: Windows, job: ChannelJob, origin: int) -> Mask:
    """The search sees windows on today's grid, where the stored ones are shorter or were cut."""
    settings = job.segmentation
    if settings.method == "fixed":
        return find_cuts(windows, settings, origin)
    first = (windows.opens | _runs((windows.start - origin) // round(settings.window * NS))).nonzero()[0]
    (mean, std, low, high), samples = pool_windows(windows.statistics, windows.samples, first)
    start, end = windows.start[first[:-1]], windows.end[first[1:] - 1]
    statistics = np.array([(end - start) / NS, mean, std**2, low, high])
    pooled = Windows(windows.edges[first], start, end, samples, windows.opens[first], statistics)
    cuts = np.zeros(len(windows.opens), np.bool_)
    cuts[first] = find_cuts(pooled, settings, origin)
    return cuts


def _intervals(windows: Windows, block: Ints, step: int) -> Table:
    first = run_edges(windows.start // step + block)
    statistics, samples = pool_windows(windows.statistics, windows.samples, first)
    start = windows.start[first[:-1]]
    table = {"start": start // step * step, "first": start, "samples": samples}
    table["observed"] = np.add.reduceat(windows.statistics[0], first[:-1])
    table |= dict(zip(("mean", "std", "min", "max"), statistics, strict=True))
    return table | {"pooled": pooled_intervals(samples, statistics[1], run_edges(block[first[:-1]]))}
