"""The Miner number M and the index D = log n / log N as probabilities (Fernández Canteli 1982)."""

import math
from dataclasses import dataclass

import numpy as np

from pipeline.arrays import Floats
from pipeline.life.limit_state import LimitState
from pipeline.life.miner_number import LN10, failure_probability, reliability_index

_MOST_STEPS = 200_000
"""Beyond this, repeats of a spectrum are lumped into fewer, longer passes."""


@dataclass(frozen=True)
class Index:
    """M or D under known stresses, beside its distribution at failure."""

    value: float
    median: float
    deviation: float
    """The standard deviation of log M (Eq. 7), or of D (Eq. 13)."""
    beta: float
    failure_probability: float
    characteristic: float
    """The value at failure with the probability asked for (Eqs. 15 and 18)."""
    repeats: float
    """How often the cycles can be applied until then (Eqs. 17 and 20)."""
    safety_factor: float


def safety_factor(characteristic: float, value: float) -> float:
    """Eq. 23 with a global factor of 1, which is also the global factor that would bring it to 1."""
    return max(characteristic, 0.0) / value if value > 0 else math.inf


def index_d(log_n: Floats, count: Floats, repeats: float = 1.0) -> float:
    """D after the levels, in order, `repeats` times (Table 2): n <- N^D + count, D <- log n / log N.

    Every log N must be positive and finite.
    """
    passes = max(min(math.ceil(repeats), _MOST_STEPS // max(len(count), 1)), 1)
    levels = list(zip(log_n.tolist(), (count * (repeats / passes)).tolist(), strict=True))
    index = -math.inf
    for _ in range(passes):
        for log_life, cycles in levels:
            # Past 1e300 cycles so far, one level adds nothing.
            if index * log_life < 300:
                index = math.log10(10 ** (index * log_life) + cycles) / log_life
    return index


def repeats_until(index: float, log_n: Floats, count: Floats) -> float:
    """How often the levels are applied, in small blocks, until D reaches `index`: N^D / count for one level.

    Each pass raises D by sum(count / (N^D ln N)); this integrates the inverse from D = -inf.
    """
    from scipy.integrate import quad

    ln_n = log_n * LN10
    terms = np.log(count / ln_n)

    def log_passes(at: float) -> float:
        return -float(np.logaddexp.reduce(terms - at * ln_n))

    last = log_passes(index)
    return math.exp(last) * float(quad(lambda back: math.exp(log_passes(index - back) - last), 0, np.inf)[0])


def miner_index(state: LimitState, probability: float = 0.05) -> Index:
    """The Miner sum M on the median curve."""
    miner, to_median = state.miner, 10**-state.offset
    value = state.damage() * to_median
    beta = float(miner.beta(state.log_damage(np.zeros(3))))
    characteristic = miner.at_probability(probability) * to_median
    factor = safety_factor(characteristic, value)
    median = 10**state.settings.shift
    pf = failure_probability(beta)
    return Index(value, median, miner.scatter, beta, pf, characteristic, factor * state.repeats, factor)


def logarithmic_index(state: LimitState, probability: float = 0.05) -> Index | None:
    """D on the median curve. None if nothing does damage, or a cycle has N = 1, where log N is 0."""
    shift = state.miner.centre - state.offset
    counted = state.row_damage > 0
    damage, count = state.row_damage[counted], state.cycles.count[counted]
    on_curve = np.log10(count) - np.log10(damage)
    log_n = on_curve + state.offset
    if state.row_scatter is None or not counted.any() or min(on_curve.min(), log_n.min()) < 1e-9:
        return None
    value = index_d(log_n, count, state.repeats)
    mean = 1 + shift * float(np.average(1 / log_n, weights=damage))
    deviation = float(np.average(state.row_scatter[counted] / log_n, weights=damage))
    beta = (mean - value) / deviation
    characteristic = mean - reliability_index(probability) * deviation
    repeats = repeats_until(characteristic, log_n, count)
    factor = safety_factor(characteristic, value)
    return Index(value, mean, deviation, beta, failure_probability(beta), characteristic, repeats, factor)
