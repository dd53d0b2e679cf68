"""DNV-RP-C203, offshore steel structures.

N is the number of cycles to failure. Here range is max - min of a cycle in MPa. m is the slope, log a the
intercept and k the thickness exponent of the detail class. Thicknesses are in mm.
"""

import math
from collections.abc import Iterator
from dataclasses import replace
from typing import Literal, NamedTuple, Self

from pydantic import model_validator

from pipeline.curves.base import About
from pipeline.curves.branches import Branch, BranchCurve
from pipeline.curves.doubts import Use, assumed
from pipeline.curves.parameters import Size
from pipeline.errors import FatigueError
from pipeline.findings import Finding


class DetailClass(NamedTuple):
    """The first slope with its log a in air and with cathodic protection; log a of the slope 5; the
    thickness exponent; and log a in free corrosion, where the slope is 3."""

    m1: float
    air: float
    cathodic: float
    log_a2: float
    k: float
    corroding: float


EDITION_2016 = {
    "B1": DetailClass(4, 15.117, 14.917, 17.146, 0.00, 12.436),
    "B2": DetailClass(4, 14.885, 14.685, 16.856, 0.00, 12.262),
    "C": DetailClass(3, 12.592, 12.192, 16.320, 0.05, 12.115),
    "C1": DetailClass(3, 12.449, 12.049, 16.081, 0.10, 11.972),
    "C2": DetailClass(3, 12.301, 11.901, 15.835, 0.15, 11.824),
    "D": DetailClass(3, 12.164, 11.764, 15.606, 0.20, 11.687),
    "E": DetailClass(3, 12.010, 11.610, 15.350, 0.20, 11.533),
    "F": DetailClass(3, 11.855, 11.455, 15.091, 0.25, 11.378),
    "F1": DetailClass(3, 11.699, 11.299, 14.832, 0.25, 11.222),
    "F3": DetailClass(3, 11.546, 11.146, 14.576, 0.25, 11.068),
    "G": DetailClass(3, 11.398, 10.998, 14.330, 0.25, 10.921),
    "W1": DetailClass(3, 11.261, 10.861, 14.101, 0.25, 10.784),
    "W2": DetailClass(3, 11.107, 10.707, 13.845, 0.25, 10.630),
    "W3": DetailClass(3, 10.970, 10.570, 13.617, 0.25, 10.493),
    "T": DetailClass(3, 12.48, 12.18, 16.13, 0.25, 12.03),
}
EDITION_2024 = EDITION_2016 | {
    "B1": DetailClass(4, 15.117, 14.977, 17.222, 0.00, 12.436),
    "B2": DetailClass(4, 14.885, 14.745, 16.931, 0.00, 12.262),
    "C": DetailClass(3.5, 13.640, 13.431, 16.615, 0.05, 12.115),
    "C1": DetailClass(3.5, 13.473, 13.264, 16.377, 0.10, 11.972),
    "C2": DetailClass(3.5, 13.301, 13.091, 16.130, 0.15, 11.824),
}


class DnvC203(BranchCurve):
    """log N = log a - m log(range (thickness / t_ref)^k), with t_ref = 25 mm, or 16 mm for T
    The slope changes where the two lines cross.
    """

    about = About(
        name="dnv-c203",
        title="DNV-RP-C203, offshore steel",
        source="DNV-RP-C203, editions of 2016 and 2019",
        clause="2.4",
        material="steel",
        kind="characteristic",
        validity="Structural steel. No cut-off. A design fatigue factor is a Miner limit of 1 / factor.",
        evidence="Two secondary sources; one for curve T and thickness. The practice was not seen.",
        range_only=True,
    )

    detail: Literal["B1", "B2", "C", "C1", "C2", "D", "E", "F", "F1", "F3", "G", "W1", "W2", "W3", "T"]
    """The detail class."""
    environment: Literal["air", "cathodic", "free-corrosion"]
    """In air, or in seawater with or without cathodic protection."""
    thickness: Size | None = None
    """Plate thickness; a bare number is in mm. Without it, the reference thickness."""
    edition: Literal[2016, 2019, 2024] = 2016
    """2016 and 2019 have the same curves; 2024 changes B1 to C2."""

    @model_validator(mode="after")
    def _in_the_edition(self) -> Self:
        if self.edition == 2024 and self.detail == "T":
            raise FatigueError("curve T of 2024 is not known here; use edition 2016, or the curve power-law")
        return self

    @property
    def declared(self) -> About:
        if self.edition != 2024:
            return self.about
        inferred = self.detail in ("B1", "B2") and self.environment == "air"
        return replace(
            self.about,
            source="DNV-RP-C203, October 2024",
            evidence="One secondary source. The second slope of B1 and B2 in air is inferred from "
            "continuity, and the thickness exponents are those of 2016.",
            verified=not inferred and self._thickness_ratio == 1,
        )

    @property
    def _reference_thickness(self) -> int:
        return 16 if self.detail == "T" else 25

    @property
    def _thickness_ratio(self) -> float:
        return max((self.thickness or 0.0) / self._reference_thickness, 1.0)

    def branches(self) -> list[Branch]:
        row = (EDITION_2024 if self.edition == 2024 else EDITION_2016)[self.detail]
        if self.environment == "free-corrosion":
            k = 0.15 if self.detail in ("C", "C1") else row.k
            return [Branch(row.corroding, 3).divided(math.pow(self._thickness_ratio, k))]
        log_a1 = row.air if self.environment == "air" else row.cathodic
        knee = math.pow(10, (row.log_a2 - log_a1) / (5 - row.m1))
        factor = math.pow(self._thickness_ratio, row.k)
        return [Branch(log_a1, row.m1, knee).divided(factor), Branch(row.log_a2, 5).divided(factor)]

    def doubts(self, use: Use) -> Iterator[Finding]:
        yield from super().doubts(use)
        if not use.limit_stated:
            choice = "a design fatigue factor of 1, the least safe one"
            remedy = "Set design_fatigue_factor in [life], or the check's miner_limit to 1 / factor."
            yield assumed(self.name, choice, remedy)
        if self.thickness is None and EDITION_2016[self.detail].k:
            choice = f"a plate of at most {self._reference_thickness} mm; a thicker one has a shorter life"
            yield assumed(self.name, choice, "Set thickness.")
