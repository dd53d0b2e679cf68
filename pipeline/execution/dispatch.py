"""Orders gathered into tasks, and tasks into waves, so that memory follows workers, not the archive."""

import math
import time
from collections.abc import Iterator, Sequence
from itertools import groupby, islice
from operator import attrgetter

import numpy as np

from pipeline.analysis.channel_job import Job
from pipeline.columns import take
from pipeline.execution.plan import overlaps
from pipeline.execution.tasks import Order, Reduced, Task, joined
from pipeline.inventory.file_index import Ledger
from pipeline.inventory.input_scan import Survey
from pipeline.inventory.reader_notes import Note, Notes
from pipeline.records.merging.archive import SpanMoved

TASK_VALUES = 1 << 22
"""Values that a task reads, unless one block or the files' own pieces are larger."""
_MOST_TASK_VALUES = 1 << 24
_WAVE_SECONDS = 2.0
_WAVE_TASKS = (2, 16)
"""Tasks per worker in one wave: at least, and at most."""


class PlanOutdated(Exception):
    """Reading showed that the ledger is wrong about a file. The survey now knows better."""


class Dispatch:
    """Carries out orders on the survey's scheduler."""

    def __init__(
        self, survey: Survey, ledger: Ledger, jobs: Sequence[Job], units: dict[str, str | None], notes: Notes
    ) -> None:
        self.survey, self.ledger, self.jobs, self.units = survey, ledger, jobs, units
        self.notes = notes
        self.length, self.margin = jobs[0].block, max(job.recipe.margin for job in jobs)
        pieces = ledger.pieces(units)
        self._pieces = pieces = take(pieces, pieces["gone"] == 0)
        piece, block = overlaps(pieces["start"] - self.margin, pieces["end"] + self.margin, self.length)
        order = np.argsort(block, kind="stable")
        self._piece, self._block = piece[order], block[order]

    def _pieces_of(self, first: int, last: int) -> slice:
        return slice(*self._block.searchsorted((first, last + 1)).tolist())

    def _runs(self, orders: Sequence[Order]) -> Iterator[list[Order]]:
        """Orders of adjoining blocks, as many as make a task of a good size."""
        blocks = [list(same) for _, same in groupby(orders, attrgetter("block"))]
        workers = self.survey.scheduler.workers
        run: list[Order] = []
        room = 0
        for same in blocks:
            if not room or same[0].block != run[-1].block + 1:
                if run:
                    yield run
                tasks = workers * math.ceil(len(blocks) / (workers * self._blocks_per_task(same)))
                run, room = [], math.ceil(len(blocks) / tasks)  # As many tasks for one worker as for another.
            run += same
            room -= 1
        if run:
            yield run

    def _blocks_per_task(self, orders: list[Order]) -> int:
        pieces = self._piece[self._pieces_of(orders[0].block, orders[0].block)]
        steps = [self.ledger.inputs[file].step for file in self._pieces["file"][pieces].tolist()]
        per_ns = len(self._columns(orders)) * 1000 / min(filter(None, steps), default=10**10)
        longest = (self._pieces["end"][pieces] - self._pieces["start"][pieces]).max(initial=0)
        # A piece at the edge of a task is read twice, so a task should hold several.
        values = min(max(TASK_VALUES, 4 * int(longest) * per_ns), _MOST_TASK_VALUES)
        return int(np.clip(values / (self.length * per_ns), 1, 64))

    def _columns(self, orders: list[Order]) -> dict[str, str | None]:
        jobs = dict.fromkeys(order.job for order in orders)
        return {column: self.units[column] for job in jobs for column in self.jobs[job].recipe.columns}

    def _tasks(self, runs: list[list[Order]]) -> list[Task]:
        files = [
            np.unique(self._pieces["file"][self._piece[self._pieces_of(r[0].block, r[-1].block)]])
            for r in runs
        ]
        inputs = [[self.ledger.inputs[file] for file in own.tolist()] for own in files]
        skipped = len(self.survey.skipped)
        self.survey.open(dict.fromkeys(item.name for own in inputs for item in own))
        if len(self.survey.skipped) > skipped:
            raise PlanOutdated
        tasks = []
        for run, own in zip(runs, inputs, strict=True):
            start, end = (
                run[0].block * self.length - self.margin,
                (run[-1].block + 1) * self.length + self.margin,
            )
            sources = [self.survey.source(item).within(start, end) for item in own]
            tasks.append(Task(sources, start, end, self.survey.settings, self._columns(run), self.jobs, run))
        return tasks

    def waves(self, orders: Sequence[Order]) -> Iterator[Reduced]:
        """The outcomes of `orders`, which are sorted by block, some seconds' worth at a time."""
        survey, runs, done = self.survey, self._runs(orders), 0
        per_worker = _WAVE_TASKS[1] // 2
        while wave := list(islice(runs, per_worker * survey.scheduler.workers)):
            survey.listener.progress("Analysing blocks", done, len(orders))
            began = time.monotonic()
            replies = survey.scheduler.run(self._tasks(wave))
            per_worker = int(
                np.clip(per_worker * _WAVE_SECONDS / (time.monotonic() - began + 1e-3), *_WAVE_TASKS)
            )
            for run, reply in zip(wave, replies, strict=True):
                for path, notes in reply.notes.items():
                    self.notes.add(
                        Note(survey.name_of(path), text, run[0].block, run[-1].block) for text in notes
                    )
            done += sum(map(len, wave))
            yield joined(reply.reduced for reply in replies)
            faults = {
                fault.source.path if isinstance(fault, SpanMoved) else fault.path: fault
                for reply in replies
                for fault in reply.faults
            }
            for fault in faults.values():
                if isinstance(fault, SpanMoved):
                    survey.correct(fault.source)
                else:
                    survey.skip(fault)
            if faults:
                raise PlanOutdated
        survey.listener.progress("Analysing blocks", done, len(orders))
