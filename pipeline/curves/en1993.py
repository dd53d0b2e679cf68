"""EN 1993-1-9, structural steel: the editions of 2005 and 2025.

N is the number of cycles to failure. Here range is max - min of a cycle in MPa, and category is the range
that lasts 2e6 cycles. m1 and m2 are the slopes above and below the knee.
"""

import math
from collections.abc import Iterator
from dataclasses import replace
from typing import Literal, Self

import numpy as np
from pydantic import model_validator

from pipeline.arrays import Floats, Mask
from pipeline.curves.base import About
from pipeline.curves.branches import Branch, BranchCurve, joined
from pipeline.curves.doubts import Use
from pipeline.curves.parameters import PartialFactor, Size, Strength
from pipeline.errors import FatigueError
from pipeline.findings import Code, Finding

CATEGORIES = (160, 140, 125, 112, 100, 90, 80, 71, 63, 56, 50, 45, 40, 36)
SHEAR_CATEGORIES = (100, 80)
CUT_OFF = 1e8
MILDEST_STEEL = 235.0
"""The yield strength of S235 in MPa."""


class Category(BranchCurve):
    category: Strength
    """The detail category: the range at 2e6 cycles."""
    gamma_m: PartialFactor = 1.35
    """gamma_Mf for low or high consequence: 1 or 1.15 if damage tolerant, 1.15 or 1.35 for safe life."""


class En1993(Category):
    """N = 2e6 (category / (gamma_m range))^3 to 5e6 cycles, then slope 5 to the cut-off at 1e8
    shear: slope 5 to the cut-off
    """

    about = About(
        name="en1993-1-9",
        title="EN 1993-1-9:2005, structural steel",
        source="EN 1993-1-9:2005",
        clause="7.1 and 7.2",
        material="steel",
        kind="design",
        validity="Nominal ranges up to 1.5 f_y, or 1.5 f_y / sqrt(3) in shear.",
        evidence="Two secondary sources. The standard was not seen.",
        range_only=True,
    )

    shear: bool = False
    """The stress is a shear stress; the category is 100 or 80."""
    thickness: Size | None = None
    """Of a transverse butt weld: above 25 mm the category is multiplied by (25 / thickness)^0.2."""
    stress_relieved: bool = False
    """An unwelded or stress-relieved detail: the compressive part of a range counts 60 %."""
    f_y: Strength | None = None
    """Yield strength. With it, ranges beyond the curve's validity are reported."""

    @model_validator(mode="after")
    def _listed(self) -> Self:
        allowed = SHEAR_CATEGORIES if self.shear else CATEGORIES
        if self.category not in allowed:
            raise FatigueError(f"category: choose from {', '.join(map(str, allowed))}, not {self.category:g}")
        if self.shear:
            self.refuse_changed(("thickness", "stress_relieved"), "in shear")
        return self

    @property
    def declared(self) -> About:
        return replace(self.about, range_only=not self.stress_relieved)

    def branches(self) -> list[Branch]:
        strength = self.category * math.pow(25 / max(self.thickness or 0, 25), 0.2) / self.gamma_m
        if self.shear:
            return joined(strength, 2e6, [5], [CUT_OFF])
        return joined(strength, 2e6, [3, 5], [5e6, CUT_OFF])

    def _range(self, low: Floats, high: Floats) -> Floats:
        if not self.stress_relieved:
            return high - low
        return np.maximum(high, 0.6 * high) - np.maximum(low, 0.6 * low)

    def _outside(self, low: Floats, high: Floats) -> Mask | None:
        return None if self.f_y is None else high - low > 1.5 * self.f_y / self._shear_factor

    @property
    def _shear_factor(self) -> float:
        return math.sqrt(3) if self.shear else 1.0

    def doubts(self, use: Use) -> Iterator[Finding]:
        yield from super().doubts(use)
        if self.f_y is None and use.largest_range > (most := 1.5 * MILDEST_STEEL / self._shear_factor):
            fact = f"ranges pass {most:.0f} MPa, where curve {self.name} ends for S235, and f_y is not given"
            yield Finding.of(Code.OUTSIDE_VALIDITY, fact, "Set f_y, so that each cycle is held against it.")


class En1993Of2025(Category):
    """N = 2e6 (category / (gamma_m range))^m1 to the knee, then slope m2 to the cut-off at 1e8"""

    about = replace(
        En1993.about,
        name="en1993-1-9-2025",
        title="EN 1993-1-9:2025, structural steel",
        source="EN 1993-1-9:2025",
        clause="Section 8",
        validity="Nominal normal stress ranges.",
        evidence="One secondary source, with the partial factors of 2005. The standard was not seen.",
    )

    detail: Literal["light-notch", "sharp-notch", "welded", "lattice-joint"]
    """An unwelded detail by its notch, a welded one, or a joint of hollow sections."""

    def branches(self) -> list[Branch]:
        m1, knee, m2 = {
            "light-notch": (5, 2e6, 9),
            "sharp-notch": (3, 2e6, 5),
            "welded": (3, 5e6 if self.category >= 71 else 1e7, 5),
            "lattice-joint": (5, 1e7, 9),
        }[self.detail]
        return joined(self.category / self.gamma_m, 2e6, [m1, m2], [knee, CUT_OFF])
