"""The points of a curve's S-N diagram."""

from collections.abc import Callable

import numpy as np

from pipeline.arrays import Floats, Mask
from pipeline.errors import FatigueError, faults_in
from pipeline.units import quantity

_LIVES = (1.0, 10.0)
"""The log N between which a curve is drawn."""


def sn_line(
    log_n: Callable[[Floats, Floats], Floats],
    covers: Callable[[Floats, Floats], Mask],
    concrete: bool,
    mean: float | str | None,
) -> tuple[Floats, Floats, str]:
    """The lives and ranges (MPa) that a curve covers, about `mean` or from zero, and words that say which."""
    ranges = np.geomspace(1e-2, 1e4, 6000)
    if mean is None:
        sides = {"tension from zero": 0 * ranges, "compression from zero": -ranges}
    else:
        with faults_in("mean"):
            centre = quantity(mean, "MPa")
        sides = {f"mean {centre:g} MPa": centre - ranges / 2}
    for which, low in reversed(sides.items()) if concrete else sides.items():
        lives, covered = log_n(low, low + ranges), covers(low, low + ranges)
        within = covered & (lives >= _LIVES[0]) & (lives <= _LIVES[1])
        if within.any():
            # One point more, at the longest life, draws a fatigue limit as a level line.
            first, last = np.flatnonzero(within)[[0, -1]]
            shown = slice(max(first - 1, 0), last + 1)
            return np.where(covered, 10 ** lives.clip(*_LIVES), np.nan)[shown], ranges[shown], which
    raise FatigueError("the curve gives no life between 10 and 1e10 cycles there; give another mean")
