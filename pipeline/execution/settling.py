"""A long record's old blocks are joined only when they change, as they do every 512 blocks."""

from collections.abc import Sequence

import numpy as np

from pipeline.analysis.residue_join import settle
from pipeline.arrays import Ints
from pipeline.columns import Tables, take
from pipeline.execution.digest import code_version, digest_of
from pipeline.execution.open_channels import OpenChannel
from pipeline.results.results_writer import ChannelWriter
from pipeline.store.stored_channel import StoredPart

LEAST_SETTLED_BLOCKS = 1024
"""Fewer old blocks are joined anew each night."""


def parts_to_settle(channel: OpenChannel, block: Ints) -> list[StoredPart]:
    """`block` has the numbers of all its blocks."""
    old = channel.blocks.old_parts
    return old if old and block.searchsorted(old[-1].stop) >= LEAST_SETTLED_BLOCKS else []


def settled_tables(
    channel: OpenChannel, old: Sequence[StoredPart], dead: Ints, writer: ChannelWriter | None, whole: bool
) -> Tables:
    """What the `old` parts settle without the `dead` blocks. A `writer` keeps that for the next run."""
    job, blocks, dead = channel.job, channel.blocks, dead[dead < old[-1].stop]

    def make() -> Tables:
        tables = blocks.read("periods", "residue", "worst", parts=old)
        if len(dead):
            tables = {name: own and take(own, ~np.isin(own["block"], dead)) for name, own in tables.items()}
        return settle(tables | {"spectrum": blocks.condensed(dead, old)}, job)

    if not writer:
        return make()
    grounds = digest_of([code_version(), job, blocks.checks, [part.name for part in old], dead])
    return writer.settled(grounds, list(job.checks), make, whole)
