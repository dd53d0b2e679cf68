"""The lowest frequency that the frequency correction takes. Slower cycles are corrected as if at it."""

from typing import TypeVar

import numpy as np

from pipeline.arrays import Floats
from pipeline.kernels.simd import inline

MIN_FREQUENCY = 1 / 60
"""The default floor in Hz, which is the TNO procedure's line between fluctuating and static load."""

Hertz = TypeVar("Hertz", float, Floats)


@inline
def raised_to_floor(frequency: Hertz, floor: float) -> Hertz:
    """The frequency, or the floor if that is higher. Kernels call this for one cycle at a time."""
    raised: Hertz = np.fmax(frequency, floor)
    return raised


def floored(frequency: Floats, floor: float) -> Floats:
    """Frequencies raised to `floor`. Zero, negative and NaN values stay, so that they are refused later."""
    return np.where(frequency > 0, raised_to_floor(frequency, floor), frequency)
