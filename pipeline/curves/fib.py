"""Concrete in the Model Codes of 1990 and 2010.

N is the number of cycles to failure. Smax and Smin are the greatest and the least compression of a cycle, as
magnitudes divided by the design fatigue strength f_ck_fat / (gamma_m gamma_ed eta_c). tension is the peak
tensile stress, and its strength is f_ctk_min / (gamma_m gamma_ed), both in MPa.
"""

import math
from collections.abc import Iterator
from dataclasses import replace
from typing import Annotated, ClassVar

import numpy as np
from pydantic import Field

from pipeline.arrays import Floats
from pipeline.curves.ageing import HARDENING, Ageing
from pipeline.curves.base import About, Curve, Strengths
from pipeline.curves.doubts import Classes, Use
from pipeline.curves.levels import levels
from pipeline.curves.parameters import ConcreteStrength, Number, PartialFactor
from pipeline.findings import Finding
from pipeline.json_form import Json


class ModelCodeStrength(Curve):
    f_ck: ConcreteStrength
    """Characteristic compressive cylinder strength."""
    f_ctk: ConcreteStrength | None = None
    """Lower characteristic tensile strength. By default 0.7 of the mean that follows from f_ck."""
    gamma_m: PartialFactor = 1.5
    """Material factor, gamma_c,fat."""
    gamma_ed: PartialFactor = 1.1
    """Factor on the stress; 1 if the stress analysis is accurate."""
    gradient: Annotated[Number, Field(ge=0, le=1)] = 1.0
    """Compression up to 300 mm deep over that at the surface: eta_c = 1 / (1.5 - 0.5 gradient)."""


class ModelCode(Ageing, ModelCodeStrength):
    """The strengths include gamma_ed and eta_c, so that S = stress / strength is the code's design level."""

    brittleness: ClassVar[float]

    def _compression(self, s_max: Floats, s_min: Floats) -> Floats:
        raise NotImplementedError

    @property
    def f_ck_fat(self) -> float:
        return 0.85 * self.age_factor * self.f_ck * (1 - self.f_ck / self.brittleness)

    @property
    def f_ctk_min(self) -> float:
        f_ctm = 0.3 * math.pow(self.f_ck, 2 / 3) if self.f_ck <= 50 else 2.12 * math.log(1.8 + self.f_ck / 10)
        return self.f_ctk or 0.7 * f_ctm

    @property
    def strengths(self) -> Strengths:
        eta_c, factor = 1 / (1.5 - 0.5 * self.gradient), self.gamma_m * self.gamma_ed
        return Strengths(self.f_ck_fat / (factor * eta_c), self.f_ctk_min / factor)

    def derived(self) -> Json:
        return {"f_ck_fat": self.f_ck_fat, "f_ctk_min": self.f_ctk_min, **super().derived()}

    def doubts(self, use: Use) -> Iterator[Finding]:
        yield from super().doubts(use)
        yield from self.cement_doubts(self.name)

    def _formula(self, low: Floats, high: Floats) -> Floats:
        compression, tension = self.strengths
        s_max, s_min = levels(-low, -high, compression)
        in_compression = self._compression(s_max, np.minimum(s_min, 0.8))
        alternating = np.where(low < 0, 9 * (1 - s_max), np.inf)
        in_tension = np.where(high > -0.026 * low, 12 * (1 - high / tension), np.inf)
        return np.where(high > 0, np.minimum(alternating, in_tension), in_compression)


class Fib2010(ModelCode):
    """Y = (0.45 + 1.8 Smin) / (1 + 1.8 Smin - 0.3 Smin^2), with Smin at most 0.8
    log N = 8 (Smax - 1) / (Y - 1) up to 8,
    else 8 + 8 ln 10 / (Y - 1) (Y - Smin) log((Smax - Smin) / (Y - Smin))
    alternating: 9 (1 - Smax); with tension above 0.026 of the compression also 12 (1 - tension / strength)
    """

    about = About(
        name="fib-2010",
        title="fib Model Code 2010, concrete",
        source="fib Model Code 2010",
        clause="5.1.11 and 7.4.1",
        kind="design",
        validity="Concrete in compression, tension and alternating stress.",
        evidence="Compression is in two secondary sources; tension and the design factors are from memory.",
        verified=False,
    )
    brittleness = 400
    classes = Classes(12, 120)
    later_keys = ("high_strength_ageing",)

    high_strength_ageing: bool = True
    """Above f_cm = f_ck + 8 = 60 MPa, s is 0.20 for every cement (Table 5.1-9); false goes by the cement."""

    @property
    def _high_strength(self) -> bool:
        return self.f_ck + 8 > 60

    @property
    def hardening(self) -> float:
        return HARDENING["R"] if self.high_strength_ageing and self._high_strength else super().hardening

    def _earlier_values(self) -> Json:
        matters = self._high_strength and self.aged and self.cement != "R"
        return {"high_strength_ageing": False} if matters else {}

    def _compression(self, s_max: Floats, s_min: Floats) -> Floats:
        y = (0.45 + 1.8 * s_min) / (1 + 1.8 * s_min - 0.3 * s_min**2)
        first = 8 * (s_max - 1) / (y - 1)
        second = 8 + 8 * math.log(10) / (y - 1) * (y - s_min) * np.log10((s_max - s_min) / (y - s_min))
        return np.where(first <= 8, first, second)


class Fib1990(ModelCode):
    """log N1 = (12 + 16 Smin + 8 Smin^2) (1 - Smax) up to 6, with Smin at most 0.8,
    else log N2 = 0.2 log N1 (log N1 - 1), times (0.3 - 0.375 Smin) / (Smax - Smin) where that exceeds 1
    alternating: 9 (1 - Smax); with tension above 0.026 of the compression also 12 (1 - tension / strength)
    """

    about = replace(
        Fib2010.about,
        name="fib-1990",
        title="CEB-FIP Model Code 1990, concrete",
        source="CEB-FIP Model Code 1990",
        clause="2.1.7 and 6.7",
        evidence="From memory; no source was found.",
    )
    brittleness = 250
    classes = Classes(12, 80)

    def _compression(self, s_max: Floats, s_min: Floats) -> Floats:
        first = (12 + 16 * s_min + 8 * s_min**2) * (1 - s_max)
        small_range = np.maximum((0.3 - 0.375 * s_min) / (s_max - s_min), 1.0)
        return np.where(first <= 6, first, 0.2 * first * (first - 1) * small_range)
