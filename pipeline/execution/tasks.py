"""What a dask task does: read a run of whole blocks once, and analyse each for every channel."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from xxhash import xxh3_64_intdigest

from pipeline.analysis.block import BlockAnalyser
from pipeline.analysis.channel_job import ChannelJob
from pipeline.arrays import Samples
from pipeline.conditioning.stress import condition
from pipeline.execution.outcomes import Analysed, Outcome
from pipeline.execution.splicing import PartlyGone, ReadBlock, stored_frame, take_in
from pipeline.records.faults import UnreadableFile
from pipeline.records.merging.span import SpanMoved, read_span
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
    """Turn samples into stress and analyse it. Jobs in a row that share a recipe share its stress."""
    outcomes, made_for = [], None
    analysers = {number: BlockAnalyser(jobs[number]) for number in {order.job_number for order in orders}}
    for order in orders:
        job, analyser, marks = jobs[order.job_number], analysers[order.job_number], order.marks or {}
        recipe, start, end = job.recipe, order.block * job.block_ns, (order.block + 1) * job.block_ns
        if made_for != (order.block, id(recipe)):
            raw, digest = samples_between(samples, recipe.columns, start - recipe.margin, end + recipe.margin)
            if digest == order.digest:
                renewed = {"signature": marks["signature"], "stamp": marks["stamp"], "declined": 0}
                outcomes.append(Outcome(order.block, order.job_number, "unchanged", renewed))
                continue
            stress, made_for = condition(raw, recipe, start, end), (order.block, id(recipe))
        block = ReadBlock(order.block, job, raw, stress)
        if order.partly_gone and (outcome := take_in(block, order.partly_gone, analyser)):
            if outcome.state == "declined":
                outcome = outcome._replace(row={"declined": marks["signature"]})
            outcomes.append(outcome._replace(job_number=order.job_number))
            continue
        same_points = digest == order.points_digest
        keep = bool(marks) and job.gate is not None and not same_points
        kept = analyser.add(order.block, stress, job.gate if keep else None)
        row = {"block": order.block, "digest": digest, **stress.times, **stress.counts._asdict(), **marks}
        row["interval"] = job.interval_ns
        frame = stored_frame(block.with_excluded(kept), row) if keep else None
        outcomes.append(Outcome(order.block, order.job_number, "computed", row, frame, same_points))
    return Analysed(outcomes, [(job, tables) for job, own in analysers.items() for tables in own.finish()])


def samples_between(
    samples: dict[str, Samples], columns: Iterable[str], start: int, end: int
) -> tuple[dict[str, Samples], int]:
    """The samples of these columns with start <= t < end, and their digest."""
    raw, digest = {}, 0
    for column in columns:
        time, values = samples[column]
        rows = slice(*time.searchsorted((start, end)).tolist())
        raw[column] = Samples(time[rows], values[rows])
        for array in raw[column]:
            digest = xxh3_64_intdigest(np.ascontiguousarray(array).data, digest) >> 1
    return raw, digest


class Reply(NamedTuple):
    analysed: Analysed
    notes: dict[str, list[str]]
    """What the readers left out or mended, by file."""
    faults: list[UnreadableFile | SpanMoved]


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

    def __call__(self) -> Reply:
        span = (list(self.units), self.start, self.end, self.settings, self.units)
        try:
            samples, notes = read_span(self.sources, *span)
        except (UnreadableFile, SpanMoved) as first:
            faults = []
            for source in self.sources:  # Find them all now, so that the run plans again only once.
                try:
                    read_span([source], *span)
                except (UnreadableFile, SpanMoved) as fault:
                    faults.append(fault)
            return Reply(Analysed([], []), {}, faults or [first])
        return Reply(analyse_blocks(samples, self.jobs, self.orders), notes, [])
