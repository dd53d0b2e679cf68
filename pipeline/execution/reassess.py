"""Carrying blocks whose raw files have gone to today's settings: by their turning points, or else
by estimate.
"""

from collections.abc import Callable, Iterator, Sequence
from functools import cache, partial
from itertools import islice
from typing import NamedTuple

import numpy as np

from pipeline.analysis.block import BlockAnalyser, finish_analysis
from pipeline.analysis.channel_job import ChannelJob
from pipeline.analysis.editing import Rescaling, limited_to, rescaled
from pipeline.analysis.turning_points import TurningPoints
from pipeline.arrays import NS
from pipeline.columns import Table, Tables, take
from pipeline.conditioning.counts import QualityCounts
from pipeline.damage.check import CheckDescription
from pipeline.execution.estimation import estimate_blocks
from pipeline.execution.open_channels import OpenChannel
from pipeline.execution.schedulers import Scheduler
from pipeline.spans import FAR, Spans, outside
from pipeline.store import frames
from pipeline.store.block_rows import LOST, TURNING_POINTS, Row, counts_in, each_row
from pipeline.store.mending import place_of

_TASK_BYTES = 1 << 21
"""Of stored turning points. A task counts its own together, so they should fit the processor's cache."""


class StoredPoints(NamedTuple):
    """A block's turning points as they are stored, and what has changed since."""

    frame: bytes
    rescaling: Rescaling
    forgotten: Spans
    same_periods: bool

    def today(self) -> tuple[TurningPoints | None, Row, QualityCounts]:
        """The points that are not forgotten, under today's calibration, and their times and counts."""
        tables, attrs = frames.decode_verified(self.frame)
        whole, row = rescaled(TurningPoints.unpacked(tables), self.rescaling), attrs["row"]
        kept = limited_to(whole, outside(self.forgotten)) if len(self.forgotten) else whole
        times = {name: row.get(name, 0) for name in ("first", "last", "burst_start", "burst_end")}
        if kept is whole:
            return kept, times, counts_in(row)
        counts = (
            counts_in(row)
            .scaled(kept.samples / whole.samples if kept else 0.0)
            .with_suspects(int(kept.points["suspect"].sum()) if kept else 0)
        )
        return kept, times | ends_of(kept), counts


def ends_of(kept: TurningPoints | None) -> Row:
    return (
        {"first": int(kept.windows["start"][0]), "last": int(kept.points["time"][-1])}
        if kept
        else {"first": FAR, "last": -FAR}
    )


def stored_points(
    channel: OpenChannel, row: Row, changes: Callable[[int], tuple[Rescaling, Spans, bool]] | None = None
) -> StoredPoints | None:
    """None if the block has none, or they are damaged."""
    frame = channel.blocks.files.turning_points(place_of(row)) if row["pack"] >= 0 else None
    return StoredPoints(frame, *(changes or partial(_changes, channel))(row["measured"])) if frame else None


def _changes(channel: OpenChannel, key: int) -> tuple[Rescaling, Spans, bool]:
    return (
        channel.rescaling(key),
        channel.forgotten_since(key),
        channel.settings.has_periods_of(channel.earlier(key)),
    )


class KeptBlock(NamedTuple):
    """A block that is to be counted from its turning points, if it has any."""

    points: TurningPoints | None
    counts: QualityCounts
    same_periods: bool


def count_points(analyser: BlockAnalyser, blocks: Sequence[KeptBlock]) -> list[Row]:
    """Count the points that are not excluded. Gives the cells of each block's row that follow from that."""
    job, rows = analyser.job, []
    allowed, whole_windows = (
        outside(job.recipe.excluded),
        not job.interval_ns % round(job.segmentation.window * NS),
    )
    left = [own.points and limited_to(own.points, allowed) for own in blocks]
    same = [own.same_periods for own, counted in zip(blocks, left, strict=True) if counted]
    dropped = iter(analyser.add_turning_points([counted for counted in left if counted], same))
    for (kept, counts, _), counted in zip(blocks, left, strict=True):
        row = {"basis": TURNING_POINTS, "interval": job.interval_ns * whole_windows}
        row |= {
            "dropped_cycles": next(dropped) if counted else 0,
            "gate": round(kept.gate * 1e6) if kept else 0,
        }
        if counted is not kept or counts.excluded:
            counts = counts.with_suspects(int(counted.points["suspect"].sum()) if counted else 0)
        samples = (own.samples if own else 0 for own in (counted, kept))
        rows.append(row | counts.with_samples(*samples)._asdict())
    return rows


def _reassess(job: ChannelJob, orders: Sequence[tuple[Row, StoredPoints]]) -> tuple[list[Row], list[Tables]]:
    analyser, rows, blocks = BlockAnalyser(job), [], []
    for row, stored in orders:
        kept, times, counts = stored.today()
        rows.append(row | times)
        blocks.append(KeptBlock(kept, counts, stored.same_periods))
    rows = [row | cells for row, cells in zip(rows, count_points(analyser, blocks), strict=True)]
    return rows, finish_analysis(analyser)[0]


def reassess_blocks(
    channel: OpenChannel, rows: Table, scheduler: Scheduler, described: Sequence[CheckDescription], stamp: int
) -> Iterator[int]:
    """Redo the blocks with these `rows`, and write them. Yields how many are done, from time to time.

    `described` are the checks of the last results, which may be those that estimated blocks start from.
    """
    blocks, done = channel.blocks, 0
    while done < len(rows["block"]):
        (part,) = blocks.parts_with(rows["block"][done : done + 1])
        own, bare = take(rows, slice(done, done := int(rows["block"].searchsorted(part.stop)))), list[Row]()
        tasks = _tasks(channel, own, bare)
        while wave := list(islice(tasks, 4 * scheduler.workers)):
            for new, batches in scheduler.run(wave):
                for row in new:
                    blocks.put(row["block"], row)
                for tables in batches:
                    blocks.add(tables)
        if (blend := channel.job.recipe.blend) and blend.leads:  # The gauges themselves are as they were.
            blocks.add(
                {
                    "gauges": blocks.rows_of(
                        "gauges", np.setdiff1d(own["block"], [row["block"] for row in bare])
                    )
                }
            )
        estimate_blocks(channel, part, bare, described, stamp)
        blocks.flush()
        yield done


def _tasks(
    channel: OpenChannel, rows: Table, bare: list[Row]
) -> Iterator[Callable[[], tuple[list[Row], list[Tables]]]]:
    """Each holds the turning points of some blocks. The rows of those that have none go into `bare`."""
    orders, size, changes = list[tuple[Row, StoredPoints]](), 0, cache(partial(_changes, channel))
    for row in each_row(rows):
        if points := stored_points(channel, row, changes):
            orders.append((row | {"assessed": channel.settings.key}, points))
        else:
            bare.append(row | ({"pack": LOST, "size": 0} if row["pack"] >= 0 else {}))
        if (size := size + row["size"]) > _TASK_BYTES:
            yield partial(_reassess, channel.job, orders)
            orders, size = [], 0
    yield partial(_reassess, channel.job, orders)
