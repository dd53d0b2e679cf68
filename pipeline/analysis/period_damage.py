"""Counted cycles summed by slot, from which periods and intervals are added up: their number and damage."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from pipeline.analysis.channel_job import ChannelJob
from pipeline.analysis.cycle_table import SPANNING, SUSPECT, CycleTable
from pipeline.analysis.period_table import CycleSums, DamageSums, sum_columns
from pipeline.analysis.range_mean_matrix import CYCLE_COLUMNS
from pipeline.arrays import Floats, Ints, Mask
from pipeline.columns import Table, concatenate
from pipeline.counting.methods import METHODS, Method
from pipeline.kernels.compiler import kernel
from pipeline.kernels.simd import Word, inline, ordered, sum_of, unordered

WORST = 10
"""How many of the most damaging cycles are kept with their times, for each check and method."""
_BATCH = 1024


class SlotDamage(NamedTuple):
    sums: Table
    """Columns for the table of periods, with a row for each slot."""
    worst: Table
    cycles: Table
    edges: Ints
    """The rows of `cycles` at which one block ends and the next begins."""


@inline
def _run_end(slot: Ints, first: int, size: int) -> int:
    """Cycles come in runs of one slot, whose sums can stay in registers."""
    stop = first + 1
    while stop < size and slot[Word(stop)] == slot[Word(first)]:
        stop += 1
    return stop


@kernel
def _measure(lows: Floats, highs: Floats, counts: Floats, slot: Ints, slots: int, slopes: Floats) -> Floats:
    """Per slot: the count, the largest range, and the sum of count x range^slope for each slope."""
    size, sums = len(slot), np.zeros((2 + len(slopes), slots))
    powers, ranges = np.empty(min(size, _BATCH)), np.empty(min(size, _BATCH))
    stop = 0
    while stop < size:
        first, stop = stop, _run_end(slot, stop, min(stop + _BATCH, size))
        low, high, count, p = lows[first:stop], highs[first:stop], counts[first:stop], slot[first]
        largest, reached = ordered(sums[1, p]), 2**62
        for i in range(len(low)):
            ranges[i] = high[i] - low[i]
            largest = max(largest, ordered(ranges[i]))
        sums[0, p], sums[1, p] = sums[0, p] + sum_of(count, len(low)), unordered(largest)
        for k in range(len(slopes)):
            whole = int(slopes[k])
            if whole < reached:  # Otherwise the powers of the slope before are taken further.
                for i in range(len(low)):
                    powers[i] = count[i]
                reached = 0
            for _ in range(whole - reached):
                for i in range(len(low)):
                    powers[i] *= ranges[i]
            reached = whole
            if slopes[k] > whole:
                for i in range(len(low)):
                    powers[i] *= ranges[i] ** (slopes[k] - whole)
                reached = 2**62
            sums[2 + k, p] += sum_of(powers, len(low))
    return sums


@kernel
def _tally(
    damage: Floats,
    uncorrected: Floats,
    static: Mask,
    uncovered: Mask,
    count: Floats,
    slot: Ints,
    flags: NDArray[np.uint8],
    slots: int,
) -> Floats:
    """The fields of DamageSums for each slot."""
    sums = np.zeros((6, slots))
    stop = 0
    while stop < len(damage):
        first, stop = stop, _run_end(slot, stop, len(damage))
        p, total, plain, within = slot[first], 0.0, 0.0, 0.0
        for i in range(Word(first), Word(stop)):
            total += damage[i]
            plain += uncorrected[i]
            within += 0.0 if flags[i] & SPANNING else uncorrected[i]
            if (flags[i] >= SUSPECT) | static[i] | uncovered[i]:
                sums[3, p] += damage[i] * (flags[i] >= SUSPECT)
                sums[4, p] += count[i] * static[i]
                sums[5, p] += count[i] * uncovered[i]
        sums[0, p] += total
        sums[1, p] += plain
        sums[2, p] += within
    return sums


@kernel
def _worst(damage: Floats, edges: Ints) -> Ints:
    """The WORST most damaging cycles between each two edges, worst first. Of equal ones, the earliest."""
    worst, found = np.empty(WORST * len(edges), np.int64), 0
    for group in range(len(edges) - 1):
        top, size, least = worst[found : found + WORST], 0, 0.0
        for i in range(Word(edges[group]), Word(edges[group + 1])):
            if damage[i] > least:
                rank = min(size, WORST - 1)
                while rank > 0 and damage[i] > damage[top[rank - 1]]:
                    top[rank] = top[rank - 1]
                    rank -= 1
                top[rank], size = i, min(size + 1, WORST)
                least = damage[top[-1]] if size == WORST else 0.0
        found += size
    return worst[:found]


def sum_damage(
    tables: Sequence[CycleTable], job: ChannelJob, method: Method, origins: Ints | None = None
) -> SlotDamage:
    """Sum the cycles of several blocks at once, which shares the interpreter's time between them.

    The blocks begin at the times `origins`. Without them, all cycles are taken as one block's.
    """
    rows, places, flags, gated = (
        own[0] if len(own) == 1 else np.concatenate(own, axis=-1) for own in zip(*tables, strict=True)
    )
    edges = np.append([0] if origins is None else places[2].searchsorted(origins), len(flags))
    (low, high, count, frequency), slot, slopes = rows, places[0], job.counting.slopes
    cycles, largest, *powers = _measure(low, high, count, slot, len(gated), np.array(slopes, np.float64))
    damage, worst = {}, []
    for name, check in job.checks.items():
        harm = check.assess(low, high, count, frequency, job.permanent, job.static)
        damage[name] = DamageSums(*_tally(*harm, count, slot, flags, len(gated)))
        top = _worst(harm.damage, edges)
        worst.append(
            {
                "method": np.full(len(top), METHODS.index(method)),
                "check": np.full(len(top), name),
                **dict(zip(("start", "end"), places[1:, top], strict=True)),
                "suspect": flags[top] >= SUSPECT,
                **dict(zip(CYCLE_COLUMNS, rows[:, top], strict=True)),
                "damage": harm.damage[top],
            }
        )
    sums = sum_columns(
        method, CycleSums(cycles, gated, largest), dict(zip(slopes, powers, strict=True)), damage
    )
    table = dict(zip(CYCLE_COLUMNS, rows, strict=True)) | {"slot": slot}
    return SlotDamage(sums, concatenate(worst), table, edges)
