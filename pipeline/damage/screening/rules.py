"""What rule sets have in common: the stresses that they judge and the verdicts that they give."""

import math
from dataclasses import dataclass
from typing import ClassVar

import numpy as np

from pipeline.arrays import Floats
from pipeline.curves.base import Curve
from pipeline.curves.parameters import Parameters


@dataclass(frozen=True)
class Verdict:
    """One criterion, met up to a utilisation of 1. A simplified one that fails asks for the Miner sum."""

    rule: str
    clause: str
    passed: bool
    utilisation: float
    note: str


@dataclass(frozen=True)
class Loading:
    """Stresses in MPa, tension positive, and their cycles in the reference period: none without a range."""

    low: Floats
    high: Floats
    count: Floats
    curve: Curve
    """The curve of the check."""
    damage: float
    """The check's Miner sum over the reference period."""
    limit: float

    @property
    def cycles(self) -> float:
        return float(self.count.sum())

    @property
    def compression(self) -> float:
        """The greatest compression, as a magnitude."""
        return greatest(-self.low)

    @property
    def tension(self) -> float:
        return greatest(self.high)

    @property
    def range(self) -> float:
        return greatest(self.high - self.low)

    @property
    def tension_ignored(self) -> str:
        """For the note of a rule on compression."""
        return f"; tension up to {self.tension:.4g} MPa is not judged" if self.tension else ""


class Rules(Parameters):
    """A set of criteria from one source; its fields are what it must know of the material."""

    name: ClassVar[str]
    title: ClassVar[str]
    factored: ClassVar[bool] = True
    """False for sources that judge service stresses, whatever the check's load factors are."""

    def judge(self, loading: Loading) -> list[Verdict]:
        raise NotImplementedError

    def verdict(self, criterion: str, clause: str, utilisation: float, note: str) -> Verdict:
        return Verdict(f"{self.name}: {criterion}", clause, bool(utilisation <= 1), float(utilisation), note)

    def stress_within(
        self, criterion: str, clause: str, stress: float, allowed: float, more: str = ""
    ) -> Verdict:
        utilisation = stress / allowed if allowed > 0 else math.inf if stress > 0 else 0.0
        return self.verdict(criterion, clause, utilisation, f"{stress:.4g} against {allowed:.4g} MPa{more}")

    def worst_within(
        self, criterion: str, clause: str, stress: Floats, allowed: Floats, more: str = ""
    ) -> Verdict:
        """The verdict on the cycle that uses most of what it is allowed."""
        if not (stress > 0).any():
            return self.verdict(criterion, clause, 0.0, f"no such stress{more}")
        with np.errstate(divide="ignore", invalid="ignore"):
            worst = int(np.where(stress > 0, stress / np.maximum(allowed, 0.0), 0.0).argmax())
        return self.stress_within(criterion, clause, stress[worst], allowed[worst], more)

    def few_cycles(self, criterion: str, clause: str, loading: Loading, most: int, *, reach: bool) -> Verdict:
        """`reach` says whether exactly `most` cycles still pass."""
        passed = loading.cycles <= most if reach else loading.cycles < most
        note = f"{loading.cycles:,.0f} cycles against {most:,}"
        return Verdict(f"{self.name}: {criterion}", clause, passed, loading.cycles / most, note)

    def static(self, clause: str, loading: Loading, compression: float, tension: float) -> Verdict:
        """The greater utilisation of the two static strengths."""
        stress, strength = np.array([loading.compression, loading.tension]), np.array([compression, tension])
        judged = np.where(strength < np.inf, stress, 0.0)
        return self.worst_within("static strength", clause, judged, strength)


def greatest(values: Floats) -> float:
    """The greatest value, or 0 if none is positive."""
    return float(values.max(initial=0.0)) + 0.0
