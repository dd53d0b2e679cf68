"""The damage of each cycle: the inner loop of every Miner sum."""

import math
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from pipeline.arrays import Floats, Mask
from pipeline.curves.base import Curve, stress_fault
from pipeline.errors import FatigueError
from pipeline.kernels.compiler import kernel

LN10 = math.log(10)
LONGEST_LOG_N = 300.0
"""Longer lives are unlimited: their damage would leave the range of a float."""


class CycleDamage(NamedTuple):
    """The damage of each row of cycles, count included, with and without the frequency correction."""

    damage: Floats
    uncorrected: Floats
    static: Mask
    """Whether the cycle reaches the static strength, or fails in one cycle."""
    uncovered: Mask
    """Whether the cycle lies wholly or partly outside what the curve covers."""


@dataclass(frozen=True)
class Correction:
    """The frequency correction, log N(f) = log N + exponent log(f / reference). An exponent of 0 is none."""

    exponent: float
    above_1_hz: bool
    """Whether cycles faster than the reference gain life. Otherwise they count as at the reference."""
    reference: float = 1.0
    """The frequency in Hz at which the curve holds: that of its tests, or else 1 Hz."""

    def shift(self, frequency: Floats) -> Floats:
        """What is added to log N at each frequency."""
        decades = np.log10(frequency / self.reference)
        return self.exponent * (decades if self.above_1_hz else np.minimum(decades, 0.0))


def cycle_fault(low: float, high: float, count: float, frequency: float) -> str:
    """What is wrong with a cycle; empty if nothing is."""
    if not 0 <= count < math.inf:
        return f"count must be a finite number, 0 or more, not {count:g}"
    if not 0 < frequency < math.inf:
        return f"frequency must be a finite number above 0 Hz, not {frequency:g}"
    return stress_fault(low, high)


def columns(*given: ArrayLike) -> list[Floats]:
    """Flat arrays of one length, of the one type that the kernels are compiled for."""
    arrays = [np.asarray(column, dtype=np.float64) for column in given]
    if all(array.ndim == 1 and array.shape == arrays[0].shape and array.flags.carray for array in arrays):
        return arrays
    try:
        return [array.flatten() for array in np.broadcast_arrays(*arrays)]
    except ValueError:
        lengths = ", ".join(str(array.size) for array in arrays)
        raise FatigueError(f"the columns of the cycles must have one length, not {lengths}") from None


def cycle_damage(
    curve: Curve, cycles: list[Floats], offset: float, scale: float, correction: Correction
) -> CycleDamage:
    """Assess `columns(min, max, count, frequency)` at the stresses offset + scale x (min, max)."""
    record_low, record_high, count, frequency = cycles
    # One allocation: the allocator keeps a large block for the next call, but hands smaller ones back to
    # the system, and fresh pages cost more than all the arithmetic.
    block = np.empty((3, len(count)))
    low, high, ln_frequency = block[0], block[1], block[2]
    if _design(record_low, record_high, count, frequency, offset, scale, low, high):
        raise _first_fault(cycles, offset, scale)
    log_n, outside = curve.evaluate(low, high), curve.uncovered(low, high)
    uncovered = np.zeros(len(count), dtype=np.bool_) if outside is None else outside

    uncorrected, damage = low, high  # the stresses are no longer needed
    if correction.exponent:
        np.log(frequency, out=ln_frequency)
        if correction.reference != 1:
            ln_frequency -= math.log(correction.reference)
        ln_highest = math.inf if correction.above_1_hz else 0.0
        _corrected(log_n, ln_frequency, correction.exponent, ln_highest, damage)
        np.exp(damage, out=damage)
    _uncorrected(log_n, uncorrected)
    np.exp(uncorrected, out=uncorrected)
    if not correction.exponent:
        damage[:] = uncorrected
    _times_count(log_n, count, uncorrected, damage)
    return CycleDamage(damage, uncorrected, log_n == 0, uncovered)


def _first_fault(cycles: list[Floats], offset: float, scale: float) -> FatigueError:
    for at, row in enumerate(zip(*(column.tolist() for column in cycles), strict=True)):
        if fault := cycle_fault(*row):
            return FatigueError(f"cycle {at}: {fault}")
    return FatigueError(f"the design stress {offset:g} + {scale:g} x record is not finite; check the inputs")


@kernel
def _design(
    record_low: Floats,
    record_high: Floats,
    count: Floats,
    frequency: Floats,
    offset: float,
    scale: float,
    low: Floats,
    high: Floats,
) -> int:
    """Fill in the design stresses, and count the cycles that are not sound."""
    faults = 0
    for i in range(len(count)):
        least, most, number, rate = record_low[i], record_high[i], count[i], frequency[i]
        lower, upper = offset + scale * least, offset + scale * most
        sound = (lower > -np.inf) & (upper < np.inf) & (least <= most)
        faults += not (sound & (number >= 0) & (number < np.inf) & (rate > 0) & (rate < np.inf))
        low[i], high[i] = lower, upper
    return faults


@kernel
def _uncorrected(log_n: Floats, exponents: Floats) -> None:
    """ln(1 / N). The exponential is left to numpy, whose vector code is several times faster."""
    for i in range(len(log_n)):
        exponents[i] = -LN10 * min(log_n[i], LONGEST_LOG_N)


@kernel
def _corrected(
    log_n: Floats, ln_frequency: Floats, exponent: float, ln_highest: float, exponents: Floats
) -> None:
    """ln(1 / N(f)). N stays at least 1, and a cycle that fails at once gains nothing from its speed."""
    for i in range(len(log_n)):
        ln_n = LN10 * min(log_n[i], LONGEST_LOG_N)
        corrected = max(ln_n + exponent * min(ln_frequency[i], ln_highest), 0.0)
        exponents[i] = -corrected if ln_n > 0 else 0.0


@kernel
def _times_count(log_n: Floats, count: Floats, uncorrected: Floats, damage: Floats) -> None:
    for i in range(len(log_n)):
        cycles = count[i] * (log_n[i] < LONGEST_LOG_N)
        uncorrected[i] *= cycles
        damage[i] *= cycles
