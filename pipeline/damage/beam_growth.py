"""Growth of deflection and crack width in reinforced beams: Hawkins and Shah (1982), Eqs. 4 and 5."""

import math
from dataclasses import dataclass

from pipeline.curves.base import Curve
from pipeline.errors import FatigueError


@dataclass(frozen=True)
class BeamGrowth:
    """The deflection and the largest crack width, each as a multiple of its value in the first cycle."""

    deflection: float
    crack_width: float

    @staticmethod
    def at(life_used: float) -> "BeamGrowth":
        """Eq. 4, exp(B r), where r is the share of life used. It ends at failure, so r is at most 1."""
        if not life_used >= 0:
            raise FatigueError(f"the share of life used must be 0 or more, not {life_used:g}")
        r = min(life_used, 1.0)
        return BeamGrowth(math.exp(1.55 * r), math.exp(1.67 * r))


def growth_of(curve: Curve, life_used: float) -> BeamGrowth | None:
    """The growth when the share `life_used` is spent; None unless `curve` is for concrete or its bars."""
    in_a_beam = curve.material == "concrete" or curve.name.endswith("-bars")
    return BeamGrowth.at(life_used) if in_a_beam else None


def deflection_after(cycles: float) -> float:
    """Deflection relative to its first value: 0.225 log n, by Eq. 5, which is below 1 until n = 27,826."""
    if not cycles >= 0:
        raise FatigueError(f"the number of cycles must be 0 or more, not {cycles:g}")
    return max(1.0, 0.225 * math.log10(max(cycles, 1.0)))
