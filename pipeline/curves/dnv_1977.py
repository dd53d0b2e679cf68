"""The DNV Rules of 1977, as reviewed by Siemes (1988), Part I, 2.3.

N is the number of cycles to failure. Smax and Smin are the greatest and the least compression of a cycle, as
magnitudes divided by the design strength f_d (MPa). C is set by the environment.
"""

from typing import Annotated

from pydantic import Field

from pipeline.arrays import Floats
from pipeline.curves.base import About, Strengths
from pipeline.curves.doubts import ORDINARY
from pipeline.curves.levels import LevelCurve
from pipeline.curves.parameters import ConcreteStrength, Environment, Number, Parameters, PartialFactor
from pipeline.curves.tno import SIEMES


class Dnv1977Strength(Parameters):
    f_ck: ConcreteStrength
    """Characteristic compressive cylinder strength."""
    gamma_m: PartialFactor = 1.25
    """Material factor."""
    alpha: Annotated[Number, Field(ge=1, le=1.26)] = 1.0
    """From 1 in pure compression to 1.26 in pure flexure."""
    environment: Environment = "water"
    """Under water (C = 10) or above it (C = 12.5)."""

    @property
    def f_d(self) -> float:
        return self.alpha * self.f_ck / self.gamma_m

    @property
    def c(self) -> float:
        return 10.0 if self.environment == "water" else 12.5


class Dnv1977(LevelCurve, Dnv1977Strength):
    """log N = C (1 - Smax) / (1 - Smin), with the strength alpha f_ck / gamma_m"""

    about = About(
        name="dnv-1977",
        title="DNV Rules 1977, concrete in compression",
        source=f"DNV Rules for offshore structures (1977), in {SIEMES}",
        clause="Part I, 2.3",
        kind="design",
        validity="Concrete in compression. No fatigue limit: the smallest cycle has log N = C.",
        evidence="Read from the review; the rules themselves were not seen.",
        miner_limit=0.2,
        screening="dnv-1977",
    )
    counting = "tno"
    classes = ORDINARY

    @property
    def strengths(self) -> Strengths:
        return Strengths(compression=self.f_d)

    def _at(self, s_max: Floats, s_min: Floats) -> Floats:
        return self.c * (1 - s_max) / (1 - s_min)
