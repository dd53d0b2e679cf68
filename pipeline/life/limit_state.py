"""The damage limit state: failure when the Miner sum of unfactored stresses reaches the Miner number."""

import math
from dataclasses import dataclass, field
from functools import cached_property

import numpy as np

from pipeline.arrays import Floats
from pipeline.counting.cycles import Cycles
from pipeline.damage.check import Check
from pipeline.damage.cycle_damage import CycleDamage
from pipeline.damage.load_factors import LoadFactors
from pipeline.errors import FatigueError
from pipeline.life.miner_number import MinerNumber
from pipeline.life.settings import ReliabilitySettings

VARIABLES = ("stress", "strength", "count")
"""Log-normal factors with median 1. In a point `u` of standard normal values, positive does harm."""


def not_known(reason: str) -> str:
    """Why there is no result, in words that cannot be taken for a probability of 0."""
    return f"the probability of failure is not known: {reason}"


@dataclass(frozen=True)
class LimitState:
    """`cycles`, applied `repeats` times, on the curve of `check`, whose load factors are left out."""

    check: Check
    cycles: Cycles
    settings: ReliabilitySettings = field(default_factory=ReliabilitySettings)
    permanent: float = 0.0
    static: float = 0.0
    repeats: float = 1.0

    def __post_init__(self) -> None:
        if not 0 < self.repeats < math.inf:
            raise FatigueError(f"repeats must be a positive number, not {self.repeats!r}")

    @cached_property
    def unfactored(self) -> Check:
        return self.check.model_copy(update={"load_factors": LoadFactors()})

    @cached_property
    def deviations(self) -> Floats:
        """Standard deviation of ln of each of VARIABLES."""
        given = self.settings
        return np.sqrt(np.log1p(np.square([given.stress_cov, given.strength_cov, given.count_cov])))

    def factors(self, u: Floats) -> Floats:
        """The factors on stress, strength and count at `u`."""
        return np.exp(u * self.deviations * (1, -1, 1))

    def damage(self, stress: float = 1.0, strength: float = 1.0, count: float = 1.0) -> float:
        """The Miner sum on the check's own curve, with these factors."""
        once = self.unfactored.scaled_damage(self.cycles, self.permanent, self.static, stress, strength)
        return once * self.repeats * count

    def log_damage(self, u: Floats) -> float:
        """log10 of the Miner sum at `u`; -inf for no damage."""
        damage = self.damage(*self.factors(u).tolist())
        return math.log10(damage) if damage else -math.inf

    def peak(self, stress: float = 1.0) -> float:
        """The highest stress in shares of the curve's static strength; 0 if it has none."""
        rows, resting = self.cycles[self.cycles.count > 0], self.permanent + self.static
        if not len(rows):
            return 0.0
        compression, tension = self.check.curve.strengths
        lowest, highest = resting + stress * rows.min.min(), resting + stress * rows.max.max()
        return float(max(0.0, -lowest / compression, highest / tension))

    @cached_property
    def assessed(self) -> CycleDamage:
        rows, resting = self.cycles, (self.permanent, self.static)
        return self.unfactored.assess(rows.min, rows.max, rows.count, rows.frequency, *resting)

    @property
    def uncovered(self) -> bool:
        """Whether any cycle goes outside what the curve covers."""
        return bool(self.cycles.count[self.assessed.uncovered].any())

    @property
    def row_damage(self) -> Floats:
        """The Miner sum of each row of the cycles, applied once."""
        return self.assessed.damage

    @cached_property
    def row_scatter(self) -> Floats | None:
        """s(log N) of each row: the stated one, or else the curve's, if it has any."""
        if self.settings.scatter is not None:
            return np.full(len(self.cycles), self.settings.scatter)
        resting = self.permanent + self.static
        scatter = self.check.curve.scatter(resting + self.cycles.min, resting + self.cycles.max)
        # A curve that declares a scatter of 0 would give only probabilities of 0 and 1.
        return None if scatter is None or (len(scatter) and not scatter.any()) else scatter

    @property
    def offset(self) -> float:
        """log (median life / the curve's life)."""
        return 0.0 if self.check.curve.kind == "median" else self.settings.offset or 0.0

    @cached_property
    def missing(self) -> tuple[str, ...]:
        """The settings that must be stated before there can be a probability."""
        no_offset = self.check.curve.kind != "median" and self.settings.offset is None
        return ("offset",) * no_offset + ("scatter",) * (self.row_scatter is None)

    def statement(self, prefix: str = "") -> str | None:
        """Why there is no probability, if there is none. `prefix` goes before the name of each setting."""
        if not self.missing:
            if self.cycles.count[self.assessed.static].any():
                return not_known("cycles reach the static strength, where the curve ends")
            if self.uncovered and not self.row_damage.any():
                return not_known("the curve does not cover these stresses; tension is positive")
            return None
        curve = self.check.curve
        meaning = {"offset": "log10 of median life over the curve's", "scatter": "s of log10 N"}
        wanted = " and ".join(f"{prefix}{key} ({meaning[key]})" for key in self.missing)
        kind = "is not known to be a median curve" if curve.kind == "unknown" else f"is a {curve.kind} curve"
        fault = kind if "offset" in self.missing else "gives no scatter"
        evidence = "for concrete, see 'Concrete curves against tests' in docs/validation.md"
        return not_known(f"'{curve.name}' {fault}; state {wanted}; {evidence}")

    @cached_property
    def miner(self) -> MinerNumber:
        """The Miner number on the check's own curve, with the damage-weighted scatter of Eq. 7."""
        if self.row_scatter is None or self.missing:
            raise FatigueError(self.statement())
        counted = self.row_damage > 0
        if counted.any():
            scatter = float(np.average(self.row_scatter[counted], weights=self.row_damage[counted]))
        else:
            known = self.row_scatter[np.isfinite(self.row_scatter)]
            scatter = self.settings.scatter or float(known.max(initial=0.0))
        return MinerNumber(self.offset + self.settings.shift, max(scatter, 1e-3), self.settings.distribution)
