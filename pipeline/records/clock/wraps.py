"""Clocks that run over and start again: counters of so many bits, and times of day with no date."""

from collections.abc import Iterable
from typing import NamedTuple

import numpy as np

from pipeline.arrays import DAY, NS, Ints
from pipeline.records.clock.stamps import NO_TIME

_BITS = (15, 16, 20, 23, 24, 30, 31, 32)


class Wrap(NamedTuple):
    """A clock that starts again every `period` ns."""

    period: int
    turns: tuple[tuple[int, int], ...]
    """Where each part of the file begins, and how often the clock has started again by its first row."""

    def before(self, begin: int) -> int:
        return dict(self.turns).get(begin, 0)

    def undo(self, time: Ints, begin: int) -> Ints:
        """Give the readings of the part at `begin` as a clock that runs on would show them."""
        known = np.flatnonzero(time != NO_TIME)
        falls = np.diff(time[known], prepend=time[known[:1]]) < -self.period // 2
        time = time.copy()
        time[known] += (self.before(begin) + np.cumsum(falls)) * self.period
        return time


def periods(size: int | None) -> list[int]:
    """List the spans (ns) after which a count of `size` ns may start again; None stands for a time of day.

    Round numbers of seconds are not among them: runs of equal length that each start at 0 would look alike.
    """
    if size is None:
        return [DAY * NS, 3600 * NS]
    counters = [size << bits for bits in _BITS] + [10**3 << 32, 10**6 << 32]
    return [period for period in (*counters, DAY * NS, 7 * DAY * NS) if period < 2**61]


def find_wrap(parts: Iterable[tuple[int, Ints]], candidates: list[int]) -> Wrap | None:
    """Find the one period that explains every step back, given where each part begins and its readings."""
    turns, count, step, last = [], 0, 0.0, np.empty(0, np.int64)
    for begin, readings in parts:
        time = np.concatenate([last, readings[readings != NO_TIME]])
        steps = np.diff(time)
        step = step or (float(np.median(steps[steps > 0])) if (steps > 0).any() else 0.0)
        falls = np.flatnonzero(steps < 0)
        if falls.size:
            candidates = [p for p in candidates if _runs_over(time[falls], time[falls + 1], p, step)]
            if not candidates:
                return None
        turns.append((begin, count + int(last.size and 0 in falls[:1])))
        count, last = count + len(falls), time[-1:]
    return Wrap(candidates[0], tuple(turns)) if count else None


def _runs_over(tops: Ints, bottoms: Ints, period: int, step: float) -> bool:
    """Tell whether each fall leads from the top of a counter to its bottom, within a few steps."""
    slack = min(max(3 * step, period / 10_000), period / 8)
    across = bottoms + period - tops
    lowest = -period // 2 if bottoms[0] < 0 else 0  # a counter with a sign
    return bool(((across > 0) & (across <= slack) & (bottoms >= lowest) & (tops <= lowest + period)).all())
