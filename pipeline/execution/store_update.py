"""One run's changes to a store: which stored blocks it builds on, what it adds, and when it commits."""

import logging
import time
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import replace
from functools import cached_property

import numpy as np

from pipeline.analysis.channel_job import make_jobs
from pipeline.columns import length, take
from pipeline.config import Project
from pipeline.errors import FatigueError, faults_in
from pipeline.execution.forgetting import channel_dropped, forgotten_time
from pipeline.execution.history import (
    OpenChannels,
    described_checks,
    last_summary,
    open_channels,
    require_known,
)
from pipeline.execution.on_demand import OnDemand
from pipeline.execution.outcomes import Analysed
from pipeline.execution.plan import Plan, add_envelopes, plan_channel
from pipeline.execution.progress import Listener
from pipeline.execution.reassess import reassess_blocks
from pipeline.execution.write_results import RunTally, write_results
from pipeline.inventory.input_scan import InputScan
from pipeline.inventory.reader_notes import ReaderNote
from pipeline.inventory.site import Site
from pipeline.records.names import some_of
from pipeline.results.assembly import Assembly
from pipeline.results.input_findings import unread_seconds
from pipeline.results.ranking import FEW_CHANNELS
from pipeline.results.summary import RunResult, Summary
from pipeline.spans import NEVER, common, spans_of, union
from pipeline.store.block_files import BlockFiles
from pipeline.store.blocks import ChannelBlocks
from pipeline.store.ledger import Ledger
from pipeline.store.mending import mend_part, patrol
from pipeline.store.run_log import RunLog
from pipeline.store.transaction import Transaction
from pipeline.store.zarr_groups import DamagedStore

_MOST_WAITING_BYTES = 128 << 20
_POINTS = ("measured", "pack", "offset", "size")

log = logging.getLogger("pipeline")


def read_ledger(transaction: Transaction, project: Project, afresh: bool) -> Ledger:
    """What this run takes over. A rebuild that forgets everything can do without, and so mends any store."""
    try:
        ledger = Ledger.of(transaction.path, transaction.manifest)
    except DamagedStore as fault:
        if afresh:
            return Ledger()
        raise FatigueError(
            f"{fault.path}: the store's file index and its copy are both damaged. Restore the store from a "
            "backup, or start from the input that is left with --rebuild --forget-missing."
        ) from fault
    if transaction.manifest.ledger and bool(ledger.index.patterns) == bool(project.config.cases):
        if afresh:
            return Ledger()
        raise FatigueError(
            f"{transaction.path}: the store holds {'a record' if ledger.index.patterns else 'load cases'}, "
            "and the config does not. Use another --store, or replace it with --rebuild --forget-missing."
        )
    return ledger


class StoreUpdate:
    """Holds each channel's blocks while a run lasts, and turns them into commits."""

    def __init__(
        self,
        transaction: Transaction,
        files: BlockFiles,
        ledger: Ledger,
        scan: InputScan,
        scheduler: OnDemand,
        listener: Listener,
        commit_interval: float,
    ) -> None:
        self._scheduler = scheduler
        self._transaction, self._files, self._scan, self._listener = transaction, files, scan, listener
        self.ledger, self.opened = ledger, OpenChannels(scan.config)
        self._interval, self._due = commit_interval, time.monotonic() + commit_interval
        results = transaction.manifest.results
        self.tally = RunTally(RunLog(transaction.path / results if results else None))
        self._stored = ledger.channels
        """The channels as the next plan finds them."""
        self._lost_rows: dict[int, int] = {}
        """By block, the rows that were counted and that their files no longer hold."""
        self._replacing = bool(results and ledger.staged)
        """Whether published results are being replaced, and so must stay until the new ones are complete."""
        self._planned = False
        self._forgotten: set[tuple[str, int, int]] = set()

    @cached_property
    def _before(self) -> Summary | None:
        return last_summary(self._transaction.path, self._transaction.manifest)

    @cached_property
    def _site(self) -> Site:
        project, ledger = self._scan.project, self.ledger
        with faults_in(project.name):
            return Site.load(project.config, project.folder, ledger.conditions, ledger.index.calendar)

    def plan(self, forget_channels: Sequence[str], only_work: bool = False) -> dict[str, Plan]:
        """Set the input, as it is now known, against each channel's stored blocks."""
        scan, first = self._scan, not self._planned
        self._flush()
        self._close_channels()
        index = scan.file_index()
        self.ledger, jobs = replace(self.ledger, index=index), make_jobs(scan.project, index, scan.skipped)
        self.ledger = replace(self.ledger, conditions=self._site.log)  # So that their faults show at once.
        if first:
            self._planned = True
            self._take_over()
        self._forget()
        self.opened = open_channels(scan.config, jobs, index, self._stored, self._files)
        self.opened.findings += scan.clocks.findings
        self.opened.findings += scan.project.findings
        if first:
            require_known(forget_channels, self.opened.others, scan.config)
            self._drop_channels(list(self.opened.others) if "*" in scan.forget else forget_channels)
        whole = ((own.name, plan_channel(index, own)) for own in self.opened.channels)
        plans = {name: plan.work() if only_work else plan for name, plan in whole}
        add_envelopes(self.opened.channels, plans)
        redone = [own for own in self.opened.channels if plans[own.name].redone.any()]
        self._replacing |= bool(redone)
        changed = {own.name: own.changed_keys for own in redone if own.changed_keys}
        if len(changed) > FEW_CHANNELS:
            keys = (key.removeprefix(f"channels.{name}.") for name, own in changed.items() for key in own)
            self._listener.notice(
                f"{some_of(changed, 3)} are computed again, as {', '.join(dict.fromkeys(keys))} changed."
            )
        else:
            for name, own in changed.items():
                self._listener.notice(f"{name} is computed again, as {', '.join(own)} changed.")
        return plans

    def _close_channels(self) -> None:
        """Keep what they have written for the next plan."""
        if self.opened.channels:
            self._stored = self.opened.others | {own.name: own.blocks.stored for own in self.opened.channels}
            self.opened.channels = []

    def _flush(self) -> None:
        for own in self.opened.channels:
            own.blocks.flush()

    def _take_over(self) -> None:
        """Mend what is damaged, and note what is to be rebuilt."""
        scan, index = self._scan, self.ledger.index
        channels = {name: ChannelBlocks(self._files, own, ()) for name, own in self._stored.items()}
        for blocks, damaged in patrol(channels.values(), index.stamp, scan.rebuild):
            self._mended(next(name for name, own in channels.items() if own is blocks), damaged)
            blocks.flush()
        for name, blocks in channels.items():
            self._stored[name] = (
                replace(blocks.stored, rebuilt=index.stamp) if scan.rebuild else blocks.stored
            )

    def _forget(self) -> None:
        """Note the time of the files that the scan has struck out since the last plan."""
        files = [own for own in self._scan.forgotten if (own.name, own.start, own.end) not in self._forgotten]
        self._forgotten.update((own.name, own.start, own.end) for own in files)
        for name, stored in self._stored.items():
            spans = forgotten_time(stored, self.ledger.index, files)
            self._stored[name] = replace(stored, forgotten=stored.forgotten + spans.tolist())
            self.tally.dropped[name] = union([self.tally.dropped.get(name, NEVER), spans])

    def mend(self, fault: DamagedStore) -> None:
        """Deal with a part that proved damaged when it was needed. The run must then plan again."""
        # What waits to be written may belong with that part. The next plan asks for it again.
        self._close_channels()
        found = False
        for name, stored in self._stored.items():
            for part in (part for part in stored.parts if self._transaction.path / part.name == fault.path):
                mend_part(blocks := ChannelBlocks(self._files, stored, ()), part, self.ledger.index.stamp)
                self._stored[name], found = blocks.stored, True
                self._mended(name, part.name)
        if not found:
            raise fault

    def _mended(self, channel: str, part: str) -> None:
        self._replacing = True
        self.tally.mended.setdefault(channel, []).append(part)

    def _drop_channels(self, names: Sequence[str]) -> None:
        for name in names:
            stored = self.opened.others.pop(name)
            blocks = length(ChannelBlocks(self._files, stored, ()).rows())
            self.tally.findings.append(channel_dropped(name, stored, blocks))

    def store_waves(self, waves: Iterable[Analysed], plans: Mapping[str, Plan], last: int) -> None:
        """Take in what the workers make of the blocks up to the `last`."""
        for wave in waves:
            self._store_outcomes(wave, plans)
            if wave.outcomes and wave.outcomes[-1].block < last:
                self._flush_and_commit_if_due(wave.outcomes[-1].block)

    def _store_outcomes(self, wave: Analysed, plans: Mapping[str, Plan]) -> None:
        for job, tables in wave.tables:
            self.opened.channels[job].blocks.add(tables)
        for block, job, state, row, frame, same_points in wave.outcomes:
            channel = self.opened.channels[job]
            if state != "computed":
                channel.blocks.mark(block, **row)
                self.tally.declined += state == "declined"
                continue
            plan = plans[channel.name]
            at = plan.block.searchsorted(block)
            if frame:
                row |= self._files.add_turning_points(frame)._asdict()
            elif same_points:
                row |= {name: int(plan.stored[name][at]) for name in _POINTS}
            channel.blocks.put(block, row)
            if (lost := int(plan.stored["rows"][at]) - row["rows"]) > 0 and not plan.input.gone[at]:
                self._lost_rows[block] = lost
            self.tally.computed.setdefault(channel.name, set()).add(block)

    def _flush_and_commit_if_due(self, block: int) -> None:
        """Write what is finished before this block, so that memory stays flat, and commit if it is time."""
        crowded = sum(own.blocks.waiting_bytes for own in self.opened.channels) > _MOST_WAITING_BYTES
        for own in self.opened.channels:
            own.blocks.flush(None if crowded else block)
        self._commit_if_due()

    def _commit_if_due(self) -> None:
        if (began := time.monotonic()) >= self._due:
            self._commit(None if self._replacing else self._write_results(complete=False))
            now, interval = time.monotonic(), self._interval
            self._due = now + (max(interval, 10 * (now - began)) if interval >= 60 else interval)

    def reassess(self, plans: Mapping[str, Plan]) -> None:
        """Carry the blocks whose files have gone to today's settings."""
        due = [own for own in self.opened.channels if plans[own.name].to_reassess.any()]
        total, done, index = sum(int(plans[own.name].to_reassess.sum()) for own in due), 0, self.ledger.index
        for channel in due:
            now = plan_channel(index, channel)  # Reading may have dealt with some.
            rows = channel.blocks.rows()
            rows = take(rows, np.isin(rows["block"], now.block[now.to_reassess]))
            self.tally.reassessed.setdefault(channel.name, set()).update(rows["block"].tolist())
            described = described_checks(self._before)
            for own in reassess_blocks(channel, rows, self._scheduler.started(), described, index.stamp):
                self._listener.progress("Reassessing blocks", done + own, total)
                self._commit_if_due()
            done += int(plans[channel.name].to_reassess.sum())

    def drop_withdrawn(self, plans: Mapping[str, Plan]) -> None:
        """Drop the blocks whose files no longer hold their rows, and say so."""
        scan, index, size = self._scan, self.ledger.index, self.opened.channels[0].job.block_ns
        for channel in self.opened.channels:
            plan, gone = plans[channel.name], index.file_table["gone"]
            rows = take(plan.stored, plan.withdrawn)
            for block, number in zip(rows["block"].tolist(), rows["rows"].tolist(), strict=True):
                channel.blocks.put(block, None)
                self._lost_rows[block] = number
            spans = [self.tally.dropped.get(channel.name, NEVER)]
            if any(
                key.endswith((".column", ".combine")) or ".combine." in key for key in channel.changed_keys
            ):
                spans.append(spans_of(rows["first"], rows["last"] + 1))
            if scan.reading != scan.old.reading and gone.any():  # Files may have moved onto gone time.
                holding = index.holding(channel.job.recipe.gauge_columns)
                spans.append(common(index.spans(holding & (gone > 0)), index.spans(holding & (gone == 0))))
            self.tally.dropped[channel.name] = union(spans)
        rows_lost = sum(self._lost_rows.values())
        for item in scan.rewritten() if rows_lost else ():
            if any(item.start // size <= block <= item.end // size for block in self._lost_rows):
                text = (
                    f"it was changed, and {rows_lost:,} rows that had been counted were "
                    "dropped with their damage"
                )
                self.ledger.notes.add([ReaderNote(item.name, text)])
                break

    def finish(self) -> RunResult:
        """Publish the complete results."""
        published = self._write_results(complete=True)
        assert published  # Without a valid sample, complete results are an error.
        self._commit(published)
        return published[1]

    def _write_results(self, complete: bool) -> tuple[str, RunResult] | None:
        scan, index, opened = self._scan, self.ledger.index, self.opened
        if any(map(len, self.tally.dropped.values())):
            self.tally.before = self._before
        calendar, findings = index.calendar and not scan.cases, [*opened.findings, *self.tally.findings]
        assembly = Assembly(
            opened.config, calendar, self._site, scan.cases, unread_seconds(scan, index), findings
        )
        return write_results(
            self._transaction,
            self.ledger,
            scan,
            assembly,
            opened.channels,
            self.tally,
            self._scheduler,
            self._listener,
            complete,
        )

    def _commit(self, results: tuple[str, RunResult] | None) -> None:
        """Without `results` the new blocks are only staged."""
        self._flush()
        if results:
            current = self.opened.others | {own.name: own.tidied() for own in self.opened.channels}
            self.ledger = replace(self.ledger, published=current, staged={})
        else:
            current = self.opened.others | {own.name: own.blocks.stored for own in self.opened.channels}
            self.ledger = replace(self.ledger, staged=current)
        self.ledger.commit(self._transaction, results and results[0])
        log.info(
            "committed generation %d of %s", self._transaction.manifest.generation, self._transaction.path
        )
