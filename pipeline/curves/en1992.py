"""Eurocode 2, concrete in compression: the editions of 2004/2005 and 2023.

N is the number of cycles to failure. Smax and Smin are the greatest and the least compression of a cycle, as
magnitudes divided by the design fatigue strength f_cd_fat (MPa), and R = Smin / Smax. beta_cc is the gain in
strength with age.
"""

from collections.abc import Iterator
from typing import Annotated, ClassVar, Self

import numpy as np
from pydantic import Field, model_validator

from pipeline.arrays import Floats
from pipeline.curves.ageing import AgeFactor, Ageing
from pipeline.curves.base import About, Strengths
from pipeline.curves.doubts import Classes, Use
from pipeline.curves.levels import LevelCurve
from pipeline.curves.parameters import ConcreteStrength, Number, Parameters, PartialFactor
from pipeline.errors import FatigueError
from pipeline.findings import Finding
from pipeline.json_form import Json

Reduction = Annotated[Number, Field(gt=0, le=1)]
CLASSES_2004, CLASSES_2023 = Classes(12, 90), Classes(12, 100)


class EurocodeStrength(Parameters):
    f_ck: ConcreteStrength | None = None
    """Characteristic compressive cylinder strength; or give f_cd_fat."""
    f_cd_fat: ConcreteStrength | None = None
    """The design fatigue strength itself, with all its factors."""
    gamma_m: PartialFactor = 1.5
    """Material factor, gamma_C,fat."""

    @model_validator(mode="after")
    def _one_strength(self) -> Self:
        self.require_one("f_ck", "f_cd_fat")
        if self.f_cd_fat is not None:
            factors = tuple(key for key in type(self).model_fields if key != "f_cd_fat")
            self.refuse_changed(factors, "beside f_cd_fat, which includes every factor")
        return self

    def parameters(self) -> Json:
        """Beside f_cd_fat no factor is applied, so none is shown."""
        return super().parameters() if self.f_cd_fat is None else {"f_cd_fat": self.f_cd_fat}

    def _from_f_ck(self, f_ck: float) -> float:
        raise NotImplementedError

    @property
    def design_strength(self) -> float:
        return self.f_cd_fat or self._from_f_ck(self.f_ck or 0.0)


class Strength2004(Ageing, EurocodeStrength):
    alpha_cc: Reduction = 1.0
    """The long-term factor in f_cd = alpha_cc f_ck / gamma_m; 1 in EN 1992-1-1, and 0.85 in EN 1992-2."""
    k1: Reduction = 0.85
    """The factor k1 of Eq. 6.76."""

    def _from_f_ck(self, f_ck: float) -> float:
        return self.k1 * self.age_factor * (self.alpha_cc * f_ck / self.gamma_m) * (1 - f_ck / 250)


class Strength2023(EurocodeStrength):
    k_tc: Reduction | None = None
    """Needed with f_ck, because accounts of Eq. 10.5 differ: 0.85, or 1 to leave it out."""
    beta_cc: AgeFactor = 1.0
    """The factor for the age when cyclic loading starts."""

    @model_validator(mode="after")
    def _k_tc_stated(self) -> Self:
        if self.f_ck is not None and self.k_tc is None:
            raise FatigueError("k_tc is required with f_ck: 0.85, or 1 to leave it out. See Eq. 10.5")
        return self

    def _from_f_ck(self, f_ck: float) -> float:
        eta_cc = min(float(np.cbrt(40 / f_ck)), 1.0)
        return self.beta_cc * f_ck / self.gamma_m * (self.k_tc or 1.0) * min(0.85 * eta_cc, 0.8)


def compression_log_n(s_max: Floats, s_min: Floats) -> Floats:
    """Eq. 6.106 of EN 1992-2, which is Eq. E.8 of the 2023 edition."""
    return 14 * (1 - s_max) / np.sqrt(1 - s_min / s_max)


class EurocodeConcrete(LevelCurve, EurocodeStrength):
    @property
    def strengths(self) -> Strengths:
        return Strengths(compression=self.design_strength)

    def derived(self) -> Json:
        return {"f_cd_fat": self.design_strength}

    def _at(self, s_max: Floats, s_min: Floats) -> Floats:
        return compression_log_n(s_max, s_min)


class En1992(EurocodeConcrete, Strength2004):
    """log N = 14 (1 - Smax) / sqrt(1 - R), with f_cd_fat = k1 beta_cc f_cd (1 - f_ck / 250)"""

    about = About(
        name="en1992-2",
        title="EN 1992-2:2005, concrete in compression",
        source="EN 1992-2:2005 with AC:2008; EN 1992-1-1:2004",
        clause="Eqs. 6.105 to 6.109 and 6.76",
        kind="design",
        validity="Concrete in compression. Tension counts as zero stress and needs its own check.",
        evidence="Secondary sources: the curve in one, the strength in four. The standard was not seen.",
        screening="en1992",
    )
    classes = CLASSES_2004
    earlier_defaults: ClassVar[Json] = {"alpha_cc": 1.0}

    alpha_cc: Reduction = 0.85
    """The long-term factor in f_cd = alpha_cc f_ck / gamma_m; some national annexes set 1."""

    def _earlier_values(self) -> Json:
        return self.earlier_defaults if self.f_cd_fat is None else {}

    def doubts(self, use: Use) -> Iterator[Finding]:
        yield from super().doubts(use)
        yield from self.cement_doubts(self.name)


class En1992Of2023(EurocodeConcrete, Strength2023):
    """log N = 14 (1 - Smax) / sqrt(1 - R), with f_cd_fat = beta_cc k_tc eta_cc,fat f_ck / gamma_m
    eta_cc,fat = min(0.85 eta_cc, 0.8),  eta_cc = min((40 / f_ck)^(1/3), 1)
    """

    about = About(
        name="en1992-2023",
        title="EN 1992-1-1:2023, concrete in compression",
        source="EN 1992-1-1:2023",
        clause="Eqs. 10.5, E.7 and E.8",
        kind="design",
        validity=En1992.about.validity,
        evidence="Three secondary sources, which differ on k_tc. The standard was not seen.",
        screening="en1992-2023",
    )
    classes = CLASSES_2023
