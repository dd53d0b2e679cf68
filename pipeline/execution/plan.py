"""Which blocks must be computed, given the input there is and the blocks that are stored.

A stored block carries the sum of the tokens of the input pieces it was made from: its signature. It is
up to date exactly when that sum is unchanged, so a run may stop anywhere and the next finds what is left.
A piece that has gone stays in the sum of every block that was stored before it went.
"""

from collections.abc import Mapping
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from pipeline.analysis.channel_job import ChannelJob
from pipeline.arrays import Ints, Mask, overlaps
from pipeline.columns import integers, take
from pipeline.execution.tasks import WorkOrder
from pipeline.inventory.file_index import FileIndex
from pipeline.store.blocks import ChannelBlocks

BLOCKS_WITH_ENVELOPE = 64
"""A longer record is drawn from the extremes of its periods."""
_MARKS = ("block", "signature", "stamp", "declined", "digest", "rows", "interval")
"""What the plan reads of a stored block. `declined` is the signature of input that was found incomplete."""


class Plan(NamedTuple):
    """One row for each block of a channel that is stored or has input, in time order."""

    block: Ints
    signature: Ints
    """The signature of the input that is there now."""
    signature_with_gone: Ints
    """The same, with the gone input that the stored block holds."""
    rows: Ints
    sample_digest: Ints
    """The number of rows in the stored block, and the digest of their samples; 0 if none is stored."""
    to_read: Mask
    input_gone: Mask
    """The block is stored, and some of the input that it was made from has gone."""
    declined: Mask
    """Its input has gone, and other input has come that could not be taken in."""
    withdrawn: Mask
    """It is stored, but its files no longer hold any of its time."""


def plan_channel(index: FileIndex, blocks: ChannelBlocks, interval: int | None = None) -> Plan:
    """Compare the pieces of files that hold a channel's columns with its stored blocks.

    Blocks that lack intervals of this length (ns) are read again, if all their input is there.
    """
    blocks.flush()
    pieces, stored = (
        index.pieces(blocks.stored.columns),
        blocks.read("blocks")["blocks"] or integers(_MARKS, []),
    )
    length, margin = blocks.stored.block, blocks.stored.margin
    present = take(pieces, pieces["gone"] == 0)
    supplied = overlaps(present["start"], present["end"], length)[1]
    block = np.union1d(supplied, stored["block"])
    has_input, is_stored = np.isin(block, supplied), np.isin(block, stored["block"])
    marks = {name: np.zeros(len(block), np.int64) for name in _MARKS}
    for name, column in marks.items():
        column[is_stored] = stored[name]

    row, touched = overlaps(pieces["start"] - margin, pieces["end"] + margin, length)
    known = np.isin(touched, block)
    row, place = row[known], np.searchsorted(block, touched[known])
    token, gone = pieces["token"][row], pieces["gone"][row]
    held = is_stored[place] & (gone > marks["stamp"][place])
    signature = np.zeros(len(block), np.int64)
    np.add.at(signature, place[gone == 0], token[gone == 0])
    signature_with_gone = signature.copy()
    np.add.at(signature_with_gone, place[held], token[held])

    input_gone = np.bincount(place[held], minlength=len(block)) > 0
    changed = has_input & (~is_stored | (signature_with_gone != marks["signature"]))
    declined = changed & input_gone & (marks["declined"] == signature)
    lacking = (marks["interval"] != interval) & has_input & ~input_gone & (interval is not None)
    to_read, withdrawn = changed & ~declined | lacking, is_stored & ~has_input & ~input_gone
    marks["digest"][lacking] = 0
    return Plan(
        block,
        signature,
        signature_with_gone,
        marks["rows"],
        marks["digest"],
        to_read,
        input_gone,
        declined,
        withdrawn,
    )


def work_orders(plans: Mapping[str, Plan], blocks: Mapping[str, ChannelBlocks]) -> list[WorkOrder]:
    """An order for each block that is to be read, in time order."""
    orders = []
    for job, (name, plan) in enumerate(plans.items()):
        periods = blocks[name].rows_of("periods", plan.block[plan.to_read & plan.input_gone])
        numbers, first, count = np.unique(periods.get("block", ()), return_index=True, return_counts=True)
        runs = zip(numbers.tolist(), first, first + count, strict=True)
        stored = {block: take(periods, slice(start, stop)) for block, start, stop in runs}
        wanted = zip(
            plan.block[plan.to_read].tolist(), plan.sample_digest[plan.to_read].tolist(), strict=True
        )
        orders += [WorkOrder(block, job, digest or None, stored.get(block)) for block, digest in wanted]
    return sorted(orders, key=lambda order: order[:2])


def with_envelopes(jobs: Mapping[str, ChannelJob], plans: Mapping[str, Plan]) -> dict[str, ChannelJob]:
    """The jobs, with an envelope for the channels whose record is short."""
    return {
        name: replace(jobs[name], envelope=len(own.block) <= BLOCKS_WITH_ENVELOPE)
        for name, own in plans.items()
    }
