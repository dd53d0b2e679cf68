"""The table of counted cycles: the stresses, frequency and period of each, without the samples."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from pipeline.arrays import NS, Floats, Ints, Mask
from pipeline.config import CountingSettings
from pipeline.counting.methods import Method
from pipeline.damage.frequency_floor import raised_to_floor
from pipeline.kernels.compiler import kernel
from pipeline.kernels.simd import ONE, Word, prefetch

SPANNING, SUSPECT = 1, 2
_OWN_FREQUENCY, _PERIOD_FREQUENCY = 0.0, -1.0


class Points(NamedTuple):
    """What cycles run between: a block's samples, or the reversals that blocks left open."""

    value: Floats
    arrive: Ints
    leave: Ints
    suspect: Mask
    """Empty when no point is a suspected spike."""


class CycleTable(NamedTuple):
    """The counted cycles that pass the gate, one to a column of each array."""

    rows: Floats
    """Min, max, count and frequency."""
    places: Ints
    """The period of the later reversal, and the times of both."""
    flags: NDArray[np.uint8]
    """SPANNING if it began in an earlier period, SUSPECT if it touches a suspected spike."""
    gated: Floats
    """The count that the gate dropped, for each period."""


@kernel
def _tabulate(
    value: Floats,
    arrive: Ints,
    leave: Ints,
    suspect: Mask,
    start: Ints,
    end: Ints,
    count: Floats,
    period_start: Ints,
    period_rate: Floats,
    rules: tuple[float, float, float],
    first_period: int,
) -> tuple[Floats, Ints, NDArray[np.uint8], Floats, int]:
    gate, rule, floor = rules
    rows = np.empty((4, len(start)))
    places = np.empty((3, len(start)), np.int64)
    flags = np.empty(len(start), np.uint8)
    gated = np.zeros(len(period_start))
    period, opens, closes, kept = 0, 0, 0, Word(0)
    for i in range(len(start)):
        ahead = end[Word(min(i + 24, len(start) - 1))]
        prefetch(arrive, ahead)
        prefetch(value, ahead)
        a, b = Word(start[i]), Word(end[i])
        began, ended = leave[a], arrive[b]
        if not opens <= ended < closes:
            period = int(np.searchsorted(period_start, ended, side="right")) - 1
            opens = period_start[period]
            closes = period_start[period + 1] if period + 1 < len(period_start) else 2**63 - 1
        first, last = value[a], value[b]
        low, high = first if first < last else last, first if first > last else last
        if high - low < gate:
            gated[period] += count[i]
            continue
        frequency = 0.5 * NS / (ended - began)
        if rule != _OWN_FREQUENCY:
            frequency = period_rate[period] if rule == _PERIOD_FREQUENCY else rule
        rows[0, kept], rows[1, kept], rows[2, kept] = low, high, count[i]
        rows[3, kept] = raised_to_floor(frequency, floor)
        places[0, kept], places[1, kept], places[2, kept] = first_period + period, began, ended
        flags[kept] = SPANNING * (began < opens)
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
    period_start: Ints,
    period_rate: Floats,
    counting: CountingSettings,
    first_period: int,
    method: Method,
    start: Ints,
    end: Ints,
    count: Floats,
) -> CycleTable:
    """The cycles that run from the points `start` to the points `end`, `count` times each.

    Periods are numbered from `first_period`. Their rates (Hz) serve only `frequency = "period"`.
    """
    rows, places, flags, gated, kept = _tabulate(
        *points, start, end, count, period_start, period_rate, _rules(counting, method), first_period
    )
    return CycleTable(rows[:, :kept], places[:, :kept], flags[:kept], gated)
