"""From every channel's stored blocks to the group of results that readers will see."""

from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass, field
from functools import partial

import numpy as np

from pipeline.analysis.residue_join import with_all_between
from pipeline.analysis.vital_signs import signs_of_periods
from pipeline.columns import Tables, concatenate, length, take
from pipeline.execution.forgetting import dropped_findings
from pipeline.execution.memory import release_freed_memory
from pipeline.execution.on_demand import OnDemand
from pipeline.execution.open_channels import OpenChannel
from pipeline.execution.plan import BLOCKS_WITH_ENVELOPE, input_of
from pipeline.execution.progress import Listener
from pipeline.execution.same_results import grounds_of, same_results
from pipeline.execution.settling import parts_to_settle, settled_tables
from pipeline.execution.waveforms import worst_waveforms
from pipeline.findings import Finding
from pipeline.inventory.file_index import FileIndex
from pipeline.inventory.input_scan import InputScan
from pipeline.results.assembly import Assembly, AssessedChannel
from pipeline.results.history_findings import damaged_findings, earlier_settings_findings, mended_findings
from pipeline.results.input_findings import describe_inputs, file_findings, gone_findings, renamed_findings
from pipeline.results.results_writer import ChannelWriter, ResultsWriter, WrittenChannel
from pipeline.results.summary import NoData, Result, RunCounts, RunResult, Summary
from pipeline.spans import NEVER, Spans
from pipeline.store.ledger import Ledger
from pipeline.store.run_log import RunLog
from pipeline.store.transaction import Transaction
from pipeline.store.zarr_groups import DamagedStore


@dataclass
class RunTally:
    """What a run has done so far. Blocks, time and parts are by channel."""

    log: RunLog
    computed: dict[str, set[int]] = field(default_factory=dict)
    reassessed: dict[str, set[int]] = field(default_factory=dict)
    declined: int = 0
    dropped: dict[str, Spans] = field(default_factory=dict)
    mended: dict[str, list[str]] = field(default_factory=dict)
    findings: list[Finding] = field(default_factory=list)
    before: Summary | None = None
    """The last results, if something is dropped from them."""

    def findings_of(self, name: str, calendar: bool, results: Sequence[Result | NoData]) -> Iterable[Finding]:
        yield from dropped_findings(self.dropped.get(name, NEVER), self.before, results, calendar)
        yield from mended_findings(self.mended.get(name, []))

    def counts(self, channels: Sequence[OpenChannel], scan: InputScan) -> RunCounts:
        computed = reassessed = filled = 0
        for channel in channels:
            rows = channel.blocks.rows(columns=("block", "rows"))
            with_rows = rows["block"][rows["rows"] > 0]
            is_computed, is_reassessed = (
                np.isin(with_rows, list(own.get(channel.name, ())))
                for own in (self.computed, self.reassessed)
            )
            filled += len(with_rows)
            computed += int(is_computed.sum())
            reassessed += int((is_reassessed & ~is_computed).sum())
        return RunCounts(
            blocks_computed=computed,
            blocks_reused=filled - computed - reassessed,
            blocks_reassessed=reassessed,
            blocks_declined=self.declined,
            files_new=len(scan.fresh - set(scan.skipped)),
            files_skipped=len(scan.skipped),
        )


def examine_gauges(assembly: Assembly, channels: Sequence[OpenChannel]) -> None:
    by_name = {own.name: own for own in channels}
    for channel in channels:
        channel.blocks.flush()
    assembly.examine_in_turn({own.name: own.job for own in channels}, lambda name: _signs(by_name[name]))


def _signs(channel: OpenChannel) -> Tables:
    if channel.job.recipe.blend:
        return channel.blocks.read("gauges")
    rows = channel.blocks.rows(columns=("block", "rows", "excluded"))
    signs = channel.blocks.read("health")["health"]
    lacking = rows["block"][
        (rows["rows"] > rows["excluded"]) & ~np.isin(rows["block"], signs.get("block", ()))
    ]
    if periods := channel.blocks.rows_of("periods", lacking):
        signs = concatenate([signs_of_periods(periods), signs])
        signs = take(signs, np.argsort(signs["start"]))
    return {"health": signs}


def assemble_channel(
    assembly: Assembly,
    index: FileIndex,
    channel: OpenChannel,
    more: Callable[[Sequence[Result | NoData]], Iterable[Finding]] = lambda _: (),
    writer: ChannelWriter | None = None,
) -> tuple[AssessedChannel, Tables]:
    """Assess a channel's blocks, and give the tables of its whole record too.

    A `writer` gets what is settled of a long record, and `between_blocks` is then only what the rest adds.
    """
    name, job, blocks = channel.name, channel.job, channel.blocks
    rows = blocks.rows()
    dead = assembly.dead_blocks(name, job, rows["block"])
    old, has_climate = (
        [] if assembly.cases else parts_to_settle(channel, rows["block"]),
        name in assembly.site.climates,
    )
    settled = settled_tables(channel, old, dead, writer, has_climate) if old else {}
    recent = blocks.stored.parts[len(old) :]
    tables = blocks.read("periods", *["intervals"] * has_climate)
    tables |= blocks.read("residue", "worst", parts=recent)
    # Load cases weight each block's spectrum; otherwise that of each whole part will do.
    spectrum = blocks.read("spectrum")["spectrum"] if assembly.cases else blocks.condensed(dead, recent)
    tables |= {"blocks": rows, "spectrum": spectrum}
    own = input_of(index, blocks.stored, rows["block"], rows["stamp"])
    declined = rows["block"][
        own.gone & (rows["declined"] != 0) & (own.signature_with_gone != rows["signature"])
    ]
    lost = damaged_findings(index, blocks.stored, rows)
    findings = [*lost, *gone_findings(index, job, rows["block"], declined, explained=bool(lost))]
    findings += renamed_findings(index, job)
    if (older := channel.measured_otherwise(rows) & (rows["rows"] > 0)).any():
        changed = (
            channel.settings.changed_keys(channel.earlier(key), name, True)
            for key in set(rows["measured"][older].tolist())
        )
        findings += earlier_settings_findings(
            sorted({key for keys in changed for key in keys}), rows, older, index.calendar
        )
    assessed, joined = assembly.assess_channel(
        name, job, tables, blocks.rows_of, len(declined), lambda results: [*findings, *more(results)], settled
    )
    if joined and length(rows) <= BLOCKS_WITH_ENVELOPE:
        envelope = blocks.read("envelope")["envelope"]
        if envelope and np.isin(joined["periods"]["block"], envelope["block"]).all():
            joined["envelope"] = take(envelope, ~np.isin(envelope["block"], dead))
    return assessed, joined if writer else with_all_between(joined, settled)


def _write_channel(
    assembly: Assembly, index: FileIndex, channel: OpenChannel, tally: RunTally, writer: ChannelWriter
) -> tuple[AssessedChannel, WrittenChannel]:
    more = partial(tally.findings_of, channel.name, index.calendar)
    assessed, joined = assemble_channel(assembly, index, channel, more, writer)
    joined |= {"waveforms": worst_waveforms(channel, joined["worst"])} if joined else {}
    return assessed, writer.write(channel.name, joined, list(channel.job.checks), channel.blocks)


def write_results(
    transaction: Transaction,
    ledger: Ledger,
    scan: InputScan,
    assembly: Assembly,
    channels: Sequence[OpenChannel],
    tally: RunTally,
    scheduler: OnDemand,
    listener: Listener,
    complete: bool,
) -> tuple[str, RunResult] | None:
    """The name of a new group, and the results in it. None if an incomplete run has no valid sample yet."""
    for channel in channels:
        channel.blocks.flush()
    index, columns = ledger.index, {column for own in channels for column in own.blocks.stored.columns}
    findings = [*file_findings(index, columns), *ledger.notes.findings()]
    inputs, counts = describe_inputs(index, ledger.notes, scan.skipped), tally.counts(channels, scan)
    # What is dropped or mended is said once, so such results serve no other run.
    lasting = complete and not (tally.mended or any(map(len, tally.dropped.values())))
    grounds = grounds_of(assembly, index, channels, inputs, findings) if lasting else None
    if grounds and (same := same_results(transaction, grounds, assembly, channels)):
        tally.log.write(transaction.path / same[0], complete, vars(counts))
        return same[0], RunResult(same[1], counts)

    group, last = transaction.new_name("results"), transaction.manifest.results
    writer = ResultsWriter(transaction.path / group, transaction.path / last if last else None)
    written: dict[str, WrittenChannel] = {}
    try:
        release_freed_memory()
        examine_gauges(assembly, channels)
        calls = [
            partial(_write_channel, assembly, index, channel, tally, writer.channel(number))
            for number, channel in enumerate(channels)
        ]
        listener.progress("Joining results", 0, len(channels))
        with scheduler.run_here(calls) as done:
            for assessed, own in done:
                assembly.take(assessed)
                written[assessed.name] = own
                listener.progress("Joining results", len(written), len(channels))
    except DamagedStore:
        transaction.discard(group)
        raise
    if not (complete or assembly.has_samples):
        transaction.discard(group)
        return None
    summary = assembly.summary(index.files[0].name, inputs, findings, complete)
    tally.log.write(transaction.path / group, complete, vars(counts))
    writer.finish(assembly.site, summary, assembly.assessments, written, grounds)
    return group, RunResult(summary, counts)
