"""The JONSWAP spectrum, and the zero-crossing period that goes with each peak period."""

from functools import lru_cache

import numpy as np

from pipeline.arrays import Floats
from pipeline.simulation.climate import LONGEST_PERIOD


def variance_shares(frequencies: Floats, tp: float, gamma: float) -> Floats:
    """Return the JONSWAP spectrum at even frequencies, scaled to sum to 1. Gamma 1 is Pierson-Moskowitz.

    S ~ r^-5 exp(-1.25 r^-4) gamma^exp(-(r - 1)^2 / (2 s^2)), r = f Tp; s = 0.07 up to the peak, then 0.09.
    """
    ratio = np.maximum(frequencies * tp, 0.1)
    width = np.where(ratio <= 1, 0.07, 0.09)
    shape = ratio**-5 * np.exp(-1.25 * ratio**-4) * gamma ** np.exp(-0.5 * ((ratio - 1) / width) ** 2)
    shares: Floats = shape / shape.sum()
    return shares


@lru_cache(maxsize=4)
def period_table(gamma: float, max_frequency: float) -> tuple[Floats, Floats]:
    """Return rising values of Tp, and Tz = sqrt(m0 / m2) of each, for waves up to `max_frequency`."""
    ratio = np.arange(0.001, min(LONGEST_PERIOD * max_frequency, 200), 0.002)
    shares = variance_shares(ratio, 1, gamma)
    tp = np.geomspace(1 / max_frequency, LONGEST_PERIOD, 2000)
    m0, m2 = (np.interp(tp * max_frequency, ratio + 0.001, np.cumsum(shares * ratio**n)) for n in (0, 2))
    return tp, tp * np.sqrt(m0 / m2)
