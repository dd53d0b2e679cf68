"""Partial factors for a target beta, by second moments of logarithms (Warner 1985, Appendices A and B)."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Literal

from pydantic import Field

from pipeline.errors import FatigueError
from pipeline.life.miner_number import failure_probability
from pipeline.settings import Settings

K = 1.64
"""Standard deviations from the median to a characteristic (5 %) value, as Warner rounds it."""
WARNER_BETAS = (2.75, 3.0, 3.25, 3.5, 3.6, 3.75, 4.0)


@dataclass(frozen=True)
class Margin:
    """Z = log resistance - log action, both normal with these standard deviations (Eqs. 12, 18 and 21)."""

    resistance: float
    action: float
    covariance: float = 0.0

    @property
    def deviation(self) -> float:
        return math.sqrt(max(self.resistance**2 + self.action**2 - 2 * self.covariance, 0.0))

    def log_factor(self, beta: float) -> float:
        """log (characteristic resistance / characteristic action) in a design that has `beta`."""
        return beta * self.deviation - K * (self.resistance + self.action)

    def factor(self, beta: float) -> float:
        """The partial factor on stress, cycles or damage (Eqs. A.5 and B.9)."""
        return float(10 ** self.log_factor(beta))


class Scatters(Settings):
    """Standard deviations of log10. The defaults are Warner's, for prestressing strand."""

    strength_scatter: float = Field(default=0.053, gt=0, le=1)
    """The scatter of the fatigue strength at a given life (Eq. A.2)."""
    life_scatter: float = Field(default=0.175, gt=0, le=5)
    """The scatter of the life at a given stress (Eq. B.2)."""
    stress_scatter: float = Field(default=0.053, ge=0, le=1)
    count_scatter: float = Field(default=0.0, ge=0, le=1)
    slope: float = Field(default=3.119, gt=0, le=100)
    """b in log N = a - b log stress (Eq. 20)."""
    correlation: float = Field(default=0.0, ge=-1, le=1)
    """The correlation between log stress and log count."""

    def margin(self, name: Literal["stress", "cycle", "damage"]) -> Margin:
        """The margin of one format. Each holds all the scatter, but counts it on a different side."""
        stress, count = self.slope * self.stress_scatter, self.count_scatter
        covariance = self.correlation * stress * count
        if name == "cycle":  # Eqs. 23 and B.6
            return Margin(math.hypot(self.life_scatter, stress), count, -covariance)
        action = math.sqrt(max(stress**2 + count**2 + 2 * covariance, 0.0))
        if name == "damage":
            return Margin(self.life_scatter, action)
        return Margin(self.strength_scatter, action / self.slope)


@dataclass(frozen=True)
class PartialFactors:
    """The factor that each of the three formats needs to reach `beta`."""

    beta: float
    failure_probability: float
    stress: float
    cycle: float
    damage: float


def calibrate(scatters: Scatters, betas: Sequence[float]) -> list[PartialFactors]:
    """The partial factors for each of the target reliability indices `betas`."""
    margins, rows = (scatters.margin("stress"), scatters.margin("cycle"), scatters.margin("damage")), []
    for beta in betas:
        if not 0 < beta <= 8:
            raise FatigueError(f"--beta {beta:g}: give a reliability index above 0 and up to 8, as in 3.6")
        rows.append(PartialFactors(beta, failure_probability(beta), *(own.factor(beta) for own in margins)))
    return rows
