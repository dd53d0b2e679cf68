"""Aas-Jakobsen (1970), as given by Hawkins and Shah (1982), Eq. 1.

N is the number of cycles to failure. Smax and Smin are the greatest and the least stress of a cycle, as
magnitudes divided by the strength over gamma_m, and R = Smin / Smax.
"""

import math
from dataclasses import replace
from typing import Self

from pydantic import model_validator

from pipeline.arrays import Floats
from pipeline.curves.base import About, Strengths
from pipeline.curves.doubts import ORDINARY
from pipeline.curves.levels import LevelCurve
from pipeline.curves.parameters import ConcreteStrength, PartialFactor
from pipeline.curves.tested import FromTests


class AasJakobsen(LevelCurve, FromTests):
    """Smax = 1 - 0.0685 (1 - R) log N"""

    about = About(
        name="aas-jakobsen",
        title="Aas-Jakobsen 1970, the curve behind ACI 215",
        source="Hawkins and Shah (1982), IABSE Reports 37",
        clause="Eq. 1",
        kind="median",
        validity="Plain concrete in air; compression, or tension if f_ct is given; no reversal.",
        evidence="Read from the paper; gives its half of the static strength at 1e7 cycles.",
        screening="aci-215",
    )
    classes = ORDINARY
    tested_at = "5 to 10 Hz"

    f_ck: ConcreteStrength | None = None
    """Characteristic compressive strength; or give f_cm."""
    f_cm: ConcreteStrength | None = None
    """Mean compressive strength, which makes this a median curve."""
    f_ct: ConcreteStrength | None = None
    """Tensile or flexural strength, characteristic or mean like the compressive one."""
    gamma_m: PartialFactor = 1.0
    """Material factor; the source has none."""

    @model_validator(mode="after")
    def _one_strength(self) -> Self:
        self.require_one("f_ck", "f_cm")
        return self

    @property
    def declared(self) -> About:
        if self.f_cm:
            return replace(self.about, screening="worst-cycle")
        return replace(self.about, kind="characteristic")

    @property
    def strengths(self) -> Strengths:
        compression, tension = self.f_ck or self.f_cm or math.inf, self.f_ct or math.inf
        return Strengths(compression / self.gamma_m, tension / self.gamma_m)

    def _at(self, s_max: Floats, s_min: Floats) -> Floats:
        return (1 - s_max) / (0.0685 * (1 - s_min / s_max))
