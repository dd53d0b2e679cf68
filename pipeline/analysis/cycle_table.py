"""The table of counted cycles: the stresses, frequency and period of each, without the samples."""

from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from pipeline.arrays import NS, Floats, Ints, Mask
from pipeline.config import CountingSettings
from pipeline.counting.methods import Method
from pipeline.damage.frequency_floor import raised_to_floor
from pipeline.kernels.compiler import kernel
from pipeline.kernels.simd import ONE, Word, count_up_to, prefetch

RISING, SPANNING, SUSPECT = 1, 2, 4
_OWN_FREQUENCY, _PERIOD_FREQUENCY = 0.0, -1.0


class Points(NamedTuple):
    """What cycles run between: a block's samples, or the reversals that blocks left open."""

    value: Floats
    arrive: Ints
    leave: Ints
    suspect: Mask
    """Empty when no point is a suspected spike."""


class Slots(NamedTuple):
    """The stretches by which cycles are summed. A new one begins wherever a period or an interval does."""

    start: Ints
    period_start: Ints
    period_rate: Floats
    """The start and the cycle rate (Hz) of the period that each slot lies in."""

    @classmethod
    def of(cls, period_start: Ints, period_rate: Floats, interval_start: Ints) -> "Slots":
        start = np.sort(np.concatenate([period_start, interval_start]))
        start = start[np.append(True, start[1:] > start[:-1])]
        period = period_start.searchsorted(start, "right") - 1
        return cls(start, period_start[period], period_rate[period])


class CycleTable(NamedTuple):
    """The counted cycles that pass the gate, one to a column of each array."""

    rows: Floats
    """Min, max, count and frequency."""
    places: Ints
    """The slot of the later reversal, and the times of both."""
    flags: NDArray[np.uint8]
    """RISING from min to max; SPANNING if it began in an earlier period; SUSPECT if it touches a spike."""
    gated: Floats
    """The count that the gate dropped, for each slot."""


@kernel
def _tabulate(
    value: Floats,
    arrive: Ints,
    leave: Ints,
    suspect: Mask,
    start: Ints,
    end: Ints,
    count: Floats,
    slot_start: Ints,
    period_start: Ints,
    period_rate: Floats,
    rules: tuple[float, float, float],
    first_slot: int,
) -> tuple[Floats, Ints, NDArray[np.uint8], Floats, int]:
    gate, rule, floor = rules
    rows = np.empty((4, len(start)))
    places = np.empty((3, len(start)), np.int64)
    flags = np.empty(len(start), np.uint8)
    gated = np.zeros(len(slot_start))
    slot, opens, closes, kept = 0, 0, 0, Word(0)
    for i in range(len(start)):
        ahead = end[Word(min(i + 24, len(start) - 1))]
        prefetch(arrive, ahead)
        prefetch(value, ahead)
        a, b = Word(start[i]), Word(end[i])
        began, ended = leave[a], arrive[b]
        if not opens <= ended < closes:
            slot = count_up_to(slot_start, ended) - 1
            opens = slot_start[slot]
            closes = slot_start[slot + 1] if slot + 1 < len(slot_start) else 2**63 - 1
        first, last = value[a], value[b]
        low, high = first if first < last else last, first if first > last else last
        if high - low < gate:
            gated[slot] += count[i]
            continue
        frequency = 0.5 * NS / (ended - began)
        if rule != _OWN_FREQUENCY:
            frequency = period_rate[slot] if rule == _PERIOD_FREQUENCY else rule
        rows[0, kept], rows[1, kept], rows[2, kept] = low, high, count[i]
        rows[3, kept] = raised_to_floor(frequency, floor)
        places[0, kept], places[1, kept], places[2, kept] = first_slot + slot, began, ended
        flags[kept] = SPANNING * (began < period_start[slot]) + RISING * (first < last)
        if len(suspect):
            flags[kept] |= SUSPECT * (suspect[a] | suspect[b])
        kept += ONE
    return rows, places, flags, gated, int(kept)


def _rules(counting: CountingSettings, method: Method) -> tuple[float, float, float]:
    """The gate, the frequency rule and the frequency floor. A constant frequency is taken as given."""
    if method == "tno":
        return 0.0, _OWN_FREQUENCY, counting.min_frequency
    rule = counting.rainflow.frequency
    if isinstance(rule, str):
        code = _OWN_FREQUENCY if rule == "cycle" else _PERIOD_FREQUENCY
        return counting.rainflow.gate, code, counting.min_frequency
    return counting.rainflow.gate, rule, 0.0


def tabulate_cycles(
    points: Points,
    slots: Slots,
    counting: CountingSettings,
    first_slot: int,
    method: Method,
    *pairs: NDArray[Any],
) -> CycleTable:
    """The cycles that `pairs` give as start, end and count. Slots are numbered from `first_slot`."""
    start, end, count = pairs
    rules = _rules(counting, method)
    rows, places, flags, gated, kept = _tabulate(*points, start, end, count, *slots, rules, first_slot)
    return CycleTable(rows[:, :kept], places[:, :kept], flags[:kept], gated)
