"""What a run would do, without doing it. New files are looked at, but no samples are counted."""

from dataclasses import dataclass
from pathlib import Path
from tempfile import TemporaryDirectory

from pipeline.config import Project
from pipeline.execution.on_demand import OnDemand
from pipeline.execution.progress import Listener
from pipeline.execution.run import RunOptions, scan_input, store_path
from pipeline.execution.store_update import StoreUpdate
from pipeline.findings import WithFindings
from pipeline.results.history_findings import mended_findings
from pipeline.results.input_findings import skipped_findings
from pipeline.results.summary import SkippedFile
from pipeline.spans import seconds_in
from pipeline.store.block_files import ScratchFiles
from pipeline.store.transaction import Transaction


@dataclass(frozen=True, kw_only=True)
class ChannelWork:
    """The blocks of one channel, by what would become of them."""

    blocks_read: int
    blocks_reassessed: int
    blocks_estimated: int
    """Of those that are reassessed, the ones without turning points."""
    blocks_reused: int
    blocks_with_earlier_settings: int
    seconds_dropped: float
    changed: list[str]
    """The keys of the config that differ from the last run's."""


@dataclass(frozen=True, kw_only=True)
class DryRun(WithFindings):
    channels: dict[str, ChannelWork]
    blocks_read: int
    blocks_reassessed: int
    files_new: int
    files_gone: int
    files_forgotten: list[str]


def dry_run(project: Project, options: RunOptions, listener: Listener) -> DryRun:
    transaction = Transaction(store_path(project, options.store))  # It is never asked for a new name.
    with OnDemand(options.scheduler, options.workers) as scheduler, TemporaryDirectory() as folder:
        ledger, scan = scan_input(transaction, project, options, scheduler, listener)
        files = ScratchFiles(transaction.path, Path(folder))
        update = StoreUpdate(transaction, files, ledger, scan, scheduler, Listener(), 0)
        plans = update.plan(options.forget_channels)
    update.drop_withdrawn(plans)
    work = {}
    for channel in update.opened.channels:
        plan = plans[channel.name]
        stored, reassessed = plan.stored["rows"] > 0, plan.to_reassess & ~plan.to_read
        older = stored & ~plan.to_read & channel.measured_otherwise(plan.stored)
        work[channel.name] = ChannelWork(
            blocks_read=int(plan.to_read.sum()),
            blocks_reassessed=int((stored & reassessed).sum()),
            blocks_estimated=int((stored & reassessed & (plan.stored["pack"] < 0)).sum()),
            blocks_reused=int((stored & ~(plan.to_read | reassessed | plan.withdrawn)).sum()),
            blocks_with_earlier_settings=int((older & ~plan.withdrawn).sum()),
            seconds_dropped=seconds_in(update.tally.dropped[channel.name]),
            changed=channel.changed_keys,
        )
    mended = [part for parts in update.tally.mended.values() for part in parts]
    findings = [*update.opened.findings, *update.tally.findings, *mended_findings(mended)]
    return DryRun(
        findings=[*findings, *skipped_findings([SkippedFile(*own) for own in scan.skipped.items()])],
        channels=work,
        blocks_read=sum(own.blocks_read for own in work.values()),
        blocks_reassessed=sum(own.blocks_reassessed for own in work.values()),
        files_new=len(scan.fresh - set(scan.skipped)),
        files_gone=sum(bool(item.gone) for item in update.ledger.index.files),
        files_forgotten=[item.name for item in scan.forgotten],
    )
