"""What a dask task does: read a run of whole blocks once, and analyse each for every channel."""

from collections.abc import Sequence
from dataclasses import dataclass
from itertools import combinations, groupby
from operator import attrgetter
from typing import NamedTuple

import numpy as np
from xxhash import xxh3_64_intdigest

from pipeline.analysis.block import BlockAnalyser, finish_analysis
from pipeline.analysis.channel_job import ChannelJob
from pipeline.analysis.vital_signs import gauge_signs
from pipeline.arrays import Samples
from pipeline.conditioning.recipe import Recipe
from pipeline.conditioning.stress import Conditioned, Conditioner
from pipeline.execution.outcomes import Analysed, Outcome
from pipeline.execution.splicing import PartlyGone, ReadBlock, stored_frame, take_in
from pipeline.records.faults import UnreadableFile
from pipeline.records.merging.span import Span, SpanMoved, read_span
from pipeline.records.merging.traces import TimeConflict
from pipeline.records.probing.source import Source
from pipeline.records.settings import ReadSettings
from pipeline.store.block_rows import Row


class WorkOrder(NamedTuple):
    """One block that is to be analysed for one job."""

    block: int
    job_number: int
    digest: int | None = None
    """Of the samples from which the stored block was made, so that equal ones are not counted again."""
    marks: Row | None = None
    """The cells of its new row that tell its input and settings. Without them nothing is for a store."""
    points_digest: int | None = None
    """Of the samples behind its stored turning points, so that equal ones are not stored again."""
    partly_gone: PartlyGone | None = None


def analyse_blocks(
    samples: dict[str, Samples], jobs: Sequence[ChannelJob], orders: Sequence[WorkOrder]
) -> Analysed:
    """Turn samples into stress and analyse it. `orders` are sorted by block."""
    outcomes, gauges = [], []
    analysers = {number: BlockAnalyser(jobs[number]) for number in {order.job_number for order in orders}}
    for number, same in groupby(orders, attrgetter("block")):
        given = _BlockInput(samples, number * jobs[0].block_ns, (number + 1) * jobs[0].block_ns)
        for order in same:
            job, marks = jobs[order.job_number], order.marks or {}
            raw, digest = given.columns(job.recipe)
            if digest == order.digest:
                renewed = {"signature": marks["signature"], "stamp": marks["stamp"], "declined": 0}
                outcomes.append(Outcome(number, order.job_number, "unchanged", renewed))
                continue
            block = ReadBlock(number, job, raw, given.stress(job.recipe))
            outcomes.append(outcome := _analyse(block, digest, order, analysers[order.job_number]))
            if outcome.state == "computed" and job.detail and job.recipe.blend and job.recipe.blend.leads:
                gauges.append((order.job_number, {"gauges": gauge_signs(number, given.conditioner, job)}))
    done = zip(analysers, finish_analysis(*analysers.values()), strict=True)
    return Analysed(outcomes, [(job, tables) for job, batches in done for tables in batches] + gauges)


def _analyse(block: ReadBlock, digest: int, order: WorkOrder, analyser: BlockAnalyser) -> Outcome:
    job, stress, marks = block.job, block.stress, order.marks or {}
    if order.partly_gone and (outcome := take_in(block, order.partly_gone, analyser)):
        if outcome.state == "declined":
            outcome = outcome._replace(row={"declined": marks["signature"]})
        return outcome._replace(job_number=order.job_number)
    same_points = digest == order.points_digest
    keep = bool(marks) and job.gate is not None and not same_points
    kept = analyser.add(order.block, stress, job.gate if keep else None)
    row = {"block": order.block, "digest": digest, **stress.times, **stress.counts._asdict(), **marks}
    row["interval"] = job.interval_ns
    frame = stored_frame(block.with_excluded(kept), row) if keep else None
    return Outcome(order.block, order.job_number, "computed", row, frame, same_points)


class _BlockInput:
    """One block's samples, and what several jobs share of the work on them."""

    def __init__(self, samples: dict[str, Samples], start: int, end: int) -> None:
        self._samples, self._span, self.conditioner = samples, (start, end), Conditioner(samples, start, end)
        self._digests: dict[tuple[int, int], int] = {}
        self._last: tuple[Recipe, Conditioned] | None = None

    def columns(self, recipe: Recipe) -> tuple[dict[str, Samples], int]:
        """The samples that a recipe reads, and their digest."""
        raw, digests, margin = {}, [], recipe.margin
        for column in recipe.columns:
            whole = self._samples[column]
            rows = slice(*whole.time.searchsorted((self._span[0] - margin, self._span[1] + margin)).tolist())
            raw[column] = Samples(whole.time[rows], whole.values[rows])
            for array in whole:  # Columns often share their times.
                if (key := (id(array), margin)) not in self._digests:
                    self._digests[key] = xxh3_64_intdigest(np.ascontiguousarray(array[rows]).data)
                digests.append(self._digests[key])
        return raw, xxh3_64_intdigest(np.array(digests, "<u8").data) >> 1

    def stress(self, recipe: Recipe) -> Conditioned:
        if not self._last or self._last[0] is not recipe:
            self._last = recipe, self.conditioner.stress(recipe)
        return self._last[1]


class Reply(NamedTuple):
    analysed: Analysed
    notes: dict[str, list[str]]
    """What the readers left out or mended, by file."""
    faults: list[UnreadableFile | SpanMoved | TimeConflict]


@dataclass(frozen=True)
class Task:
    sources: list[Source]
    start: int
    end: int
    settings: ReadSettings
    units: dict[str, str | None]
    """The columns to read, with the unit of each."""
    jobs: Sequence[ChannelJob]
    orders: list[WorkOrder]
    counted: dict[str, int]
    """See `read_span`."""

    def __call__(self) -> Reply:
        try:
            samples, notes = self._read(self.sources)
        except (UnreadableFile, SpanMoved, TimeConflict) as first:
            return Reply(Analysed([], []), {}, self._all_faults() or [first])
        return Reply(analyse_blocks(samples, self.jobs, self.orders), notes, [])

    def _read(self, sources: Sequence[Source]) -> Span:
        return read_span(
            sources, list(self.units), self.start, self.end, self.settings, self.units, self.counted
        )

    def _all_faults(self) -> list[UnreadableFile | SpanMoved | TimeConflict]:
        """Those of each file, and of each two sound ones that overlap, so that the run plans again once."""
        faults: list[UnreadableFile | SpanMoved | TimeConflict] = []

        def is_sound(*sources: Source) -> bool:
            try:
                self._read(sources)
            except (UnreadableFile, SpanMoved, TimeConflict) as fault:
                faults.append(fault)
                return False
            return True

        sound = [
            (own, min(own.pieces).start, max(piece.end for piece in own.pieces))
            for own in self.sources
            if own.pieces and is_sound(own)
        ]
        for (one, start, end), (other, other_start, other_end) in combinations(sound, 2):
            if start <= other_end and other_start <= end:
                is_sound(one, other)
        return faults
