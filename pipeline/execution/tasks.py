"""What a dask task does: read a run of whole blocks once, and analyse each for every channel."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from typing import Literal, NamedTuple

import numpy as np
from xxhash import xxh3_64_intdigest

from pipeline.analysis.block import BlockAnalyser
from pipeline.analysis.channel_job import ChannelJob
from pipeline.arrays import NS, Samples
from pipeline.columns import Table, Tables
from pipeline.conditioning.stress import Conditioned, condition
from pipeline.records.faults import UnreadableFile
from pipeline.records.merging.span import SpanMoved, read_span
from pipeline.records.probing.source import Source
from pipeline.records.settings import ReadSettings

_FAR = 2**63 - 1


class WorkOrder(NamedTuple):
    """One block that is to be analysed for one job."""

    block: int
    job_number: int
    digest: int | None = None
    """Of the samples from which the stored block was made, so that equal ones are not counted again."""
    stored: Table | None = None
    """The stored periods, if some of their input has gone."""


class Outcome(NamedTuple):
    block: int
    job_number: int
    state: Literal["computed", "unchanged", "kept", "declined"]
    """A block is "kept" if its input has gone and nothing new has come. It is "declined" if new rows have
    come, but computing it again would lose the damage of those that have gone."""
    row: dict[str, int]
    """For the table of blocks: the digest, the times of the first and last rows, and the quality counts."""


class Analysed(NamedTuple):
    outcomes: list[Outcome]
    tables: list[tuple[int, Tables]]
    """The number of a job, and the tables of some of its computed blocks, in time order."""

    @classmethod
    def joined(cls, some: Iterable["Analysed"]) -> "Analysed":
        parts = list(some)
        return cls(
            [own for part in parts for own in part.outcomes], [own for part in parts for own in part.tables]
        )


def analyse_blocks(
    samples: dict[str, Samples], jobs: Sequence[ChannelJob], orders: Sequence[WorkOrder]
) -> Analysed:
    """Turn samples into stress and analyse it. Jobs in a row that share a recipe share its stress."""
    outcomes, made_for = [], None
    analysers = {number: BlockAnalyser(jobs[number]) for number in {order.job_number for order in orders}}
    for order in orders:
        job = jobs[order.job_number]
        recipe, start, end = job.recipe, order.block * job.block_ns, (order.block + 1) * job.block_ns
        if made_for != (order.block, id(recipe)):
            raw, digest = _cut(samples, recipe.columns, start - recipe.margin, end + recipe.margin)
            if digest == order.digest:
                outcomes.append(Outcome(order.block, order.job_number, "unchanged", {}))
                continue
            stress, made_for = condition(raw, recipe, start, end), (order.block, id(recipe))
        if not _holds_all_of(stress, order.stored):
            outcomes.append(
                Outcome(order.block, order.job_number, "declined" if stress.counts.rows else "kept", {})
            )
            continue
        analysers[order.job_number].add(order.block, stress)
        time = raw[recipe.columns[0]].time
        first, stop = time.searchsorted((start, end)).tolist()
        ends = (int(time[first]), int(time[stop - 1])) if stop > first else (_FAR, -_FAR)
        row = {"digest": digest, "first": ends[0], "last": ends[1], **stress.counts._asdict()}
        row["interval"] = job.interval_ns
        outcomes.append(Outcome(order.block, order.job_number, "computed", row))
    return Analysed(outcomes, [(job, tables) for job, own in analysers.items() for tables in own.finish()])


def _cut(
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


def _holds_all_of(block: Conditioned, stored: Table | None) -> bool:
    """Whether every stored period's time still has as many samples."""
    if not stored:
        return True
    slack = (stored["step"] * (NS / 2)).astype(np.int64)
    first = np.searchsorted(block.time, stored["start"] - slack)
    stop = np.searchsorted(block.time, np.maximum(stored["end"], stored["start"] + 1))
    return bool((stop - first >= stored["samples"]).all())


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
