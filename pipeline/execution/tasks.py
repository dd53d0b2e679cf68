"""What a dask task does: read a run of whole blocks once, and reduce each for every channel."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from itertools import chain
from typing import Literal, NamedTuple

import numpy as np
from xxhash import xxh3_64_intdigest

from pipeline.analysis.block import TABLES, Reducer
from pipeline.analysis.channel_job import Job
from pipeline.arrays import NS, Samples
from pipeline.columns import Table, Tables, concatenate, integers
from pipeline.conditioning.stress import Conditioned, condition
from pipeline.records.faults import UnreadableFile
from pipeline.records.merging.archive import SpanMoved, read_span
from pipeline.records.probing.source import Source
from pipeline.records.settings import ReadSettings

_FAR = 2**63 - 1


class Order(NamedTuple):
    """One block of one job."""

    block: int
    job: int
    digest: int | None = None
    """Of the samples from which the stored block was made."""
    stored: Table | None = None
    """The stored periods, if some of their input has gone."""


class Outcome(NamedTuple):
    block: int
    job: int
    verdict: Literal["computed", "unchanged", "kept", "incomplete"]
    """The last two leave a stored block whose input has gone: with no row to add, or in spite of some."""
    facts: dict[str, int]
    """The block's row: its digest, the times of its first and last rows, and its quality counts."""


class Reduced(NamedTuple):
    outcomes: list[Outcome]
    tables: list[tuple[int, Tables]]
    """A job, and the tables of some of its computed blocks, in time order."""


class Reply(NamedTuple):
    reduced: Reduced
    notes: dict[str, list[str]]
    faults: list[UnreadableFile | SpanMoved]


def _holds_all_of(block: Conditioned, stored: Table | None) -> bool:
    """Whether every stored period's time still has as many samples."""
    if not stored:
        return True
    slack = (stored["step"] * (NS / 2)).astype(np.int64)
    first = np.searchsorted(block.time, stored["start"] - slack)
    stop = np.searchsorted(block.time, np.maximum(stored["end"], stored["start"] + 1))
    return bool((stop - first >= stored["samples"]).all())


def reduce_blocks(samples: dict[str, Samples], jobs: Sequence[Job], orders: Sequence[Order]) -> Reduced:
    """Carry out orders that are sorted by block. Jobs in a row that share a recipe share its stress."""
    outcomes, made_for = [], None
    reducers = {number: Reducer(jobs[number]) for number in {order.job for order in orders}}
    for order in orders:
        job = jobs[order.job]
        recipe, start, end = job.recipe, order.block * job.block, (order.block + 1) * job.block
        if made_for != (order.block, id(recipe)):
            raw, digest = {}, 0
            for column in recipe.columns:
                time, values = samples[column]
                rows = slice(*time.searchsorted((start - recipe.margin, end + recipe.margin)).tolist())
                raw[column] = Samples(time[rows], values[rows])
                for array in raw[column]:
                    digest = xxh3_64_intdigest(np.ascontiguousarray(array).data, digest) >> 1
            if digest == order.digest:
                outcomes.append(Outcome(order.block, order.job, "unchanged", {}))
                continue
            block, made_for = condition(raw, recipe, start, end), (order.block, id(recipe))
        if not _holds_all_of(block, order.stored):
            outcomes.append(
                Outcome(order.block, order.job, "incomplete" if block.counts.rows else "kept", {})
            )
            continue
        time = raw[recipe.columns[0]].time
        first, stop = time.searchsorted((start, end)).tolist()
        ends = (int(time[first]), int(time[stop - 1])) if stop > first else (_FAR, -_FAR)
        facts = {"digest": digest, "first": ends[0], "last": ends[1], **block.counts._asdict()}
        reducers[order.job].add(order.block, block)
        outcomes.append(Outcome(order.block, order.job, "computed", facts))
    return Reduced(outcomes, [(job, tables) for job, own in reducers.items() for tables in own.finish()])


@dataclass(frozen=True)
class Task:
    sources: list[Source]
    start: int
    end: int
    settings: ReadSettings
    units: dict[str, str | None]
    """The columns to read, with the unit of each."""
    jobs: Sequence[Job]
    orders: list[Order]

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
            return Reply(Reduced([], []), {}, faults or [first])
        return Reply(reduce_blocks(samples, self.jobs, self.orders), notes, [])


def joined(pieces: Iterable[Reduced]) -> Reduced:
    outcomes, tables = zip(*pieces, Reduced([], []), strict=True)
    return Reduced(list(chain(*outcomes)), list(chain(*tables)))


def gather(outcomes: Sequence[Outcome], batches: Sequence[Tables]) -> Tables:
    """One job's tables joined, with the computed outcomes as the table `blocks`."""
    tables = {name: concatenate([batch.get(name, {}) for batch in batches]) for name in TABLES}
    rows = [[outcome.block, *outcome.facts.values()] for outcome in outcomes]
    return tables | {"blocks": integers(("block", *outcomes[0].facts), rows) if outcomes else {}}
