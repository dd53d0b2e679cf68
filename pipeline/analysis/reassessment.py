"""A block's periods and intervals from its stored turning points, in place of its samples."""

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from pipeline.analysis.channel_job import ChannelJob
from pipeline.analysis.intervals import pooled_intervals
from pipeline.analysis.turning_points import TurningPoints
from pipeline.arrays import NS, Floats, Ints, Mask
from pipeline.columns import Table
from pipeline.kernels.compiler import kernel
from pipeline.segmentation.periods import Periods, Windows, find_cuts, join_windows, pool_windows


class Division(NamedTuple):
    windows: Windows
    periods: Periods
    rests: Floats
    """The periods' resting sides, for TNO counting."""
    intervals: Table


def divide(kept: TurningPoints, job: ChannelJob, origin: int, same_periods: bool) -> Division:
    """`same_periods` tells that the stored periods were found with the job's settings."""
    time, stress, stored, settings = (
        kept.points["time"],
        kept.points["stress"],
        kept.windows,
        job.segmentation,
    )
    edges = np.append(time.searchsorted(stored["start"]), len(time))
    spans, moments = (stored["start"], stored["end"]), (stored["mean"], stored["variance"])
    end, opens, statistics = _lay_out(stress, edges, *spans, stored["samples"], *moments, settings.max_gap)
    windows = Windows(edges, stored["start"], end, stored["samples"], opens, statistics)
    if same_periods and stored["begins"][0]:
        cuts = np.append(stored["begins"], True)
    else:
        cuts = _find_cuts(windows, job, origin)
    periods, first = join_windows(time, stress, windows, cuts, settings), cuts.nonzero()[0][:-1]
    # The points tell nothing of the samples between them, nor of the peaks that the gate dropped.
    step = periods.observed / periods.samples
    peaks = np.maximum(periods.peaks, np.add.reduceat(stored["cycles"], first).round().astype(np.int64))
    band = np.float32(min(job.counting.tno.band, 0.5))
    resting = np.sign(stored["rest"]) * (np.abs(stored["rest"]) <= band) * stored["samples"]
    rests = np.round(np.add.reduceat(resting, first) / periods.samples)
    intervals = _intervals(windows, job.interval_ns) if job.intervals else {"first": periods.start}
    return Division(windows, replace(periods, step=step, peaks=peaks), rests, intervals)


@kernel
def _lay_out(
    stress: Floats,
    edges: Ints,
    start: Ints,
    end: Ints,
    samples: Ints,
    mean: Floats,
    variance: Floats,
    max_gap: float,
) -> tuple[Ints, Mask, Floats]:
    """The fields `end`, `opens` and `statistics` of the windows. A gap is as in `segmentation.gaps`."""
    size = len(start)
    until, opens, statistics = end.copy(), np.ones(size + 1, np.bool_), np.empty((5, size))
    for w in range(size):
        if w + 1 < size:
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


def _intervals(windows: Windows, step: int) -> Table:
    first = _runs(windows.start // step).nonzero()[0]
    statistics, samples = pool_windows(windows.statistics, windows.samples, first)
    start = windows.start[first[:-1]]
    table = {"start": start // step * step, "first": start, "samples": samples}
    table["observed"] = np.add.reduceat(windows.statistics[0], first[:-1])
    table |= dict(zip(("mean", "std", "min", "max"), statistics, strict=True))
    return table | {"pooled": pooled_intervals(samples, statistics[1])}
