"""Measures that say more than the Miner sum alone."""

import math
from typing import TypeVar

import numpy as np

from pipeline.arrays import Floats
from pipeline.counting.cycles import Cycles
from pipeline.damage.check import Check
from pipeline.errors import FatigueError

Sums = TypeVar("Sums", float, Floats)

_WIDEST_FACTOR = 2.0**40


def equivalent_range_of_sum(total: Sums, slope: float, reference_cycles: Sums | float) -> Sums:
    """The equivalent range, where `total` is the sum of count x range^slope. A NaN reference gives NaN."""
    size: Sums = (total / reference_cycles) ** (1 / slope)
    return size


def equivalent_range(cycles: Cycles, slope: float, reference_cycles: float) -> float:
    """The range that does the damage of `cycles` in `reference_cycles`, on a curve with this one slope."""
    if not (0 < slope < math.inf and 0 < reference_cycles < math.inf):
        raise FatigueError(
            f"slope and reference cycles must be finite and above 0, not {slope:g} and {reference_cycles:g}"
        )
    counted = cycles.count != 0
    ranges, count = cycles.range[counted], cycles.count[counted]
    if not (np.isfinite(ranges) & (ranges >= 0) & (count > 0)).all():
        raise FatigueError("every cycle needs a finite range and a count, both 0 or more")
    largest = ranges.max(initial=0.0)
    if largest == 0:
        return 0.0
    # Relative to the largest range, no slope can overflow.
    total = float((count * (ranges / largest) ** slope).sum())
    return float(largest) * equivalent_range_of_sum(total, slope, reference_cycles)


def stress_factor(check: Check, cycles: Cycles, permanent: float, static: float, limit: float) -> float:
    """The factor on the fluctuating stress that brings the Miner sum to `limit`, to nine digits.

    Permanent and static stress stay put. Infinite if no factor reaches the limit, 0 if every one does.
    Where the sum jumps past the limit, as at a fatigue limit, this is the factor at the jump.
    """

    def reaches(factor: float) -> bool:
        return check.scaled_damage(cycles, permanent, static, load=factor) >= limit

    lower = upper = 1.0
    while not reaches(upper):
        lower, upper = upper, upper * 2
        if upper > _WIDEST_FACTOR:
            return math.inf
    while reaches(lower):
        lower, upper = lower / 2, lower
        if lower < 1e-9:
            return 0.0
    while upper - lower > 1e-10 * upper:
        middle = (lower + upper) / 2
        lower, upper = (lower, middle) if reaches(middle) else (middle, upper)
    return upper
