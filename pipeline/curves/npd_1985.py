"""The NPD Regulations of 1985, as reviewed by Siemes (1988), Part I, 2.4.

N is the number of cycles to failure. Smax and Smin are the greatest and the least stress of a cycle, as
magnitudes divided by f_ck / gamma_m, or in tension by f_ctk / gamma_m, and R = Smin / Smax.
"""

import math
from collections.abc import Iterator
from typing import Annotated

from pydantic import Field

from pipeline.arrays import Floats
from pipeline.curves.base import About, Strengths
from pipeline.curves.doubts import ORDINARY, Use, assumed
from pipeline.curves.levels import LevelCurve
from pipeline.curves.parameters import ConcreteStrength, Number, PartialFactor
from pipeline.curves.tno import SIEMES
from pipeline.findings import Finding


class Npd1985(LevelCurve):
    """log N = (1 - Smax) / (0.08 (1 - R)) - log cycle_factor"""

    about = About(
        name="npd-1985",
        title="NPD Regulations 1985, concrete",
        source=f"Norwegian Petroleum Directorate (1985), in {SIEMES}",
        clause="Part I, 2.4",
        kind="characteristic",
        validity="Concrete in compression, or in tension if f_ctk is given; no reversal.",
        evidence="The review gives a reduced strength, here solved for N; no worked value checks that.",
        verified=False,
    )
    classes = ORDINARY

    f_ck: ConcreteStrength
    """Characteristic compressive strength."""
    f_ctk: ConcreteStrength | None = None
    """Characteristic tensile strength."""
    gamma_m: PartialFactor = 1.0
    """Material factor."""
    cycle_factor: Annotated[Number, Field(ge=1, le=10)] = 1.0
    """Multiplies the number of cycles: 1 to 10, by importance and access for inspection."""

    @property
    def strengths(self) -> Strengths:
        return Strengths(self.f_ck / self.gamma_m, (self.f_ctk or math.inf) / self.gamma_m)

    def _at(self, s_max: Floats, s_min: Floats) -> Floats:
        return (1 - s_max) / (0.08 * (1 - s_min / s_max)) - math.log10(self.cycle_factor)

    def doubts(self, use: Use) -> Iterator[Finding]:
        yield from super().doubts(use)
        if self.left_open("cycle_factor"):
            choice = "cycle_factor = 1, the least safe of the 1 to 10 that its source allows"
            yield assumed(self.name, choice, "Set cycle_factor by the member's importance and its access.")
