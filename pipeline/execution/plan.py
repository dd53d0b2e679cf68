"""Which blocks must be computed, given the input there is and the blocks that are stored.

A stored block carries the sum of the tokens of the input pieces it was made from: its signature. It is
up to date exactly when that sum is unchanged, so a run may stop anywhere and the next finds what is left.
A piece that has gone stays in the sum of every block that was stored before it went.
"""

from typing import NamedTuple

import numpy as np

from pipeline.arrays import Ints, Mask
from pipeline.columns import Table, take

MARKS = ("block", "signature", "stamp", "declined", "digest", "rows")
"""What the plan reads of a stored block. `declined` is the signature of input that was found incomplete."""


class Plan(NamedTuple):
    """One row per block that is stored or has input, in time order."""

    block: Ints
    signature: Ints
    """Of the input that is there now."""
    expected: Ints
    """The same with the gone input that the stored block holds."""
    rows: Ints
    """Of the stored block."""
    dirty: Mask
    """To be read."""
    orphaned: Mask
    """Stored with input that has gone since."""
    stale: Mask
    """Orphaned, and its input has changed in a way that could not be taken in."""
    void: Mask
    """Stored, but its input has been withdrawn."""


def overlaps(start: Ints, end: Ints, length: int) -> tuple[Ints, Ints]:
    """Every pair of a span (by its row; both ends inclusive) and a block of `length` ns that it touches."""
    first = start // length
    blocks = end // length - first + 1
    row = np.repeat(np.arange(len(start)), blocks)
    return row, first[row] + np.arange(len(row)) - np.repeat(np.cumsum(blocks) - blocks, blocks)


def make_plan(pieces: Table, stored: Table, length: int, margin: int) -> Plan:
    """Compare one channel's `pieces` (start, end, token, gone) with its `stored` blocks (MARKS)."""
    present = take(pieces, pieces["gone"] == 0)
    supplied = overlaps(present["start"], present["end"], length)[1]
    block = np.union1d(supplied, stored["block"])
    has_input, is_stored = np.isin(block, supplied), np.isin(block, stored["block"])
    marks = {name: np.zeros(len(block), np.int64) for name in MARKS}
    for name, column in marks.items():
        column[is_stored] = stored[name]

    row, touched = overlaps(pieces["start"] - margin, pieces["end"] + margin, length)
    known = np.isin(touched, block)
    place, token, gone = (
        np.searchsorted(block, touched[known]),
        pieces["token"][row[known]],
        pieces["gone"][row[known]],
    )
    held = is_stored[place] & (gone > marks["stamp"][place])
    signature = np.zeros(len(block), np.int64)
    np.add.at(signature, place[gone == 0], token[gone == 0])
    expected = signature.copy()
    np.add.at(expected, place[held], token[held])

    orphaned = np.bincount(place[held], minlength=len(block)) > 0
    changed = has_input & (~is_stored | (expected != marks["signature"]))
    stale = changed & orphaned & (marks["declined"] == signature)
    void = is_stored & ~has_input & ~orphaned
    return Plan(block, signature, expected, marks["rows"], changed & ~stale, orphaned, stale, void)
