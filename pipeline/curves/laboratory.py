"""Fits to the tests at TNO, Delft and Ghent, at mean strength: Siemes (1988), Part I, 1.3.

N is the number of cycles to failure. Smax and Smin are the greatest and the least compression of a cycle, as
magnitudes divided by f_cm, and R = Smin / Smax; a and b are those of the test series. min and max are the
stresses of a cycle in MPa, tension positive. f_cm, f_ctm and f_r are the mean compressive, axial tensile and
flexural strengths in MPa.
"""

from dataclasses import replace
from typing import Literal, Self

import numpy as np
from pydantic import model_validator

from pipeline.arrays import Floats, Mask
from pipeline.curves.base import About, Strengths
from pipeline.curves.doubts import ORDINARY
from pipeline.curves.levels import LevelCurve
from pipeline.curves.parameters import ConcreteStrength, Environment, Parameters
from pipeline.curves.tested import FromTests
from pipeline.curves.tno import SIEMES

TNO_SERIES = {
    "B45-wet": (14.2, 1.6),
    "B45-wet-6-months": (21.3, 0.5),
    "B30-wet": (13.2, 1.9),
    "B45-dry": (17.0, 2.0),
}


class MeanStrength(Parameters):
    """The mean compressive strength, for curves that were fitted to tests."""

    f_cm: ConcreteStrength | None = None
    """Mean compressive strength; or give f_ck."""
    f_ck: ConcreteStrength | None = None
    """Characteristic compressive strength: f_cm = f_ck + 8 MPa, as in Eurocode 2."""

    @model_validator(mode="after")
    def _one_strength(self) -> Self:
        self.require_one("f_cm", "f_ck")
        return self

    @property
    def mean_strength(self) -> float:
        return self.f_cm or (self.f_ck or 0.0) + 8


class LaboratoryFit(FromTests, MeanStrength):
    classes = ORDINARY


class TnoTests(LevelCurve, LaboratoryFit):
    """log N = b - a log Smax / sqrt(1 - R)"""

    about = About(
        name="tno-tests",
        title="Fits to the TNO compression tests",
        source=SIEMES,
        clause="Part I, 1.3",
        kind="median",
        validity="Plain gravel concrete in compression.",
        evidence="Read from the paper, which gives no worked value.",
    )

    series: Literal["B45-wet", "B45-wet-6-months", "B30-wet", "B45-dry"]
    """The test series: grade and curing, 28 days old unless stated."""

    @property
    def strengths(self) -> Strengths:
        return Strengths(compression=self.mean_strength)

    def _at(self, s_max: Floats, s_min: Floats) -> Floats:
        a, b = TNO_SERIES[self.series]
        return b - a * np.log10(s_max) / np.sqrt(1 - s_min / s_max)


class DelftTests(LaboratoryFit):
    """tension:      log N = 14.81 (dry) or 13.92 (wet) - 14.52 max / f_ctm + 2.79 min / f_ctm
    alternating:  log N = 8.94 - 7.68 max / f_ctm + 0.37 min / f_cm, or 1.58 (-min / f_cm)^-3.14 if lower
    compression:  log N = 2.00 (-min / f_cm)^-3.14
    """

    about = replace(
        TnoTests.about,
        name="delft-tests",
        title="Fits to the Delft tension and alternating tests",
        validity="Plain B45 concrete under axial load. Compression was tested from zero stress only.",
        evidence="The printed exponent's sign and one strength are corrected; no worked value checks that.",
        verified=False,
    )

    f_ctm: ConcreteStrength
    """Mean axial tensile strength."""
    environment: Environment = "water"
    """Dry (air) or wet (water) concrete; it matters in pure tension."""

    @property
    def strengths(self) -> Strengths:
        return Strengths(self.mean_strength, self.f_ctm)

    def _formula(self, low: Floats, high: Floats) -> Floats:
        intercept = 14.81 if self.environment == "air" else 13.92
        tension = intercept - 14.52 * high / self.f_ctm + 2.79 * low / self.f_ctm
        cracking = 8.94 - 7.68 * high / self.f_ctm + 0.37 * low / self.mean_strength
        crushing = (-low / self.mean_strength) ** -3.14
        return np.select([low >= 0, high > 0], [tension, np.minimum(cracking, 1.58 * crushing)], 2 * crushing)

    def _outside(self, low: Floats, high: Floats) -> Mask | None:
        return high < 0


class GhentTests(LaboratoryFit):
    """tension:      log N = 14.61 - 13.78 max / f_r + 2.24 min / f_r
    alternating:  log N = 9.91 - 7.45 max / f_r + 1.93 min / f_cm
    """

    about = replace(
        TnoTests.about,
        name="ghent-tests",
        title="Fits to the Ghent flexure tests",
        validity="Plain concrete in flexure that fails in tension; not cycles that stay in compression.",
    )

    f_r: ConcreteStrength
    """Mean flexural tensile strength."""

    @property
    def strengths(self) -> Strengths:
        return Strengths(self.mean_strength, self.f_r)

    def _formula(self, low: Floats, high: Floats) -> Floats:
        tension = 14.61 - 13.78 * high / self.f_r + 2.24 * low / self.f_r
        alternating = 9.91 - 7.45 * high / self.f_r + 1.93 * low / self.mean_strength
        return np.select([low >= 0, high > 0], [tension, alternating], np.inf)

    def _outside(self, low: Floats, high: Floats) -> Mask | None:
        return high <= 0
