"""Piecewise cubic Hermite interpolation (PCHIP). Importing scipy's takes as long as drawing three figures."""

import numpy as np

from pipeline.arrays import Floats

_STEPS = 12


def monotone_line(x: Floats, y: Floats) -> tuple[Floats, Floats]:
    """Return a smooth line through two or more points, which has no extreme between them."""
    width, rise = np.diff(x), np.diff(y)
    slope = _slopes(width, rise / width)
    t = np.arange(_STEPS)[:, None] / _STEPS
    bend = width * t * (1 - t) * (slope[:-1] * (1 - t) - slope[1:] * t)
    fine_x, fine_y = x[:-1] + t * width, y[:-1] + rise * t * t * (3 - 2 * t) + bend
    return np.append(fine_x.T, x[-1]), np.append(fine_y.T, y[-1])


def _slopes(width: Floats, chord: Floats) -> Floats:
    """At each point: a weighted harmonic mean of the chords beside it, or zero where the line turns."""
    if len(chord) == 1:
        return np.repeat(chord, 2)
    before, after = 2 * width[1:] + width[:-1], width[1:] + 2 * width[:-1]
    product, inner = chord[:-1] * chord[1:], np.zeros(len(chord) - 1)
    np.divide((before + after) * product, before * chord[1:] + after * chord[:-1], inner, where=product > 0)
    return np.concatenate([[_end_slope(width, chord)], inner, [_end_slope(width[::-1], chord[::-1])]])


def _end_slope(width: Floats, chord: Floats) -> float:
    """That of the parabola through the first three points, held to what cannot overshoot."""
    slope = chord[0] + (chord[0] - chord[1]) * width[0] / (width[0] + width[1])
    return float(np.clip(slope, min(0, 3 * chord[0]), max(0, 3 * chord[0])))
