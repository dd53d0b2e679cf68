"""The compiled rainflow engine: finds reversals and pairs those that close a cycle.

Of four successive reversals A, B, C, D, the pair B-C closes when |AB| > |BC| <= |CD|. That gives the full
cycles of ASTM E1049, 5.4.4, and what never closes gives its half cycles. Closing one pair never keeps
another from closing, so the order is free: passes without branches strip the innermost cycles from pieces
that fit the cache, and a stack sees only what they leave. Ranges that share a reversal are compared by
their other ends, so nothing is rounded.
"""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from pipeline.arrays import Floats, Ints
from pipeline.kernels import simd
from pipeline.kernels.compiler import kernel
from pipeline.kernels.simd import NONE, ONE, TOP, WIDTH, Word, inline

UNPAIRED = -1
"""The `end` of a row that starts no cycle."""
_PIECE = 2048
"""Reversals that are stripped together."""
_SPAN = 2**16
"""The most samples in a piece, so that an offset into it fits 16 bits."""
_ROOM = _PIECE + 2 * WIDTH
_OPEN, _TAKEN = _ROOM - 1, _ROOM
"""The partner of a reversal that is in no cycle yet, and of one that ends a cycle."""
_EVEN = Word(0x5555_5555_5555_5555)

_Offsets = NDArray[np.uint16]


class Pairing(NamedTuple):
    """Reversals in time order, with a row for at least those that start a closed cycle or are still open."""

    start: Ints
    end: Ints
    """Where the row's cycle ends, or UNPAIRED."""
    open: Ints
    """The rows of the residue."""

    def residue(self) -> Ints:
        """Return the samples that are open reversals."""
        return self.start[self.open]

    def finish(self, first: Ints, last: Ints, weight: Floats) -> tuple[Ints, Ints, Floats]:
        """Return start, end and count of the closed cycles, and of more between the points `first` and `last`
        of the residue, with the counts `weight`. This uses up the pairing."""
        residue = self.residue()
        self.end[self.open[first]] = residue[last]
        size = _drop_unpaired(self.start, self.end)
        count = np.ones(size)
        _weigh(self.start, residue[first], weight, count)
        return self.start[:size], self.end[:size], count


def pair_reversals(x: Floats) -> Pairing:
    """Pair the reversals of finite, contiguous samples."""
    # White noise needs a row for every third sample, and few signals need more. Pages that are never
    # written cost nothing, and numpy asks for huge ones.
    for room in (len(x) * 3 // 8, len(x)):
        start, end = np.empty((2, room + _ROOM), np.int64)
        rows, points = _pair(x, start, end)
        if rows >= 0:
            break
    return Pairing(start[:rows], end[:rows], points)


@kernel
def _pair(x: Floats, start: Ints, end: Ints) -> tuple[int, Ints]:
    """Fill the columns of a Pairing. Return the number of rows (-1 if they do not fit) and the open ones.

    Within a piece, reversals go by their number: `place` is each one's offset in samples, and `partner`
    the one that ends its cycle. `alive` lists those not yet in a cycle, and `value` their samples.
    """
    value, place = np.empty(_ROOM, np.float64), np.empty(_ROOM, np.uint16)
    alive, partner = np.empty(_ROOM, np.uint16), np.empty(_ROOM, np.uint16)
    picks, pairs = np.empty(_ROOM, np.uint16), np.empty(_ROOM, np.uint16)
    stack = np.empty(len(start), np.int64)
    sample, direction, rows, depth = 0, 0, 0, 0
    while sample < len(x):
        if rows + _ROOM > len(start):
            return -1, stack
        size, after, direction = _list_reversals(x, sample, direction, place)
        for i in range(size):
            alive[i], partner[i] = i, _OPEN
        for i in range(size):
            value[i] = x[Word(sample + place[i])]
        left = size
        while left > 8:
            before, left = left, _strip(value, alive, left, partner, picks, pairs)
            if 8 * left > 7 * before:  # Slow progress is left to the stack, which keeps the time linear.
                break
        added = 0
        for first in range(0, size, WIDTH):
            untaken = ~_equal(partner, first, _TAKEN) & _lowest(size - first)
            added = simd.list_bits(picks, added, first, untaken)
        for i in range(added):
            # An open reversal has all bits of its end set, which is UNPAIRED.
            row, own, other = Word(rows + i), picks[i], partner[picks[i]]
            start[row], end[row] = sample + place[own], (sample + place[other]) | -int(other == _OPEN)
        depth = _push(x, start, end, rows, rows + added, stack, depth)
        sample, rows = after, rows + added
    return rows, stack[:depth]


@inline
def _list_reversals(x: Floats, first: int, direction: int, offsets: _Offsets) -> tuple[int, int, int]:
    """List a piece of reversals by their offset from `first`; a plateau turns at its last sample.

    Returns their number, the sample to go on from, and the direction of the signal there.
    """
    size, sample, stop = 0, first, min(len(x), first + _SPAN)
    while sample < stop and size < _PIECE:
        rises, falls = simd.slopes(x, sample, len(x), 1)
        turns, direction = simd.switches(rises, falls, direction)
        if sample + WIDTH >= len(x):
            turns |= ONE << Word(len(x) - 1 - sample)
        size = simd.list_bits(offsets, size, sample - first, turns)
        simd.read_ahead(x, sample)
        sample += WIDTH
    return size, sample, direction


@inline
def _strip(
    value: Floats, alive: _Offsets, size: int, partner: _Offsets, picks: _Offsets, pairs: _Offsets
) -> int:
    """Close every pair of neighbours that can close, move the others to the front, and count those."""
    valleys = _EVEN if value[0] < value[1] else ~_EVEN
    kept, paired, shrank, closed = 0, 0, NONE, NONE
    for first in range(0, size, WIDTH):
        rises, falls = simd.slopes(value, first, _ROOM, 2)
        shrinks = rises & valleys | falls & ~valleys  # The range from a reversal is larger than the next.
        closes = (shrinks << ONE | shrank >> TOP) & ~shrinks & _lowest(size - 2 - first)
        stays = ~(closes | closes << ONE | closed >> TOP) & _lowest(size - first)
        shrank, closed = shrinks, closes
        paired, kept = simd.list_bits(pairs, paired, first, closes), simd.list_bits(picks, kept, first, stays)
    for i in range(paired):
        earlier, later = alive[pairs[i]], alive[pairs[i] + ONE]
        partner[earlier], partner[later] = later, _TAKEN
    for i in range(kept):
        value[i], alive[i] = value[picks[i]], alive[picks[i]]
    return kept


@inline
def _equal(column: NDArray[np.integer], first: int, wanted: int) -> Word:
    """Set a bit wherever the column is `wanted`. The column must have room for a whole word from `first`."""
    bits = NONE
    for k in range(WIDTH):
        bits |= Word(column[Word(first + k)] == wanted) << Word(k)
    return bits


@inline
def _lowest(count: int) -> Word:
    """Return a word with its lowest `count` bits set."""
    return ~NONE if count >= WIDTH else (ONE << Word(count if count > 0 else 0)) - ONE


@inline
def _push(x: Floats, start: Ints, end: Ints, first: int, stop: int, stack: Ints, depth: int) -> int:
    """Put the unpaired rows from `first` to `stop` on the stack, closing what they close."""
    for word in range(first, stop, WIDTH):
        bits = _equal(end, word, UNPAIRED) & _lowest(stop - word)
        while bits:
            row = word + np.int64(simd.lowest_bit(bits))
            bits &= bits - ONE
            d = x[start[row]]
            while depth >= 3:
                a, b, c = x[start[stack[depth - 3]]], x[start[stack[depth - 2]]], x[start[stack[depth - 1]]]
                if not (a < c < b <= d or a > c > b >= d):
                    break
                end[stack[depth - 2]] = start[stack[depth - 1]]
                depth -= 2
            stack[depth] = row
            depth += 1
    return depth


@kernel
def _drop_unpaired(start: Ints, end: Ints) -> int:
    """Move the rows that have an end to the front, and count them."""
    size = 0
    for row in range(len(end)):
        first, last = start[row], end[row]
        start[Word(size)], end[Word(size)] = first, last
        size += last != UNPAIRED
    return size


@kernel
def _weigh(start: Ints, chosen: Ints, weight: Floats, count: Floats) -> None:
    """Give the cycles that start at the rising samples `chosen` their `weight`."""
    row = 0
    for k in range(len(chosen)):
        while start[row] < chosen[k]:
            row += WIDTH if row + WIDTH < len(count) and start[row + WIDTH] <= chosen[k] else 1
        count[row] = weight[k]
