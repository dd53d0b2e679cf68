"""A channel's stored turning points around some moments, under today's calibration."""

from collections.abc import Iterable

import numpy as np

from pipeline.analysis.channel_job import ChannelJob
from pipeline.columns import Table, concatenate, length, take
from pipeline.counting.methods import METHODS
from pipeline.execution.open_channels import OpenChannel
from pipeline.execution.reassess import stored_points
from pipeline.spans import inside
from pipeline.store.block_rows import each_row

EVENTS = 3
"""The worst cycles of each check whose waveform is kept with the results."""
_POINTS_BESIDE = 12


def points_in(channel: OpenChannel, blocks: Iterable[int]) -> Table:
    """`time`, `stress` and `suspect` of the turning points of these blocks, and whether they are
    `excluded`."""
    rows, found = channel.blocks.rows(), []
    for row in each_row(take(rows, np.isin(rows["block"], list(blocks)))):
        if (stored := stored_points(channel, row)) and (kept := stored.today()[0]):
            found.append(kept.points | {"excluded": inside(channel.job.recipe.excluded, kept.points["time"])})
    return concatenate(found)


def worst_waveforms(channel: OpenChannel, worst: Table) -> Table:
    times = worst_times(channel.job, worst)
    return waveforms_at(
        channel.job, points_in(channel, {time // channel.job.block_ns for time in times}), times
    )


def worst_times(job: ChannelJob, worst: Table) -> list[int]:
    """Those of both reversals of the worst cycles by each check's method of record."""
    times = []
    for name, check in job.checks.items():
        own = take(
            worst, (worst["check"] == name) & (worst["method"] == METHODS.index(check.method_of_record))
        )
        times += [*own["start"][:EVENTS], *own["end"][:EVENTS]]
    return times


def waveforms_at(job: ChannelJob, points: Table, times: list[int]) -> Table:
    """The turning points around these times. A new `stretch` begins wherever points are left out."""
    if not length(points := points and take(points, ~points["excluded"])):
        return {}
    near = np.add.outer(points["time"].searchsorted(times), np.arange(-_POINTS_BESIDE, _POINTS_BESIDE + 1))
    rows = np.unique(near.clip(0, length(points) - 1))
    time = points["time"][rows]
    breaks = (np.diff(rows, prepend=rows[0]) > 1) | (
        np.diff(time, prepend=time[0]) > 2e9 * job.segmentation.window
    )
    return {"start": time, "stress": points["stress"][rows], "stretch": breaks.cumsum()}
