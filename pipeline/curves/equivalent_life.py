"""Curves in the equivalent life EN = N^(1 - R): the user's own, and those of Sohel et al. (2022).

N is the number of cycles to failure. S is the peak stress of a cycle divided by the static strength, and R is
its least stress divided by the peak, all as magnitudes. EN is the life that the same S would have at R = 0.
"""

import math
from collections.abc import Iterator
from dataclasses import replace
from typing import Annotated, Literal

import numpy as np
from pydantic import Field, field_validator

from pipeline.arrays import Floats
from pipeline.curves.base import About, Kind, Strengths
from pipeline.curves.doubts import Use, assumed
from pipeline.curves.level_scatter import LevelScatter
from pipeline.curves.levels import LevelCurve
from pipeline.curves.parameters import ConcreteStrength, Number, Positive, Strength
from pipeline.curves.tested import FromTests
from pipeline.curves.user import own_curve
from pipeline.errors import FatigueError
from pipeline.findings import Finding
from pipeline.json_form import Json

FLEXURE = "Plain concrete of 25 to 60 MPa in flexural tension, no reversal; tested at S = 0.6 to 0.95."
ONE_SIGN = "Cycles that keep their sign, on the side named by loading."


class EquivalentLife(LevelCurve):
    def _log_en(self, level: Floats) -> Floats:
        raise NotImplementedError

    def _at(self, s_max: Floats, s_min: Floats) -> Floats:
        return self._log_en(s_max) / (1 - s_min / s_max)


def _scatter_of_log_n(of_log_en: float | Floats, low: Floats, high: Floats) -> Floats:
    ratio = np.where(low > 0, low / high, np.where(high < 0, high / low, 0.0))
    return np.where(ratio < 1, of_log_en / (1 - ratio), of_log_en)


class Fitted(LevelScatter, EquivalentLife):
    strength: Strength
    """The static strength that S is relative to, as a magnitude."""
    loading: Literal["either", "compression", "tension"] = "either"
    """The side that the strength holds for."""

    @property
    def strengths(self) -> Strengths:
        design = self.strength / self.gamma_m
        compression = math.inf if self.loading == "tension" else design
        return Strengths(compression, tension=math.inf if self.loading == "compression" else design)

    def _level(self, low: Floats, high: Floats) -> Floats:
        compression, tension = self.strengths
        return np.asarray(np.maximum(-low / compression, high / tension) / self.gamma_m)

    def _scatter(self, low: Floats, high: Floats) -> Floats | None:
        of_log_en = super()._scatter(low, high)
        return None if of_log_en is None else _scatter_of_log_n(of_log_en, low, high)

    def doubts(self, use: Use) -> Iterator[Finding]:
        yield from super().doubts(use)
        if self.left_open("loading") and self.material == "concrete":
            choice = "one strength in tension and compression, unlike concrete"
            yield assumed(self.name, choice, "Set loading to the side that the strength holds for.")


class SingleLog(Fitted):
    """S = a - b log EN, with S = peak / strength and EN = N^(1 - R)"""

    about = own_curve("single-log", "Your own single-log curve in the peak stress", ONE_SIGN, "concrete")
    logarithmic = False

    a: Positive
    """S at EN = 1."""
    b: Positive
    """The fall of S for each tenfold of EN."""

    def _log_en(self, level: Floats) -> Floats:
        return (self.a - level) / self.b


class Power(Fitted):
    """EN S^m = c, with S = peak / strength and EN = N^(1 - R)"""

    about = own_curve("power", "Your own double-log curve in the peak stress", ONE_SIGN, "concrete")

    m: Positive
    """The exponent of S."""
    c: Positive
    """EN at S = 1."""

    def _log_en(self, level: Floats) -> Floats:
        return math.log10(self.c) - self.m * np.log10(level)


class Sohel(EquivalentLife, FromTests):
    tested_at = "1 to 20 Hz, and finds no effect within that range"

    f_r: ConcreteStrength
    """Mean flexural tensile strength (modulus of rupture)."""
    failure_probability: Annotated[Number, Field(gt=0, lt=1)] | None = None
    """Shifts the life to this Weibull probability; without it, the regression line."""
    fitted_ratio: Number = 0.0
    """Which of the paper's two fits, R = 0 or 0.1, is converted to each cycle's R."""

    @field_validator("fitted_ratio")
    @classmethod
    def _fitted_by_the_paper(cls, ratio: float) -> float:
        if ratio not in (0, 0.1):
            raise FatigueError(f"the paper has fits at 0 and 0.1, not {ratio:g}")
        return ratio

    def _fitted_log_n(self, level: Floats) -> Floats:
        """The regression line at `fitted_ratio`."""
        raise NotImplementedError

    @property
    def alpha(self) -> float:
        """The Weibull shape of Table 3."""
        return 1.126 if self.fitted_ratio else 1.325

    @property
    def declared(self) -> About:
        probability = self.failure_probability or 0.5
        kind: Kind = "median" if probability == 0.5 else "characteristic" if probability < 0.5 else "unknown"
        return replace(self.about, kind=kind)

    @property
    def strengths(self) -> Strengths:
        return Strengths(tension=self.f_r)

    def derived(self) -> Json:
        return {**super().derived(), "weibull_shape": self.alpha}

    def _log_en(self, level: Floats) -> Floats:
        log_n = self._fitted_log_n(level)
        if self.failure_probability is not None:  # Eqs. 9 and 10
            log_n += (0.5772 + math.log(-math.log1p(-self.failure_probability))) / self.alpha / math.log(10)
        return (1 - self.fitted_ratio) * log_n

    def _scatter(self, low: Floats, high: Floats) -> Floats | None:
        of_ln_n = math.pi / (self.alpha * math.sqrt(6))  # Eq. 8
        return _scatter_of_log_n((1 - self.fitted_ratio) * of_ln_n / math.log(10), low, high)


class SohelSingleLog(Sohel):
    """S = 1.0367 - 0.0758 log N at R = 0, or 0.0682 at R = 0.1; N^(1 - R) is the same at every R"""

    about = About(
        name="sohel-single-log",
        title="Plain concrete in flexure, single-log fit to 465 tests",
        source="Sohel et al. (2022), Materiales de Construcción 72(347), e291",
        clause="Eqs. 1 and 2, Table 1",
        kind="median",
        validity=FLEXURE,
        evidence="Reproduces Table 6. The Weibull shape is the one that the paper fits to its power form.",
    )

    def _fitted_log_n(self, level: Floats) -> Floats:
        return (1.0367 - level) / (0.0682 if self.fitted_ratio else 0.0758)


class SohelPower(Sohel):
    """N S^16.382 = 42.20 at R = 0, or N S^18.0202 = 63.96 at R = 0.1; N^(1 - R) is the same at every R"""

    about = replace(
        SohelSingleLog.about,
        name="sohel-power",
        title="Plain concrete in flexure, power fit to 465 tests",
        clause="Eqs. 2, 3, 9 and 10, Tables 2 and 3",
        evidence="Reproduces Tables 3 and 7 to 9.",
    )

    def _fitted_log_n(self, level: Floats) -> Floats:
        m, c = (18.0202, 63.96) if self.fitted_ratio else (16.382, 42.20)
        return math.log10(c) - m * np.log10(level)
