"""Measures that say more than the Miner sum alone."""

import math
from typing import TypeVar

from pipeline.arrays import Floats
from pipeline.counting.cycles import Cycles
from pipeline.damage.check import Check

Sums = TypeVar("Sums", float, Floats)

_WIDEST_FACTOR = 2.0**40


def equivalent_range_of_sum(total: Sums, slope: float, reference_cycles: Sums | float) -> Sums:
    """The equivalent range, where `total` is the sum of count x range^slope. A NaN reference gives NaN."""
    size: Sums = (total / reference_cycles) ** (1 / slope)
    return size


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
