"""A block that is read while some of its earlier input has gone: its turning points stand in for that."""

from functools import reduce
from operator import itemgetter
from typing import NamedTuple

import numpy as np

from pipeline.analysis.block import BlockAnalyser
from pipeline.analysis.channel_job import ChannelJob
from pipeline.analysis.editing import limited_to, spliced
from pipeline.analysis.turning_points import TurningPoints
from pipeline.arrays import NS, Floats, Ints, Samples
from pipeline.columns import Table, take
from pipeline.conditioning.counts import QualityCounts
from pipeline.conditioning.stress import Conditioned, condition
from pipeline.execution.outcomes import Outcome
from pipeline.execution.reassess import KeptBlock, StoredPoints, count_points, ends_of
from pipeline.kernels.simd import read_only
from pipeline.segmentation.gaps import find_stretches
from pipeline.spans import (
    NEVER,
    Spans,
    common,
    inside,
    outside,
    spans_of,
    touching,
    union,
    widened,
    without,
)
from pipeline.store import frames
from pipeline.store.block_rows import Row

_ALWAYS = ("block", "first", "last")


class PartlyGone(NamedTuple):
    """What the store holds of such a block."""

    points: StoredPoints | None
    periods: Table
    """Only if it has no turning points."""
    present: Spans
    gone: Spans
    """The time of the files that are there, and of those that have gone."""
    marks: Row
    """The cells of its row, if it goes on holding gone input."""


class ReadBlock(NamedTuple):
    """A block's raw columns with their margins, and its stress."""

    number: int
    job: ChannelJob
    raw: dict[str, Samples]
    stress: Conditioned

    @property
    def span(self) -> tuple[int, int]:
        return self.number * self.job.block_ns, (self.number + 1) * self.job.block_ns

    @property
    def cover(self) -> Spans:
        """The time in which every column has rows."""
        recipe, gap = self.job.recipe, round(self.job.segmentation.max_gap * NS)
        covers = [_stretches(gauge.samples(self.raw).time, gap) for gauge in recipe.gauges]
        if recipe.is_fitted:
            return union(covers)
        heats = [own.compensation for own in recipe.parts if own.compensation]
        return reduce(common, covers + [_stretches(self.raw[own.column].time, own.max_gap) for own in heats])

    def unexcluded(self) -> Conditioned:
        """Its stress as if nothing were excluded."""
        if not self.stress.counts.excluded:
            return self.stress
        return condition(self.raw, self.job.recipe.without_exclusions(), *self.span)

    def points_of(self, stress: Conditioned) -> TurningPoints | None:
        return BlockAnalyser(self.job).add(self.number, stress, self.job.gate or 0.0)

    def with_excluded(self, kept: TurningPoints | None, allowed: Spans | None = None) -> TurningPoints | None:
        """Add the turning points of excluded time, so that an exclusion can be lifted once the
        files are gone.
        """
        if not self.stress.counts.excluded:
            return kept
        excluded = self.job.recipe.excluded if allowed is None else common(self.job.recipe.excluded, allowed)
        whole = spliced(kept, self.points_of(self.unexcluded().during(excluded)))
        return whole._replace(gate=kept.gate) if whole and kept else whole


def stored_frame(kept: TurningPoints | None, row: Row) -> bytes | None:
    """The row goes with the points, so that the block can be made again if its part is lost."""
    return (
        frames.encode(
            kept.packed(), {"row": {name: own for name, own in row.items() if own or name in _ALWAYS}}
        )
        if kept
        else None
    )


def _stretches(time: Ints, max_gap: int) -> Spans:
    if not len(time):
        return NEVER
    bounds = find_stretches(read_only(time, np.int64), max_gap)
    return spans_of(time[bounds[:-1]], time[bounds[1:] - 1] + 1)


def take_in(block: ReadBlock, stored: PartlyGone, analyser: BlockAnalyser) -> Outcome | None:
    """None if the samples hold all that is stored, so that the block can be computed from them alone."""
    kept = Outcome(block.number, 0, "kept", {"signature": stored.marks["signature"], "declined": 0})
    if not stored.points:
        if not stored.periods or _holds_all_of(block.stress, stored.periods):
            return None
        return kept if _adds_nothing_to(block.stress, stored.periods) else kept._replace(state="declined")
    old, times, earlier = stored.points.today()
    if not old:
        return None
    # Near what has gone, the stored points had the filter's margin and the samples lack it.
    cover, recipe = block.cover, block.job.recipe
    holes = common(without(stored.gone, cover), union([old.cover, outside(union([block.span]))]))
    reach = max((own.response.margin for own in recipe.parts if own.response), default=0)
    near = common(widened(holes, reach), old.cover) if reach else NEVER
    read = without(union([cover, without(stored.present, stored.gone)]), near)
    if not (remains := limited_to(old, outside(read))):
        return None
    if _same_samples(block.unexcluded().during(read), old, remains, read):
        return kept
    whole = spliced(remains, block.with_excluded(block.points_of(block.stress.during(read)), read))
    earlier = earlier.scaled(remains.samples / old.samples)
    counts = QualityCounts(*map(sum, zip(earlier, block.stress.counts, strict=True)))
    row = {
        "block": block.number,
        **stored.marks,
        **max(times, block.stress.times, key=itemgetter("burst_end")),
    }
    row |= ends_of(whole)
    row |= count_points(analyser, [KeptBlock(whole, counts, False)])[0]
    return Outcome(block.number, 0, "computed", row, stored_frame(whole, row))


def _means(stress: Conditioned, start: Ints, end: Ints) -> tuple[Ints, Floats]:
    """The number and the mean of the samples from each start to its end."""
    first, stop, sums = (
        stress.time.searchsorted(start),
        stress.time.searchsorted(end),
        np.append(0, stress.stress.cumsum()),
    )
    return stop - first, (sums[stop] - sums[first]) / np.maximum(stop - first, 1)


def _same_samples(stress: Conditioned, old: TurningPoints, remains: TurningPoints, read: Spans) -> bool:
    """Whether the samples, which are those of the time `read`, are what the stored points were made from."""
    if (
        abs(len(stress.time) + remains.samples - old.samples) > len(stress.time) // 1000
        or not inside(old.cover, stress.time).all()
    ):
        return False
    points = take(old.points, inside(read, old.points["time"]))
    if not np.isin(points["time"], stress.time).all():
        return False
    whole = take(old.windows, ~touching(outside(read), old.windows["start"], old.windows["end"]))
    found = (
        stress.stress[stress.time.searchsorted(points["time"])],
        _means(stress, whole["start"], whole["end"])[1],
    )
    rounding = 1e-6 * np.abs(old.points["stress"]).max()
    return all(
        np.allclose(a, b, 0, rounding) for a, b in zip(found, (points["stress"], whole["mean"]), strict=True)
    )


def _reach(periods: Table) -> tuple[Ints, Ints]:
    return periods["start"] - (periods["step"] * (NS / 2)).astype(np.int64), np.maximum(
        periods["end"], periods["start"] + 1
    )


def _holds_all_of(stress: Conditioned, periods: Table) -> bool:
    """Whether every stored period's time still has as many samples."""
    return bool((_means(stress, *_reach(periods))[0] >= periods["samples"]).all())


def _adds_nothing_to(stress: Conditioned, periods: Table) -> bool:
    """Whether all samples lie in stored periods, and those periods that they fill have the stored mean."""
    samples, mean = _means(stress, *_reach(periods))
    same = (samples < periods["samples"]) | (samples == periods["samples"]) & (
        np.abs(mean - periods["mean"]) <= 1e-4 * periods["std"] + 1e-9
    )
    return bool(inside(spans_of(*_reach(periods)), stress.time).all() and same.all())
