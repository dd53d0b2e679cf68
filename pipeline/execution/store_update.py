"""One run's changes to a store: which stored blocks it builds on, what it adds, and when it commits."""

import logging
import time
from collections.abc import Mapping, Sequence
from dataclasses import replace

import numpy as np

from pipeline.analysis.channel_job import ChannelJob
from pipeline.config import Project
from pipeline.errors import FatigueError, faults_in
from pipeline.execution.earlier_defaults import checks_to_keep, earlier_default_finding
from pipeline.execution.plan import Plan, plan_channel
from pipeline.execution.progress import Listener
from pipeline.execution.tasks import Analysed
from pipeline.execution.write_results import RunTally, write_results
from pipeline.findings import Finding
from pipeline.inventory.file_index import FileIndex
from pipeline.inventory.input_scan import InputScan
from pipeline.inventory.reader_notes import ReaderNote
from pipeline.inventory.site import Site
from pipeline.results.assembly import Assembly
from pipeline.results.input_findings import unread_seconds
from pipeline.results.summary import RunResult
from pipeline.store.block_settings import BlockSettings
from pipeline.store.blocks import ChannelBlocks
from pipeline.store.ledger import Ledger, StoredChannel
from pipeline.store.run_log import RunLog
from pipeline.store.transaction import Transaction

_MOST_WAITING_BYTES = 128 << 20

log = logging.getLogger("pipeline")


def read_ledger(transaction: Transaction, project: Project, rebuild: bool, forget: Sequence[str]) -> Ledger:
    """What this run takes over. A rebuild that forgets everything reads nothing, and so mends any store."""
    if not transaction.manifest.ledger or (rebuild and "*" in forget):
        return Ledger()
    ledger = Ledger.read(transaction.path / transaction.manifest.ledger)
    if bool(ledger.index.patterns) == bool(project.config.cases):
        raise FatigueError(
            f"{transaction.path}: the store holds {'a record' if ledger.index.patterns else 'load cases'}, "
            "and the config does not. Use another --store, or replace it with --rebuild --forget-missing."
        )
    return replace(ledger, staged={}) if rebuild else ledger


class StoreUpdate:
    """Holds each channel's blocks while a run lasts, and turns them into commits."""

    def __init__(
        self,
        transaction: Transaction,
        ledger: Ledger,
        scan: InputScan,
        listener: Listener,
        commit_interval: float,
    ) -> None:
        self._transaction, self._ledger, self._scan, self._listener = transaction, ledger, scan, listener
        self._interval, self._due = commit_interval, time.monotonic() + commit_interval
        results = transaction.manifest.results
        self._tally = RunTally(RunLog(transaction.path / results if results else None))
        self._jobs: Mapping[str, ChannelJob] = {}
        self._blocks: dict[str, ChannelBlocks] = {}
        self._site: Site | None = None
        self._config, self._findings = scan.config, list[Finding]()
        self._lost_rows: dict[int, int] = {}
        """By block, the rows that were counted and that their files no longer hold."""
        self._replacing = bool(results and (scan.rebuild or ledger.staged))
        """Whether published results are being replaced, and so must stay until the new ones are complete."""

    def with_stored_defaults(self, index: FileIndex, jobs: Mapping[str, ChannelJob]) -> dict[str, ChannelJob]:
        """The jobs, with the earlier default of any check whose stored damage cannot be computed again."""
        self._ledger, config = replace(self._ledger, index=index), self._scan.config
        kept = checks_to_keep(jobs, self._ledger.published, lambda stored: self._lost_blocks(stored) > 0)
        self._findings = [earlier_default_finding(name, check) for name, check in kept.items()]
        checks = config.checks | {name: check.with_earlier_keys() for name, check in kept.items()}
        self._config = config.model_copy(update={"checks": checks})
        return {name: replace(job, checks=self._config.checks_of(name)) for name, job in jobs.items()}

    def _lost_blocks(self, stored: StoredChannel) -> int:
        return int(
            plan_channel(self._ledger.index, ChannelBlocks(self._transaction, stored, ())).input_gone.sum()
        )

    def open_channels(self, jobs: Mapping[str, ChannelJob]) -> dict[str, ChannelBlocks]:
        """For each channel, the stored blocks that were made with its settings, or else none yet."""
        self._jobs = jobs
        self._blocks = {name: self._open(name, job) for name, job in jobs.items()}
        return self._blocks

    def read_site(self) -> None:
        if self._site is None:
            project, ledger = self._scan.project, self._ledger
            with faults_in(project.name):
                self._site = Site.load(
                    project.config, project.folder, ledger.conditions, ledger.index.calendar
                )
            self._ledger = replace(ledger, conditions=self._site.log)

    def _open(self, name: str, job: ChannelJob) -> ChannelBlocks:
        """Choose the blocks to build on, and refuse a choice that would lose the damage of gone files."""
        ledger = self._ledger
        settings = BlockSettings.of(self._scan.config, name, job, ledger.index.reading)
        before = ledger.published.get(name)
        # Blocks under another channel's name serve too, so that a renamed channel keeps its history.
        candidates = [
            ledger.staged.get(name),
            *(() if self._scan.rebuild else (before, *ledger.published.values())),
        ]
        match = next((stored for stored in candidates if stored and settings.matches(stored.settings)), None)
        if before and match is not before:
            self._replacing, changed = True, settings.changed_keys(before.settings)
            if loss := self._loss(name, before, changed):
                if changed or self._scan.rebuild:
                    raise FatigueError(loss)
                # An interrupted rebuild can no longer be finished, so the published blocks stand.
                return ChannelBlocks(self._transaction, before, settings.check_names(before.settings))
            if changed and name not in self._blocks:
                self._listener.notice(f"{name} is computed again, as {', '.join(changed)} changed.")
        if name in self._blocks and settings.matches(self._blocks[name].stored.settings):
            return self._blocks[name]  # The run is planning again.
        recipe = job.recipe
        stored = match or StoredChannel(
            settings.stored_form(), [*recipe.columns], job.block_ns, recipe.margin
        )
        return ChannelBlocks(self._transaction, stored, settings.check_names(stored.settings))

    def _loss(self, name: str, before: StoredChannel, changed: list[str]) -> str | None:
        """Why computing this channel again would lose stored damage, if it would."""
        index, skipped = self._ledger.index, self._scan.skipped
        holding = zip(index.files, index.holding(before.columns), strict=True)
        gone = next((item.name for item, holds in holding if item.gone and holds), None)
        if not gone or not (lost := self._lost_blocks(before)):
            return None
        cause = f"{', '.join(changed)} changed" if changed else "a rebuild was asked for"
        unread = f" (it cannot be read: {skipped[gone]})" if gone in skipped else ""
        return (
            f"{self._transaction.path}: {cause}, so channel {name} must be computed again, but input of "
            f"{lost:,} of its blocks has gone, such as {gone}{unread}. Undo the change, put the files back, "
            "use another --store, or drop their damage with --rebuild --forget-missing."
        )

    def store_outcomes(self, wave: Analysed, plans: Mapping[str, Plan]) -> None:
        """Take in what the workers made of some blocks, and note of each which input it now stands for."""
        names = list(self._jobs)
        for job, tables in wave.tables:
            self._blocks[names[job]].add(tables)
        for block, job, state, row in wave.outcomes:
            name = names[job]
            blocks, plan, at = self._blocks[name], plans[name], np.searchsorted(plans[name].block, block)
            marks = {"signature": int(plan.signature[at]), "stamp": self._ledger.index.stamp, "declined": 0}
            if state == "computed":
                blocks.put(block, row | marks)
                if (lost := int(plan.rows[at]) - row["rows"]) > 0:
                    self._lost_rows[block] = lost
                self._tally.computed.setdefault(name, set()).add(block)
            elif state == "unchanged":
                blocks.mark(block, **marks)
            elif state == "kept":
                blocks.mark(block, signature=int(plan.signature_with_gone[at]), declined=0)
            else:
                blocks.mark(block, declined=marks["signature"])
                self._tally.declined += 1

    def flush_and_commit_if_due(self, block: int) -> None:
        """Write what is finished before this block, so that memory stays flat, and commit if it is time."""
        crowded = sum(own.waiting_bytes for own in self._blocks.values()) > _MOST_WAITING_BYTES
        for own in self._blocks.values():
            own.flush(None if crowded else block)
        if (began := time.monotonic()) >= self._due:
            self._commit(None if self._replacing else self._write_results(complete=False), retire=False)
            now, interval = time.monotonic(), self._interval
            self._due = now + (max(interval, 10 * (now - began)) if interval >= 60 else interval)

    def drop_withdrawn(self, plans: Mapping[str, Plan]) -> None:
        """Drop the blocks whose files no longer hold their rows, and say so if a file was rewritten."""
        for name, plan in plans.items():
            for block, rows in np.column_stack([plan.block, plan.rows])[plan.withdrawn].tolist():
                self._blocks[name].put(block, None)
                self._lost_rows[block] = rows
        rows, length = sum(self._lost_rows.values()), next(iter(self._jobs.values())).block_ns
        for item in self._scan.rewritten() if rows else ():
            if any(item.start // length <= block <= item.end // length for block in self._lost_rows):
                text = (
                    f"it was changed, and {rows:,} rows that had been counted were dropped with their damage"
                )
                self._ledger.notes.add([ReaderNote(item.name, text)])
                break

    def finish(self) -> RunResult:
        """Publish the complete results."""
        published = self._write_results(complete=True)
        assert published  # Without a valid sample, complete results are an error.
        self._commit(published, retire="*" in self._scan.forget)
        return published[1]

    def _write_results(self, complete: bool) -> tuple[str, RunResult] | None:
        channels = {name: (job, self._blocks[name]) for name, job in self._jobs.items()}
        scan, index = self._scan, self._ledger.index
        calendar, site = index.calendar and not scan.cases, self._site or Site()
        assembly = Assembly(
            self._config, calendar, site, scan.cases, unread_seconds(scan, index), [*self._findings]
        )
        return write_results(
            self._transaction, self._ledger, scan, assembly, channels, self._tally, self._listener, complete
        )

    def _commit(self, results: tuple[str, RunResult] | None, retire: bool) -> None:
        """Without `results` the new blocks are only staged. A channel that has left the config keeps its
        blocks, in case it comes back, unless `retire`."""
        for blocks in self._blocks.values():
            blocks.flush()
        current = {name: blocks.stored for name, blocks in self._blocks.items()}
        ledger = replace(self._ledger, staged=current)
        if results:
            ledger = replace(ledger, published=({} if retire else ledger.published) | current, staged={})
        ledger.write(self._transaction.path / (group := self._transaction.new_group("ledger")))
        channels = (*ledger.published.values(), *ledger.staged.values())
        self._transaction.commit(
            group, [part for own in channels for part in own.parts.values()], results and results[0]
        )
        log.info(
            "committed generation %d of %s", self._transaction.manifest.generation, self._transaction.path
        )
