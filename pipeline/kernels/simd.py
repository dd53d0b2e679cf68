"""Vector operations for kernels: 64 comparisons as one word of bits, and sums in fixed lanes.

Bit k of a word speaks of sample `first + k`. `intrinsics.py` defines and explains the instructions.
"""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from pipeline.arrays import Floats, Ints
from pipeline.kernels import LANES
from pipeline.kernels import WIDTH as WIDTH
from pipeline.kernels.compiler import inline as inline
from pipeline.kernels.compiler import kernel
from pipeline.kernels.declarations import Instruction

Word = np.uint64

NONE = Word(0)
ONE = Word(1)
TOP = Word(WIDTH - 1)
"""The shift that brings down the last bit of a word."""
_AHEAD = 1024
MAGNITUDE = 2**63 - 1
"""All bits of a float but its sign."""

count_bits = Instruction("count_bits")
list_bits = Instruction("list_bits")
lowest_bit = Instruction("lowest_bit")
prefetch = Instruction("prefetch")
_lane_sums = Instruction("lane_sums")
_side_words = Instruction("side_words")
_slope_words = Instruction("slope_words")


def read_only(values: NDArray[Any], dtype: type = np.float64) -> NDArray[Any]:
    """Make a contiguous view that cannot be written, so that a kernel is compiled for one array type only."""
    view: NDArray[Any] = np.ascontiguousarray(values, dtype).view()
    view.flags.writeable = False
    return view


@inline
def count_up_to(rising: Ints, value: int) -> int:
    """Count the entries that are `value` or less. numba's `searchsorted` takes long to compile."""
    low, high = 0, len(rising)
    while low < high:
        middle = (low + high) >> 1
        if rising[Word(middle)] <= value:
            low = middle + 1
        else:
            high = middle
    return low


@inline
def ordered(value: float) -> int:
    """An integer that sorts as the float does. In strict arithmetic, only integer extremes use vectors."""
    bits = np.float64(value).view(np.int64)
    return int(bits ^ ((bits >> 63) & MAGNITUDE))


@inline
def unordered(key: int) -> float:
    """The float that `ordered` made this of."""
    return float(np.int64(key ^ ((key >> 63) & MAGNITUDE)).view(np.float64))


@inline
def sum_of(x: Floats, size: int) -> float:
    """Add up the first entries in four lanes, which need not wait for each other."""
    a = b = c = d = 0.0
    for i in range(size // 4):
        a, b, c, d = (
            a + x[Word(4 * i)],
            b + x[Word(4 * i + 1)],
            c + x[Word(4 * i + 2)],
            d + x[Word(4 * i + 3)],
        )
    for i in range(size // 4 * 4, size):
        a += x[Word(i)]
    return (a + b) + (c + d)


@inline
def read_ahead(x: Floats, first: int) -> None:
    """Ask memory for the word of samples that a loop now at `first` will soon need."""
    for line in range(0, WIDTH, 8):
        prefetch(x, first + _AHEAD + line)


@inline
def slopes(x: Floats, first: int, stop: int, lag: int) -> tuple[Word, Word]:
    """Mark where x is higher, and where lower, `lag` samples later. Nothing from `stop` on is read."""
    rises, falls = NONE, NONE
    if first + lag + WIDTH <= stop:
        rises, falls = _slope_words(x, first, lag)
    else:
        for i in range(stop - lag - 1, first - 1, -1):
            here, later = x[Word(i)], x[Word(i + lag)]
            rises, falls = rises << ONE | Word(later > here), falls << ONE | Word(later < here)
    return rises, falls


@inline
def sides(x: Floats, first: int, stop: int, low: float, high: float) -> tuple[Word, Word]:
    """Mark where x is above `high`, and where below `low`. Nothing from `stop` on is read."""
    above, below = NONE, NONE
    if first + WIDTH <= stop:
        above, below = _side_words(x, first, low, high)
    else:
        for i in range(stop - 1, first - 1, -1):
            here = x[Word(i)]
            above, below = above << ONE | Word(here > high), below << ONE | Word(here < low)
    return above, below


@inline
def switches(up: Word, down: Word, state: int) -> tuple[Word, int]:
    """Mark the bits of `up` that follow one of `down` and the reverse, stepping over bits in neither.

    `state` is the last kind seen before this word: 1, -1, or 0 to let either kind be a switch. The state
    after the word is returned too. An addition carries each bit across the neutral bits that follow it.
    """
    neutral = ~(up | down)
    after_up = (up << ONE | Word(state >= 0)) + neutral
    after_down = (down << ONE | Word(state <= 0)) + neutral
    last = int(up > down) - int(up < down)
    return after_up & down | after_down & up, last if last else state


@kernel
def moments(x: Floats, first: int, stop: int) -> tuple[float, float, float, float]:
    """Return the mean, sum of squared deviations, min and max of x[first:stop], which must not be empty.

    Sums are taken about the first sample, so an offset costs no accuracy and a constant has no deviation.
    """
    pivot = x[first]
    whole = stop - (stop - first) % LANES
    total, squares, low, high = _lane_sums(x, first, whole, pivot)
    for i in range(whole, stop):
        total += x[i] - pivot
        squares += (x[i] - pivot) * (x[i] - pivot)
        low = x[i] if x[i] < low else low
        high = x[i] if x[i] > high else high
    shift = total / (stop - first)
    squares -= total * shift
    return pivot + shift, 0.0 if squares < 0 else squares, low, high
