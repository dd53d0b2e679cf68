"""The table `blocks`: for each block of a channel, what it was made from and how."""

from collections.abc import Iterator

import numpy as np

from pipeline.arrays import Ints
from pipeline.columns import Table, length
from pipeline.conditioning.counts import QualityCounts
from pipeline.spans import FAR
from pipeline.store import frames

SAMPLES, TURNING_POINTS, MATRIX = 0, 1, 2
"""A block's `basis`: what its damage was computed from."""
NONE, LOST = -1, -2
FORMAT_1_SETTINGS, NO_SETTINGS = 1, 0

Row = dict[str, int]

EMPTY_ROW: Row = {
    "block": 0,
    # The input: the digest of its samples, the times of its first and last rows, and the sum of the tokens of
    # its pieces with the stamp of the file index that they are from. `declined` is the signature of input
    # that could not be taken in.
    **{"digest": 0, "first": FAR, "last": -FAR, "signature": 0, "stamp": 0, "declined": 0},
    # The keys of the settings under which its samples were measured, and under which its tables were made.
    **{"measured": FORMAT_1_SETTINGS, "assessed": FORMAT_1_SETTINGS, "basis": SAMPLES, "interval": 0},
    # Its turning points, which may be NONE or LOST, or else the place among the channel's `originals` of the
    # part with the tables that it is estimated from.
    **{"pack": NONE, "offset": 0, "size": 0, "original": NONE},
    # The cycles that its basis lacks, and their largest range in Pa.
    **{"dropped_cycles": 0, "gate": 0},
    **{"burst_start": 0, "burst_end": 0},
    **QualityCounts()._asdict(),
}


def with_all_marks(blocks: Table) -> Table:
    """The table with every column, of which an earlier format had fewer."""
    size = length(blocks)
    return {name: blocks[name] if name in blocks else np.full(size, own) for name, own in EMPTY_ROW.items()}


class PackedRows:
    """The table in a tenth of its memory. Most of its columns hold one number throughout."""

    def __init__(self, blocks: Table) -> None:
        self._size = length(blocks)
        self._same = {name: own[0] for name, own in blocks.items() if len(own) and own.min() == own.max()}
        varying = (name for name in blocks if name not in self._same)
        self._frames = {name: frames.encode({name: {name: blocks[name]}}, {}) for name in varying}

    def column(self, name: str) -> Ints:
        if name in self._same:
            return np.broadcast_to(self._same[name], self._size)
        return frames.decode(self._frames[name]).tables[name][name]


def each_row(blocks: Table) -> Iterator[Row]:
    return (
        dict(zip(blocks, own, strict=True))
        for own in zip(*(c.tolist() for c in blocks.values()), strict=True)
    )


def counts_in(row: Row) -> QualityCounts:
    return QualityCounts(*[row.get(name, 0) for name in QualityCounts._fields])
