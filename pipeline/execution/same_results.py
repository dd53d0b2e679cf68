"""Taking over the last results, when all that they were made from is the same.

Only the joining and assessing are spared. The scan, the plan and the commit are those of any other run.
"""

from collections.abc import Sequence

from pipeline.execution.digest import code_version, digest_of
from pipeline.execution.open_channels import OpenChannel
from pipeline.execution.settling import parts_to_settle
from pipeline.findings import Finding
from pipeline.inventory.file_index import FileIndex
from pipeline.json_form import json_text
from pipeline.results.assembly import Assembly
from pipeline.results.stored import StoredResults
from pipeline.results.summary import Inputs, Summary
from pipeline.store.block_files import PART_TABLES
from pipeline.store.results_copy import copy_results
from pipeline.store.transaction import Transaction
from pipeline.store.zarr_groups import DamagedStore, read_metadata

_STILL_READ = ("health", "gauges", "periods")
"""The tables that every night reads of settled parts, beside the intervals that a climate needs."""


def grounds_of(
    assembly: Assembly,
    index: FileIndex,
    channels: Sequence[OpenChannel],
    inputs: Inputs,
    findings: Sequence[Finding],
) -> str | None:
    """A digest of all that decides the results. `assembly` has no channel yet.

    A part is written once, so its name stands for its content.
    """
    names = "\0".join(item.name for item in index.files)
    files = names, index.file_table, index.piece_table, index.headers, index.reading
    stored = [(own.name, own.blocks.checks, json_text(own.tidied())) for own in channels]
    return digest_of([code_version(), assembly, files, stored, inputs, findings])


def same_results(
    transaction: Transaction, grounds: str, assembly: Assembly, channels: Sequence[OpenChannel]
) -> tuple[str, Summary] | None:
    """The name of a copy of the last results, which lacks the history of runs, and their summary.

    None if they had other grounds, or if they or the blocks behind them are damaged.
    """
    store, last, group = transaction.path, transaction.manifest.results, ""
    try:
        if not last or read_metadata(store / last)["attributes"].get("grounds") != grounds:
            return None
        for channel in channels:
            blocks, has_climate = channel.blocks, channel.name in assembly.site.climates
            settled = (
                0
                if assembly.cases
                else len(parts_to_settle(channel, blocks.rows(columns=["block"])["block"]))
            )
            for number, part in enumerate(blocks.stored.parts):
                tables = (*_STILL_READ, *["intervals"] * has_climate) if number < settled else PART_TABLES
                blocks.files.check_part(part.name, tables)
        copy_results(store, last, group := transaction.new_name("results"))
        return group, StoredResults(store, transaction.manifest).summary
    except DamagedStore:
        transaction.discard(group)
        return None
