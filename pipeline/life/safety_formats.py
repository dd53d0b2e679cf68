"""Warner's (1985) four formats of one fatigue check, and his procedure for repeated blocks."""

import math
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from pipeline.arrays import Floats
from pipeline.errors import FatigueError
from pipeline.life.calibration import K, Margin
from pipeline.life.levels import first_order
from pipeline.life.limit_state import LimitState
from pipeline.life.miner_number import LN10, MinerNumber, failure_probability

Degradation = Callable[[float, float], float]
"""(share of the life used, peak stress / first strength) -> strength left / first strength; never rising."""

_WIDEST = 1e6
"""Factors on stress and strength are sought between this and its inverse."""


@dataclass(frozen=True)
class Verification:
    """Characteristic resistance against characteristic action, in the format's own measure."""

    resistance: float
    action: float
    factor: float
    """The partial factor that the design has: resistance / action."""
    required_factor: float | None
    """The partial factor that the target beta needs."""
    beta: float
    failure_probability: float
    passed: bool


@dataclass(frozen=True)
class BlockProcedure:
    """The cycles as one block, repeated (Eqs. 30-34)."""

    block_cycles: float
    median_blocks: float
    """The median number of blocks to failure, m(0.5) of Eq. 30."""
    blocks_at_probability: float
    """The number of blocks at the probability of failure P, m(P) of Eq. 31."""
    characteristic_cycles: float
    """The characteristic life, N_Rk of Eq. 32."""
    partial_factor: float
    design_cycles: float
    """The design life, N_R* of Eq. 33."""
    applied_cycles: float
    """The design number of cycles applied, N_S*."""
    passed: bool


def furtak(share: float, peak: float) -> float:
    """Strength falls in a straight line to the peak stress at the end of life (Siemes 1988, Part I, 3.4)."""
    return 1 - (1 - peak) * share


def tabulated(life_used: Floats, strength: Floats) -> Degradation:
    """A degradation law from points, joined by straight lines."""
    ordered = (np.diff(life_used) > 0).all() and (np.diff(strength) <= 0).all()
    if not (len(life_used) > 1 and ordered and life_used[0] == 0 and life_used[-1] == 1):
        raise FatigueError("life_used must rise from 0 to 1, and strength must never rise")
    if not (strength[0] <= 1 and strength[-1] >= 0):
        raise FatigueError("strength is a share of the first strength, so it must lie between 0 and 1")
    return lambda share, _: float(np.interp(share, life_used, strength))


def _threshold(reached: Callable[[float], bool], low: float = 1 / _WIDEST, high: float = _WIDEST) -> float:
    """The least value at which `reached` holds, or inf. Bisection, since damage can jump."""
    if not reached(high):
        return math.inf
    while high > low * (1 + 1e-10):
        middle = math.sqrt(low * high)
        low, high = (low, middle) if reached(middle) else (middle, high)
    return high


def _compare(state: LimitState, resistance: float, action: float, margin: Margin) -> Verification:
    """Verify a log-normal resistance against a log-normal action, given their medians."""
    beta = math.log10(resistance / action) / margin.deviation
    resistance, action = resistance / 10 ** (K * margin.resistance), action * 10 ** (K * margin.action)
    pf, target = failure_probability(beta), state.settings.target_beta
    required = margin.factor(target)
    return Verification(resistance, action, resistance / action, required, beta, pf, beta >= target)


def _damage_deviations(state: LimitState) -> Floats:
    """s(log damage) from stress, strength and count: secants out to their characteristic values."""
    median = state.log_damage(np.zeros(3))
    return np.array([(state.log_damage(K * u) - median) / K for u in np.eye(3)])


def stress_format(state: LimitState) -> Verification | None:
    """The largest range (MPa) at which the spectrum, scaled, lasts its life, against the largest range."""

    def scale(u_miner: float = 0.0, u: Floats | None = None) -> float:
        _, strength, count = (1.0, 1.0, 1.0) if u is None else state.factors(u).tolist()
        limit = 10 ** (state.miner.centre - u_miner * state.miner.scatter)
        return _threshold(lambda stress: state.damage(stress, strength, count) >= limit)

    median = scale()
    if not 2 / _WIDEST < median < math.inf:
        return None
    scatter, strength, count = (
        math.log10(median / other) / K for other in (scale(K), *(scale(u=K * u) for u in np.eye(3)[1:]))
    )
    margin = Margin(math.hypot(scatter, strength), math.hypot(state.deviations[0] / LN10, count))
    largest = float(state.cycles.range[state.cycles.count > 0].max())
    # At a fatigue limit, scatter of life gives no scatter of strength, and the format has nothing to say.
    return _compare(state, median * largest, largest, margin) if margin.deviation > 1e-9 else None


def cycle_format(state: LimitState) -> Verification | None:
    """Cycles to failure, with all scatter of stress and strength (Eq. B.6), against the cycles applied."""
    if not (damage := state.damage()):
        return None
    stress, strength, count = _damage_deviations(state).tolist()
    applied = float(state.cycles.count.sum()) * state.repeats
    margin = Margin(math.hypot(state.miner.scatter, stress, strength), count)
    return _compare(state, applied * 10**state.miner.centre / damage, applied, margin)


def damage_format(state: LimitState) -> Verification | None:
    """The Miner number against the Miner sum, both on the median curve (Eq. 26)."""
    if not (damage := state.damage()):
        return None
    margin = Margin(state.miner.scatter, math.hypot(*_damage_deviations(state)))
    return _compare(state, 10**state.settings.shift, damage * 10**-state.offset, margin)


def strength_format(state: LimitState, law: Degradation = furtak) -> Verification | None:
    """Static strength left against the peak stress, in shares of the curve's static strength (Eq. 27).

    The strength left is far from normal, so beta is found at level II. None for a curve with no static
    strength.
    """
    if not state.damage() or not state.peak():
        return None

    def log_damage(u: Floats) -> float:
        stress, strength, _ = state.factors(u).tolist()
        peak = state.peak(stress) / strength
        if law(0.0, peak) <= peak:
            return math.inf
        share = _threshold(lambda used: law(used, peak) <= peak, high=1.0)
        return state.log_damage(u) - math.log10(min(share, 1.0))

    stress, strength, count = state.factors(np.full(3, K)).tolist()
    used = state.damage(count=count) / 10 ** float(state.miner.log_at(K))
    resistance = strength * min(law(used, state.peak()), 1.0) if used < 1 else 0.0
    action = state.peak(stress)
    beta = first_order(state, log_damage).beta
    pf, passed = failure_probability(beta), beta >= state.settings.target_beta
    return Verification(resistance, action, resistance / action, None, beta, pf, passed)


def block_procedure(
    state: LimitState, probability: float = 0.05, partial_factor: float | None = None
) -> BlockProcedure | None:
    """The check of Warner's section 4. By default the factor is the one that the target beta needs."""
    cycle = cycle_format(state)
    if cycle is None or cycle.required_factor is None or state.row_scatter is None:
        return None
    counted = state.row_damage > 0
    damage = state.row_damage[counted] / 10**state.miner.centre
    # A quantile of log N is the same number of standard deviations from the median at every level.
    quantile = math.log10(MinerNumber(0.0, 1.0, state.settings.distribution).at_probability(probability))
    factor = partial_factor or cycle.required_factor
    return BlockProcedure(
        block_cycles=float(state.cycles.count.sum()),
        median_blocks=1 / float(damage.sum()),
        blocks_at_probability=1 / float((damage / 10 ** (quantile * state.row_scatter[counted])).sum()),
        characteristic_cycles=cycle.resistance,
        partial_factor=factor,
        design_cycles=cycle.resistance / factor,
        applied_cycles=cycle.action,
        passed=cycle.resistance / factor >= cycle.action,
    )
