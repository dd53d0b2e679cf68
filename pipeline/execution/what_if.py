"""A config's results from a store alone. No record is read, and nothing is written."""

from dataclasses import replace
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import NamedTuple

from pipeline.analysis.channel_job import make_jobs
from pipeline.columns import length, take
from pipeline.config import Project
from pipeline.errors import FatigueError, faults_in
from pipeline.execution.history import OpenChannels, described_checks, last_summary, open_channels
from pipeline.execution.plan import BLOCKS_WITH_ENVELOPE
from pipeline.execution.progress import Listener
from pipeline.execution.reassess import reassess_blocks
from pipeline.execution.schedulers import Scheduler
from pipeline.execution.waveforms import worst_waveforms
from pipeline.execution.write_results import assemble_channel, examine_gauges
from pipeline.inventory.site import Site
from pipeline.results.assembly import Assembly
from pipeline.results.assessment import Assessment
from pipeline.results.held import Held, hold, with_intervals
from pipeline.results.history_findings import with_files_in_place
from pipeline.results.input_findings import describe_inputs, file_findings
from pipeline.results.summary import Summary
from pipeline.settings import table_name
from pipeline.store.block_files import BlockFiles, ScratchFiles
from pipeline.store.ledger import Ledger
from pipeline.store.manifest import Manifest, read_committed


class WhatIf(NamedTuple):
    summary: Summary
    assessments: list[Assessment]
    held: Held
    """With the tables of no channel, unless they were asked for."""


def assess_store(
    project: Project, store: Path, scheduler: Scheduler, listener: Listener, tables: bool = False
) -> WhatIf:
    """With `tables`, those of every channel stay in memory for figures and reports."""
    with TemporaryDirectory() as folder:  # Memory stays flat, since reassessed blocks wait there.
        files = ScratchFiles(store, Path(folder))
        return read_committed(
            store, lambda manifest: _assess(project, files, manifest, scheduler, listener, tables)
        )


def open_without_files(project: Project, ledger: Ledger, files: BlockFiles) -> OpenChannels:
    """The config's channels with their published blocks, as if all files had gone."""
    index, reading = ledger.index, project.config.input.reading.model_dump(mode="json", exclude_defaults=True)
    gone = [item._replace(gone=item.gone or index.stamp + 1) for item in index.files]
    index = replace(index, files=gone, reading=reading)
    return open_channels(project.config, make_jobs(project, index, {}), index, ledger.published, files)


def _assess(
    project: Project,
    files: BlockFiles,
    manifest: Manifest,
    scheduler: Scheduler,
    listener: Listener,
    tables: bool,
) -> WhatIf:
    store = files.store
    ledger, before = Ledger.of(store, manifest), last_summary(store, manifest)
    if project.config.cases or not ledger.index.patterns:
        whose = f"{project.name} has" if project.config.cases else f"{store} holds"
        raise FatigueError(
            f"{whose} load cases, which keep no turning points, so they cannot be assessed from a store. "
            "Their files are still needed: try the settings with `fatigue run CONFIG --store OTHER`, or "
            "`pipeline.run(config, store=OTHER)`, which leaves this store as it is."
        )
    project = project.with_columns(ledger.index.columns)
    index, opened = ledger.index, open_without_files(project, ledger, files)
    with faults_in(project.name):
        site = Site.load(project.config, project.folder, ledger.conditions, index.calendar)
    assembly = Assembly(
        opened.config, index.calendar, site, config_findings=[*opened.findings, *project.findings]
    )
    kept = {}
    for number, channel in enumerate(opened.channels):
        listener.progress("Reassessing channels", number, len(opened.channels))
        blocks, has_climate = channel.blocks, channel.name in site.climates
        if not blocks.stored.parts:
            raise FatigueError(
                f"{project.name}: {table_name(channel.name)}: {store} holds nothing of this gauge in "
                "blocks of this "
                "length. Count it with `fatigue run`, or leave it out."
            )
        rows = blocks.rows()
        envelope = tables and length(rows) <= BLOCKS_WITH_ENVELOPE
        channel.job = replace(
            channel.job, intervals=has_climate or tables, shape=has_climate, envelope=envelope
        )
        rows = take(rows, channel.outdated(rows["block"], rows["assessed"]))
        for _ in reassess_blocks(channel, rows, scheduler, described_checks(before), index.stamp):
            pass
    examine_gauges(assembly, opened.channels)
    for channel in opened.channels:
        blocks, (assessed, joined) = channel.blocks, assemble_channel(assembly, index, channel)
        assembly.take(assessed)
        if tables:
            joined |= {"waveforms": worst_waveforms(channel, joined["worst"])} if joined else {}
            stored = blocks.read("periods", "intervals") | {"blocks": blocks.rows()}
            kept[channel.name] = with_intervals(joined, stored, channel.job.interval_ns)
    skipped = {own.file: own.reason for own in before.inputs.skipped} if before else {}
    columns = {column for own in opened.channels for column in own.blocks.stored.columns}
    findings, inputs = (
        [*file_findings(index, columns), *ledger.notes.findings()],
        describe_inputs(index, ledger.notes, skipped),
    )
    summary = assembly.summary(str(store), inputs, findings, not before or before.complete)
    if not inputs.gone:
        summary = replace(summary, findings=[with_files_in_place(own) for own in summary.findings])
    return WhatIf(summary, assembly.assessments, hold(kept, site, index.units(columns), index))
