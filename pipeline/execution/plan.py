"""Which blocks must be read or assessed anew, given the input there is and the blocks that are stored.

A stored block carries the sum of the tokens of the input pieces it was made from, its signature, and the key
of its settings. Both are compared with today's, so a run may stop anywhere and the next finds what is left.
A piece that has gone stays in the sum of every block that was stored before it went.
"""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from functools import reduce
from typing import NamedTuple

import numpy as np

from pipeline.arrays import NS, Ints, Mask, overlaps
from pipeline.columns import Table, concatenate, take
from pipeline.execution.open_channels import OpenChannel, keys_in
from pipeline.execution.reassess import stored_points
from pipeline.execution.splicing import PartlyGone
from pipeline.execution.tasks import WorkOrder
from pipeline.inventory.file_index import FileIndex
from pipeline.spans import common
from pipeline.store.block_rows import EMPTY_ROW, LOST, SAMPLES, each_row
from pipeline.store.stored_channel import StoredChannel

BLOCKS_WITH_ENVELOPE = 64
"""A longer record is drawn from the extremes of its periods."""


class Input(NamedTuple):
    """For each of some blocks, what it has of input."""

    signature: Ints
    """The signature of the input that is there now."""
    signature_with_gone: Ints
    """The same, with the gone input that the stored block holds."""
    gone: Mask
    """The block is stored, and some of the input that it was made from has gone."""


class Plan(NamedTuple):
    """One row for each block of a channel that is stored or has input, in time order."""

    stored: Table
    """Its row of the table `blocks`; an empty one if it is not stored. The digest is 0 if it is of no use."""
    input: Input
    to_read: Mask
    to_reassess: Mask
    """Its settings have changed, and its input has gone."""
    redone: Mask
    """It is stored, and will be read or reassessed because its settings have changed."""
    withdrawn: Mask
    """It is stored, but its files no longer hold any of its time."""
    blocks: int

    @property
    def block(self) -> Ints:
        return self.stored["block"]

    def work(self) -> "Plan":
        """Without the rows of the blocks that stay as they are."""
        due = self.to_read | self.to_reassess | self.redone | self.withdrawn
        masks = self.to_read[due], self.to_reassess[due], self.redone[due], self.withdrawn[due]
        own = Input(self.input.signature[due], self.input.signature_with_gone[due], self.input.gone[due])
        return Plan(take(self.stored, due), own, *masks, self.blocks)


def input_of(index: FileIndex, channel: StoredChannel, block: Ints, stamp: Ints) -> Input:
    """`stamp` is that of each block if it is stored, and otherwise the index's own."""
    runs = index.tokens_by_block(channel.columns, channel.margin, channel.block)
    runs = take(runs, np.isin(runs["block"], block))
    place, token, gone = block.searchsorted(runs["block"]), runs["token"], runs["gone"]
    held = gone > stamp[place]
    signature = np.zeros(len(block), np.int64)
    np.add.at(signature, place[gone == 0], token[gone == 0])
    with_gone = signature.copy()
    np.add.at(with_gone, place[held], token[held])
    return Input(signature, with_gone, np.bincount(place[held], minlength=len(block)) > 0)


def plan_channel(index: FileIndex, channel: OpenChannel) -> Plan:
    """Compare the pieces of files that hold a channel's gauges, and its settings, with its stored blocks."""
    blocks, job, settings = channel.blocks, channel.job, channel.settings
    blocks.flush()
    pieces, rows = index.pieces(job.recipe.gauge_columns), blocks.rows()
    present = take(pieces, pieces["gone"] == 0)
    supplied = overlaps(present["start"], present["end"], job.block_ns)[1]
    new = np.setdiff1d(supplied, rows["block"][np.isin(rows["block"], supplied)])
    block = np.sort(np.concatenate([rows["block"], new]), kind="stable")
    has_input, is_stored = np.isin(block, supplied), ~np.isin(block, new)
    blank = EMPTY_ROW | {"stamp": index.stamp, "measured": settings.key, "assessed": settings.key}
    stored = concatenate(
        [rows, {name: np.full(len(new), own) for name, own in blank.items()} | {"block": new}]
    )
    if (stored["block"] != block).any():
        stored = take(stored, np.argsort(stored["block"], kind="stable"))
    blocks.last = int(block.max(initial=blocks.last))

    own = input_of(index, blocks.stored, block, stored["stamp"])
    changed = ~is_stored | (own.signature_with_gone != stored["signature"])
    outdated, other_intervals = (
        channel.outdated(block, stored["assessed"]),
        stored["interval"] != job.interval_ns,
    )
    redone = outdated | ~own.gone & (
        channel.measured_otherwise(stored) | (stored["stamp"] < blocks.stored.rebuilt)
    )
    # The samples give what an earlier run did not keep, or had to do without.
    wanting = other_intervals | (stored["basis"] != SAMPLES)
    if job.gate is not None:
        other_gates = [key for key in keys_in(stored["measured"]) if channel.earlier(key).gate != job.gate]
        wanting |= np.isin(stored["measured"], other_gates) | (stored["pack"] == LOST)
    stored["digest"][redone | wanting] = 0
    to_read = has_input & (
        changed & (stored["declined"] != own.signature) | ~own.gone & (changed | redone | wanting)
    )
    fits_windows = job.interval_ns % round(job.segmentation.window * NS) == 0
    to_reassess = own.gone & (outdated | other_intervals & (stored["pack"] >= 0) & fits_windows)
    withdrawn = is_stored & ~has_input & ~own.gone
    return Plan(stored, own, to_read, to_reassess, redone & is_stored, withdrawn, len(block))


def work_orders(
    index: FileIndex, channels: Sequence[OpenChannel], plans: Mapping[str, Plan]
) -> list[WorkOrder]:
    """An order for each block that is to be read, in time order."""
    orders = []
    for number, channel in enumerate(channels):
        plan, key = plans[channel.name], channel.settings.key
        stored, own = take(plan.stored, plan.to_read), plan.input
        reusable = _reusable_points(channel, stored)
        for at, row, digest in zip(
            plan.to_read.nonzero()[0], each_row(stored), reusable.tolist(), strict=True
        ):
            marks = {
                "signature": int(own.signature[at]),
                "stamp": index.stamp,
                "measured": key,
                "assessed": key,
            }
            order = WorkOrder(row["block"], number, row["digest"] or None, marks, digest or None)
            if own.gone[at]:
                marks = marks | {"signature": int(own.signature_with_gone[at]), "stamp": row["stamp"]}
                order = order._replace(partly_gone=_partly_gone(index, channel, row, marks))
            orders.append(order)
    return sorted(orders, key=lambda order: order[:2])


def _reusable_points(channel: OpenChannel, stored: Table) -> Ints:
    """The digest of the samples behind each block's turning points, or 0 if reading would give others."""
    rows = channel.blocks.rows(channel.blocks.parts_with(stored["block"]))
    good = (stored["pack"] >= 0) & ~channel.measured_otherwise(stored)
    good &= stored["stamp"] >= channel.blocks.stored.rebuilt
    for key in set(stored["measured"][good].tolist()):
        earlier = channel.earlier(key)
        redated = channel.touched(channel.settings.redated(earlier), stored["block"])
        same = earlier.gate == channel.settings.gate and channel.settings.has_periods_of(earlier)
        good &= (stored["measured"] != key) | (same and channel.settings.has_band_of(earlier)) & ~redated
    digest = np.zeros(len(good), np.int64)
    digest[good] = rows["digest"][rows["block"].searchsorted(stored["block"][good])]
    return digest


def _partly_gone(
    index: FileIndex, channel: OpenChannel, row: dict[str, int], marks: dict[str, int]
) -> PartlyGone:
    points = stored_points(channel, row)
    periods = {} if points else channel.blocks.rows_of("periods", np.array([row["block"]]))
    if periods:
        factor, shift = channel.rescaling(row["assessed"]).at(periods["start"])
        periods["mean"] = periods["mean"] * factor + shift
    gone, recipe = index.file_table["gone"], channel.job.recipe
    needed = [gauge.columns for gauge in recipe.gauges]
    needed += [[own.compensation.column] for own in recipe.parts if own.compensation]
    present = reduce(common, (index.spans(index.holding(own) & (gone == 0)) for own in needed))
    held = index.spans(index.holding(channel.blocks.stored.columns) & (gone > row["stamp"]))
    return PartlyGone(points, periods, present, held, marks)


def add_envelopes(channels: Sequence[OpenChannel], plans: Mapping[str, Plan]) -> None:
    """Ask for an envelope of the channels whose record is short."""
    for own in channels:
        own.job = replace(own.job, envelope=plans[own.name].blocks <= BLOCKS_WITH_ENVELOPE)
