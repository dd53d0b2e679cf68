"""Measures that say more than the Miner sum alone."""

import math
from collections.abc import Callable
from functools import cache
from typing import TypeVar

from pipeline.arrays import Floats
from pipeline.counting.cycles import Cycles
from pipeline.damage.check import Check

Sums = TypeVar("Sums", float, Floats)

_WIDEST_FACTOR = 2.0**40
_STEPS = 2**34


def equivalent_range_of_sum(total: Sums, slope: float, reference_cycles: Sums | float) -> Sums:
    """The equivalent range, where `total` is the sum of count x range^slope. A NaN reference gives NaN."""
    size: Sums = (total / reference_cycles) ** (1 / slope)
    return size


def stress_factor(check: Check, cycles: Cycles, permanent: float, static: float, limit: float) -> float:
    """The factor on the fluctuating stress that brings the Miner sum to `limit`, to nine digits.

    Permanent and static stress stay put. Infinite if no factor reaches the limit, 0 if every one does.
    Where the sum jumps past the limit, as at a fatigue limit, this is the factor at the jump.
    """

    @cache
    def excess(factor: float) -> float:
        damage = check.scaled_damage(cycles, permanent, static, load=factor)
        return math.log(share) if (share := damage / limit if limit else math.inf) > 0 else -math.inf

    upper = 1.0
    while excess(upper) < 0:
        if (upper := upper * 2) > _WIDEST_FACTOR:
            return math.inf
    while excess(upper / 2) >= 0:
        if (upper := upper / 2) < 2e-9:
            return 0.0
    step = upper / 2 / _STEPS
    return step * _first_step(lambda number: excess(step * number), _STEPS, 2 * _STEPS)


def _first_step(rising: Callable[[int], float], below: int, above: int) -> int:
    """The least whole number at which a function is no longer negative, given one on either side.

    On a fixed grid, rounding seldom changes the answer. Each guess is from the line through the last two on
    log paper, where damage is nearly straight; where that gains little, the range is halved.
    """
    last, before, moves = above, below, (math.inf, math.inf)
    while above - below > 1:
        guess, rise = (below + above) // 2, rising(last) - rising(before)
        if rise and math.isfinite(rise):
            move = last * math.expm1(min(math.log(before / last) * rising(last) / rise, 1.0))
            if below - 1 < last + move < above + 1 and max(abs(move), 1) <= moves[0] / 2:
                guess = min(max(math.ceil(last + move), below + 1), above - 1)
        below, above = (guess, above) if rising(guess) < 0 else (below, guess)
        last, before, moves = guess, last, (moves[1], abs(guess - last))
    return above
