"""From every channel's stored blocks to the group of results that readers will see."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from functools import partial

import numpy as np

from pipeline.analysis.channel_job import ChannelJob
from pipeline.execution.plan import BLOCKS_WITH_ENVELOPE, plan_channel
from pipeline.execution.progress import Listener
from pipeline.inventory.input_scan import InputScan
from pipeline.results.assembly import Assembly
from pipeline.results.input_findings import describe_inputs, file_findings, gone_findings
from pipeline.results.stored import write_channel, write_conditions, write_summary
from pipeline.results.summary import RunCounts, RunResult
from pipeline.store.blocks import ChannelBlocks
from pipeline.store.ledger import Ledger
from pipeline.store.run_log import RunLog
from pipeline.store.transaction import Transaction


@dataclass
class RunTally:
    """What a run has done so far."""

    log: RunLog
    computed: dict[str, set[int]] = field(default_factory=dict)
    """The numbers of the blocks, by channel."""
    declined: int = 0


def write_results(
    transaction: Transaction,
    ledger: Ledger,
    scan: InputScan,
    assembly: Assembly,
    channels: Mapping[str, tuple[ChannelJob, ChannelBlocks]],
    tally: RunTally,
    listener: Listener,
    complete: bool,
) -> tuple[str, RunResult] | None:
    """The name of a new group, and the results in it. None if an incomplete run has no valid sample yet."""
    index, group = ledger.index, transaction.new_group("results")
    computed = filled = 0
    for number, (name, (job, blocks)) in enumerate(channels.items()):
        listener.progress("Joining results", number, len(channels))
        plan = plan_channel(index, blocks)
        # Load cases weight each block's spectrum; otherwise that of each whole part will do.
        tables = blocks.read(
            "blocks", "periods", "residue", "worst", "spectrum" if scan.cases else "condensed"
        )
        tables.setdefault("spectrum", tables.get("condensed", {}))
        tables |= blocks.read("intervals") if name in assembly.site.climates else {}
        declined = plan.block[plan.declined]
        joined = assembly.add_channel(
            name,
            job,
            tables,
            partial(blocks.rows_of, "shape"),
            len(declined),
            gone_findings(index, job, plan.block, declined),
        )
        if joined and len(tables["blocks"]["block"]) <= BLOCKS_WITH_ENVELOPE:
            envelope = blocks.read("envelope")["envelope"]
            if envelope and np.isin(joined["periods"]["block"], envelope["block"]).all():
                joined["envelope"] = envelope
        write_channel(transaction.path / group, number, name, joined, list(job.checks), blocks)
        with_rows = plan.block[plan.rows > 0].tolist()
        filled += len(with_rows)
        computed += len(tally.computed.get(name, set()).intersection(with_rows))
    listener.progress("Joining results", len(channels), len(channels))
    if not (complete or assembly.assessments):
        transaction.discard(group)
        return None

    columns = {column for job, _ in channels.values() for column in job.recipe.columns}
    findings = [*file_findings(index, columns), *ledger.notes.findings()]
    summary = assembly.summary(
        index.files[0].name, describe_inputs(scan, index, ledger.notes), findings, complete
    )
    counts = RunCounts(
        blocks_computed=computed,
        blocks_reused=filled - computed,
        blocks_declined=tally.declined,
        files_new=len(scan.fresh - set(scan.skipped)),
        files_skipped=len(scan.skipped),
    )
    tally.log.write(transaction.path / group, complete, vars(counts))
    write_summary(transaction.path / group, summary, assembly.assessments)
    write_conditions(transaction.path / group, assembly.site, summary)
    return group, RunResult(summary, counts)
