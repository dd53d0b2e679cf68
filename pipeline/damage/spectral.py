"""Damage estimated from a period's spectrum, as a cross-check of counting.

All three estimates assume a stationary Gaussian stress and a curve that depends on the range alone.
Moments are m_i = integral of f^i G(f) df, with G one-sided and f in Hz.
"""

import math
from collections.abc import Callable
from functools import lru_cache

import numpy as np

from pipeline.arrays import Floats
from pipeline.kernels.compiler import kernel
from pipeline.kernels.simd import Word, read_only
from pipeline.kernels.simd import moments as sample_moments

OfRange = Callable[[Floats], Floats]

SPECTRAL_METHODS = {"narrow_band": "narrow band", "dirlik": "Dirlik", "tovo_benasciutti": "Tovo-Benasciutti"}
"""The columns of `spectral_damage`: their keys in results, and their names."""

_UNKNOWN = (math.nan,) * 4
_FEWEST_SAMPLES = 32
_FEWEST_CYCLES = 5
_TAPER = 40.0
"""Seconds. A taper widens the spectrum by about 0.15 / taper Hz, which is little beside waves at 0.1 Hz."""
_BATCH = 1 << 15
"""Samples transformed at a time, so that they stay in the processor's cache."""

_GAUSS_NODES, _GAUSS_WEIGHTS = (np.array(np.polynomial.legendre.leggauss(4)) + np.array([[1], [0]])) / 2
"""Four-point Gauss quadrature from 0 to 1."""
_CELLS = 8
"""Cells of the quadrature to a unit of ln range, and the parts that a rough cell is split into."""
_SPLITS = 6
_LATTICE = 256
"""Scales to a unit of ln scale at which the mean damage of a cycle is integrated."""


def spectral_moments(x: Floats, sample_rate: float) -> tuple[float, float, float, float]:
    """m0, m1, m2 and m4 of evenly spaced samples. m0 is their variance.

    All are NaN when the samples cannot tell: constant, not finite, fewer than 32, or fewer than five cycles.
    """
    if len(x := read_only(x)) < _FEWEST_SAMPLES:
        return _UNKNOWN
    mean, squares, _, _ = sample_moments(x, 0, len(x))
    if not math.isfinite(variance := squares / len(x)):
        return _UNKNOWN
    power, size = _periodogram(x, mean, min(max(round(_TAPER * sample_rate), 128), len(x) // 2))
    total = float(power.sum())
    if not (variance > (1e-13 * mean) ** 2 and total > 0):
        return _UNKNOWN
    frequency = np.arange(len(power), dtype=float) * (sample_rate / size)
    moments = []
    for _ in range(4):
        power *= frequency
        moments.append(float(power.sum()) * (variance / total))
    m1, m2, _, m4 = moments
    if math.sqrt(m2 / variance) * len(x) / sample_rate < _FEWEST_CYCLES:
        return _UNKNOWN
    return variance, m1, m2, m4


@lru_cache(maxsize=16)
def _ramp(length: int) -> Floats:
    """A smooth rise whose square and its mirror image's sum to 1, so overlapped samples count once."""
    return np.asarray(np.sin(np.pi / 2 * np.sin(np.pi / 2 * (np.arange(length) + 0.5) / length) ** 2))


@lru_cache(maxsize=256)
def _fast_length(least: int) -> int:
    """The next product of twos, threes and fives. To import scipy's function takes a tenth of a second."""
    odd = (3**i * 5**j for i in range(least.bit_length()) for j in range(least.bit_length() // 2 + 1))
    return int(min(own << (-(-least // own) - 1).bit_length() for own in odd))


def _periodogram(x: Floats, mean: float, taper: int) -> tuple[Floats, int]:
    """The unscaled one-sided power of flat-topped segments, and the length transformed."""
    rows = max((len(x) - taper) // (7 * taper), 1)
    hop = (len(x) - taper) // rows
    size = _fast_length(hop + taper)
    buffer = np.zeros((min(max(_BATCH // size // 2 * 2, 2), rows), size))
    power = np.zeros(size // 2 + 1)
    for row in range(0, rows, len(buffer)):
        batch = buffer[: rows - row]
        _cut_segments(x[row * hop :], mean, hop, _ramp(taper), batch)
        _add_power(np.fft.rfft(batch).view(np.float64), power)
    power[1 : (size + 1) // 2] *= 2
    return power, size


@kernel
def _cut_segments(x: Floats, mean: float, hop: int, ramp: Floats, segments: Floats) -> None:
    """Fill each row with the next `hop` samples and those it shares with the next, tapered at both ends."""
    for row in range(len(segments)):
        own, segment, taper = x[row * hop :], segments[row], len(ramp)
        for i in range(hop + taper):
            segment[i] = own[i] - mean
        for i in range(taper):
            segment[i] *= ramp[i]
        for i in range(taper):
            segment[Word(hop + i)] *= ramp[Word(taper - 1 - i)]


@kernel
def _add_power(transforms: Floats, power: Floats) -> None:
    """The rows hold real and imaginary parts in turn."""
    for row in range(len(transforms)):
        own = transforms[row]
        for i in range(len(power)):
            power[i] += own[Word(2 * i)] * own[Word(2 * i)] + own[Word(2 * i + 1)] * own[Word(2 * i + 1)]


def spectral_damage(moments: Floats, damage_of: OfRange) -> Floats:
    """Damage per second for each row (m0, m1, m2, m4): narrow band, Dirlik, Tovo-Benasciutti (2005).

    `damage_of` gives the damage of one cycle of each range; it may have knees and a cut-off. Rows with
    unknown moments give NaN. Many rows cost little more than one, so pass all periods together.
    """
    moments = np.asarray(moments, dtype=np.float64).reshape(-1, 4)
    damage = np.full((len(moments), len(SPECTRAL_METHODS)), np.nan)
    known = (np.isfinite(moments) & (moments > 0)).all(axis=1)
    if known.any():
        damage[known] = _estimates(moments[known], damage_of)
    return damage


def _estimates(moments: Floats, damage_of: OfRange) -> Floats:
    """Each method's range density is a mixture of Rayleigh densities and, for Dirlik, an exponential one."""
    m0, m1, m2, m4 = moments.T
    crossings, peaks, scale = np.sqrt(m2 / m0), np.sqrt(m4 / m2), 2 * np.sqrt(m0)
    # At a2 = 1 both wide-band formulas are 0 / 0; just below it they give the narrow-band result.
    a2 = np.minimum(crossings / peaks, 1 - 1e-6)
    a1 = np.clip(m1 / m0 / crossings, a2, 1 - 5e-7)

    g1 = 2 * (a1 * a2 - a2**2) / (1 + a2**2)
    r = (a2 - a1 * a2 - g1**2) / (1 - a2 - g1 + g1**2)
    g2 = (1 - a2 - g1 + g1**2) / (1 - r)
    q = 1.25 * g1  # Dirlik's 1.25 (a2 - g3 - g2 r) / g1, whose bracket is g1 squared
    b = (a1 - a2) * (1.112 * (1 + a1 * a2 - a1 - a2) * np.exp(2.11 * a2) + a1 - a2) / (a2 - 1) ** 2

    scales = scale * np.maximum([np.ones_like(r), np.abs(r), a2, q], 1e-6)
    ranges, weights = _quadrature(damage_of, 1e-4 * scales.min(), 80 * scale.max())
    full, small, counted = _mean_damage(_rayleigh, scales[:3], ranges, weights)
    exponential = _mean_damage(_exponential, scales[3], ranges, weights)
    narrow = crossings * full
    dirlik = peaks * (g1 * exponential + g2 * small + (1 - g1 - g2) * full)
    return np.column_stack([narrow, dirlik, b * narrow + (1 - b) * peaks * counted])


def _rayleigh(z: Floats) -> Floats:
    """The density of ln z."""
    return z**2 * np.exp(-(z**2) / 2)


def _exponential(z: Floats) -> Floats:
    """The density of ln z."""
    return z * np.exp(-z)


def _quadrature(damage_of: OfRange, lowest: float, highest: float) -> tuple[Floats, Floats]:
    """Ranges, and weights that hold their damage, for integrals over ln range.

    Cells in which the curve is no straight line on log paper are split, down to 5e-7 at a cut-off.
    """
    width = 1 / _CELLS
    cells = np.arange(math.floor(math.log(lowest) * _CELLS), math.log(highest) * _CELLS) * width
    nodes, weights = [], []
    for splits_left in range(_SPLITS, -1, -1):
        probes = np.exp(cells + width * np.array([[0], [0.5], [1]]))
        left, middle, right = np.log(np.maximum(damage_of(probes.ravel()), 1e-300)).reshape(3, -1)
        rough = (np.abs(left + right - 2 * middle) > 2e-3) & (splits_left > 0)
        nodes.append(np.add.outer(cells[~rough], width * _GAUSS_NODES).ravel())
        weights.append(np.tile(width * _GAUSS_WEIGHTS, np.count_nonzero(~rough)))
        if not rough.any():
            break
        width /= _CELLS
        cells = np.add.outer(cells[rough], width * np.arange(_CELLS)).ravel()
    ranges = np.exp(np.concatenate(nodes))
    return ranges, np.concatenate(weights) * damage_of(ranges)


def _mean_damage(density: OfRange, scales: Floats, ranges: Floats, weights: Floats) -> Floats:
    """The mean damage of a cycle whose range / scale has this density.

    It is integrated on a fine lattice of scales and interpolated on log paper, which is exact for one slope.
    """
    below, share = np.divmod(np.log(scales) * _LATTICE, 1)
    lattice = np.union1d(below, below + 1)
    inverses = (np.exp(-lattice[row : row + 64] / _LATTICE) for row in range(0, len(lattice), 64))
    densities = (density(np.outer(inverse, ranges)) for inverse in inverses)
    means = np.concatenate([np.einsum("ij,j->i", rows, weights) for rows in densities])
    index = np.searchsorted(lattice, below)
    return np.asarray(means[index] ** (1 - share) * means[index + 1] ** share)
