"""Handing work to dask: orders in tasks, and tasks in waves, so that memory stays flat."""

import math
import time
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from itertools import groupby, islice
from operator import attrgetter

import numpy as np

from pipeline.analysis.channel_job import ChannelJob
from pipeline.arrays import overlaps
from pipeline.columns import take
from pipeline.execution.outcomes import Analysed
from pipeline.execution.progress import Listener
from pipeline.execution.schedulers import Scheduler
from pipeline.execution.tasks import Task, WorkOrder
from pipeline.inventory.file_index import FileIndex
from pipeline.inventory.input_scan import InputScan
from pipeline.inventory.reader_notes import ReaderNote, ReaderNotes
from pipeline.records.merging.span import SpanMoved
from pipeline.records.merging.traces import STEP_CONTEXT, TimeConflict

TASK_VALUES = 1 << 22
"""Values that a task reads, unless one block or the files' own pieces are larger."""
_MOST_TASK_VALUES = 1 << 24
_WAVE_SECONDS = 2.0
_WAVE_TASKS = (2, 16)
"""Tasks per worker in one wave: at least, and at most."""


class PlanOutdated(Exception):
    """Reading showed that the file index is wrong about a file. The scan now knows better."""


@dataclass
class Dispatch:
    """Carries out work orders for these `jobs`. What the readers have to say goes into `notes`."""

    scan: InputScan
    index: FileIndex
    jobs: Sequence[ChannelJob]
    scheduler: Scheduler
    listener: Listener
    notes: ReaderNotes

    def __post_init__(self) -> None:
        self.units = self.index.units({column for job in self.jobs for column in job.recipe.columns})
        self.length, self.margin = self.jobs[0].block_ns, max(job.recipe.margin for job in self.jobs)
        pieces = self.index.pieces(self.units)
        self._pieces = pieces = take(pieces, pieces["gone"] == 0)
        piece, block = overlaps(pieces["start"] - self.margin, pieces["end"] + self.margin, self.length)
        order = np.argsort(block, kind="stable")
        self._piece, self._block = piece[order], block[order]

    def _pieces_of(self, first: int, last: int) -> slice:
        return slice(*self._block.searchsorted((first, last + 1)).tolist())

    def _stretches(self, orders: Sequence[WorkOrder]) -> Iterator[list[WorkOrder]]:
        """Orders of adjoining blocks, as many as make a task of a good size."""
        blocks = [list(same) for _, same in groupby(orders, attrgetter("block"))]
        workers = self.scheduler.workers
        stretch: list[WorkOrder] = []
        room = 0
        for same in blocks:
            if not room or same[0].block != stretch[-1].block + 1:
                if stretch:
                    yield stretch
                tasks = workers * math.ceil(len(blocks) / (workers * self._blocks_per_task(same)))
                stretch, room = (
                    [],
                    math.ceil(len(blocks) / tasks),
                )  # As many tasks for one worker as for another.
            stretch += same
            room -= 1
        if stretch:
            yield stretch

    def _blocks_per_task(self, orders: list[WorkOrder]) -> int:
        pieces = self._piece[self._pieces_of(orders[0].block, orders[0].block)]
        steps = [self.index.files[file].step for file in self._pieces["file"][pieces].tolist()]
        per_ns = len(self._columns(orders)) * 1000 / min(filter(None, steps), default=10**10)
        longest = (self._pieces["end"][pieces] - self._pieces["start"][pieces]).max(initial=0)
        # A piece at the edge of a task is read twice, so a task should hold several.
        values = min(max(TASK_VALUES, 4 * int(longest) * per_ns), _MOST_TASK_VALUES)
        return int(np.clip(values / (self.length * per_ns), 1, 64))

    def _columns(self, orders: list[WorkOrder]) -> dict[str, str | None]:
        jobs = dict.fromkeys(order.job_number for order in orders)
        return {column: self.units.get(column) for job in jobs for column in self.jobs[job].recipe.columns}

    def _tasks(self, stretches: list[list[WorkOrder]]) -> list[Task]:
        spans = (self._pieces_of(orders[0].block, orders[-1].block) for orders in stretches)
        numbers = (np.unique(self._pieces["file"][self._piece[span]]).tolist() for span in spans)
        inputs = [[self.index.files[number] for number in of_task] for of_task in numbers]
        skipped = len(self.scan.skipped)
        self.scan.open(dict.fromkeys(item.name for files in inputs for item in files))
        if len(self.scan.skipped) > skipped:
            raise PlanOutdated
        tasks = []
        for stretch, files in zip(stretches, inputs, strict=True):
            start = stretch[0].block * self.length - self.margin
            end = (stretch[-1].block + 1) * self.length + self.margin
            sources = [self.scan.source(item).within(start - STEP_CONTEXT, end) for item in files]
            counted = self.scan.counted_until(files)
            tasks.append(
                Task(
                    sources,
                    start,
                    end,
                    self.scan.settings,
                    self._columns(stretch),
                    self.jobs,
                    stretch,
                    counted,
                )
            )
        return tasks

    def analyse_in_waves(self, orders: Sequence[WorkOrder]) -> Iterator[Analysed]:
        """The outcomes of `orders`, which are sorted by block, some seconds' worth at a time."""
        scan, stretches, done = self.scan, self._stretches(orders), 0
        per_worker = _WAVE_TASKS[1] // 2
        while wave := list(islice(stretches, per_worker * self.scheduler.workers)):
            self.listener.progress("Analysing blocks", done, len(orders))
            began = time.monotonic()
            replies = self.scheduler.run(self._tasks(wave))
            pace = _WAVE_SECONDS / (time.monotonic() - began + 1e-3)
            per_worker = int(np.clip(per_worker * pace, *_WAVE_TASKS))
            for stretch, reply in zip(wave, replies, strict=True):
                for path, notes in reply.notes.items():
                    self.notes.add(
                        ReaderNote(scan.name_of(path), text, stretch[0].block, stretch[-1].block)
                        for text in notes
                    )
            done += sum(map(len, wave))
            yield Analysed.joined(reply.analysed for reply in replies)
            found = [fault for reply in replies for fault in reply.faults]
            faults = {
                fault.source.path if isinstance(fault, SpanMoved) else fault.path: fault
                for fault in found
                if not isinstance(fault, TimeConflict)
            }
            for fault in faults.values():
                if isinstance(fault, SpanMoved):
                    scan.correct(fault.source)
                else:
                    scan.skip(fault)
            scan.settle([fault for fault in found if isinstance(fault, TimeConflict)])
            if found:
                raise PlanOutdated
        self.listener.progress("Analysing blocks", done, len(orders))
