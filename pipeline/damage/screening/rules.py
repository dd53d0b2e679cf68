"""What rule sets have in common: the stresses that they judge and the verdicts that they give."""

import math
from dataclasses import dataclass, replace
from typing import ClassVar

import numpy as np

from pipeline.arrays import Floats
from pipeline.curves.base import Curve
from pipeline.curves.parameters import Parameters
from pipeline.damage.load_factors import LoadFactors

STATIC = "static strength"


@dataclass(frozen=True)
class Verdict:
    """One criterion, met up to a utilisation of 1. A simplified one that fails asks for the Miner sum."""

    rule: str
    clause: str
    passed: bool
    utilisation: float
    note: str

    def noting(self, more: str) -> "Verdict":
        return replace(self, note=f"{self.note}; {more}") if more else self


@dataclass(frozen=True)
class Loading:
    """Stresses in MPa, tension positive, and their cycles in the reference period: none without a range."""

    low: Floats
    high: Floats
    count: Floats
    curve: Curve
    """The curve of the check."""
    damage: float
    """The Miner sum over the reference period: the check's, or that of a procedure with its own factors."""
    limit: float
    factors: LoadFactors
    """Those that the stresses carry."""
    shift: Floats
    """What the frequency correction adds to each cycle's log N."""
    estimated: bool = False
    """Whether `damage` was carried over from the check's own factors by a condensed spectrum."""

    @property
    def code_limit(self) -> float:
        """The limit for a clause that demands a sum of at most 1. A check can only tighten it."""
        return min(self.limit, 1.0)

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

    corrected: ClassVar[bool] = False
    """True for sources that demand their curve's frequency correction, even if the check turns it off."""

    def factors(self, given: LoadFactors) -> LoadFactors:
        """The load factors of these rules, under a check that has `given`."""
        return given if self.factored else LoadFactors()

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

    @staticmethod
    def up_to(most: float, loading: Loading, verdict: Verdict) -> Verdict:
        """A verdict that holds for at most so many cycles. With more, it is not met whatever the stress."""
        if loading.cycles <= most:
            return verdict
        note = f"not applicable: {loading.cycles:,.0f} cycles against {most:,.0f}; {verdict.note}"
        utilisation = max(verdict.utilisation, loading.cycles / most)
        return replace(verdict, passed=False, utilisation=utilisation, note=note)

    def static(self, clause: str, loading: Loading, compression: float, tension: float) -> Verdict:
        """The greater utilisation of the two static strengths."""
        stress, strength = np.array([loading.compression, loading.tension]), np.array([compression, tension])
        judged = np.where(strength < np.inf, stress, 0.0)
        return self.worst_within(STATIC, clause, judged, strength)


def greatest(values: Floats) -> float:
    """The greatest value, or 0 if none is positive."""
    return float(values.max(initial=0.0)) + 0.0
