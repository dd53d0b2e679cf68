"""The curves of the TNO procedure: Siemes (1988), HERON 33(3), Part II, 4.1.

N is the number of cycles to failure. Smax and Smin are the greatest and the least compression of a cycle, as
magnitudes divided by the design strength f'dv, and R = Smin / Smax. tension is the peak tensile stress and
fdv the design tensile strength, in MPa. For bars, min and max are the stresses of a cycle in MPa, tension
positive, and d is the range from zero stress that lasts 1e6 cycles.
"""

import math
from typing import Literal

import numpy as np

from pipeline.arrays import Floats
from pipeline.curves.base import About, Curve, Strengths
from pipeline.curves.doubts import ORDINARY
from pipeline.curves.parameters import ConcreteStrength, Parameters, PartialFactor
from pipeline.json_form import Json
from pipeline.kernels.compiler import kernel

SIEMES = "Siemes (1988), Fatigue evaluation of concrete structures, HERON 33(3)"
FATIGUE_LIMIT = 0.25
"""The share of the design strength below which a peak does no damage."""
FREQUENCY_EXPONENT = 0.65
"""log N(f) = log N(1 Hz) + 0.65 log f."""


class TnoStrength(Parameters):
    f_ck: ConcreteStrength
    """Characteristic compressive strength at the age considered."""
    gamma_m: PartialFactor = 1.25
    """Material factor."""
    large_normal_force: bool = False
    """Flexure with a large normal compressive force: the strength is multiplied by 0.85."""

    @property
    def f_kv(self) -> float:
        return self.f_ck if self.f_ck <= 30 else 30 + (self.f_ck - 30) / 2

    @property
    def design_strengths(self) -> Strengths:
        """f'dv and fdv."""
        compression = (0.85 if self.large_normal_force else 1.0) * self.f_kv / self.gamma_m
        return Strengths(compression, 0.6 + compression / 25)


class Tno(Curve, TnoStrength):
    """compression:  log N = 10 (1 - Smax) / sqrt(1 - R)
    tension:      log N = 15 (1 - tension / fdv)
    alternating:  log N = 10 (1 - tension / fdv), or compression at R = 0 if that is lower
    A peak below 0.25 of its design strength does no damage.
    """

    about = About(
        name="tno",
        title="TNO procedure, concrete in compression and tension",
        source=SIEMES,
        clause="Part II, 4.1",
        kind="design",
        validity="Gravel concrete; compression, tension and alternating stress.",
        evidence="Read from the paper; reproduces its two worked viaducts.",
        frequency_exponent=FREQUENCY_EXPONENT,
        screening="tno",
    )
    counting = "tno"
    classes = ORDINARY

    @property
    def strengths(self) -> Strengths:
        return self.design_strengths

    def derived(self) -> Json:
        return {"f_kv": self.f_kv, **super().derived()}

    def _formula(self, low: Floats, high: Floats) -> Floats:
        log_n = np.empty_like(low)
        _concrete(log_n, low, high, *self.strengths)
        return log_n


@kernel
def _concrete(log_n: Floats, low: Floats, high: Floats, f_compression: float, f_tension: float) -> None:
    for i in range(len(log_n)):
        compression, tension = -low[i], high[i]
        ratio = max(-tension, 0.0) / compression
        in_compression = 10 * (1 - compression / f_compression) / math.sqrt(1 - ratio)
        in_tension = (10 if compression > 0 else 15) * (1 - tension / f_tension)
        log_n[i] = min(
            in_compression if compression >= FATIGUE_LIMIT * f_compression else np.inf,
            in_tension if tension >= FATIGUE_LIMIT * f_tension else np.inf,
        )


class TnoSteel(Parameters):
    steel: Literal["HW", "HK"] = "HK"
    """FeB 500 hot-rolled (HW) or cold-worked (HK)."""
    detail: Literal["straight", "hook", "butt-weld", "cross-weld"] = "straight"
    """The bar's shape or weld; butt-weld is a flash butt weld."""


class TnoBars(Curve, TnoSteel):
    """log N = 6 (f - max) / (f - d - min (1 - d / f)), with f = 500 MPa"""

    about = About(
        name="tno-bars",
        title="TNO procedure, reinforcing bars",
        source=SIEMES,
        clause="Part II, 4.1",
        material="steel",
        kind="characteristic",
        validity="FeB 500 bars; hooks with a radius above 10 diameters. No fatigue limit.",
        evidence="The printed formula mixes units; this is its one sound reading. No worked value checks it.",
        verified=False,
        screening="tno-bars",
    )

    @property
    def strengths(self) -> Strengths:
        return Strengths(500.0, 500.0)

    @property
    def d(self) -> float:
        factor = {"straight": 1.0, "hook": 0.55, "butt-weld": 0.75, "cross-weld": 0.70}[self.detail]
        return factor * {"HW": 220, "HK": 190}[self.steel]

    def derived(self) -> Json:
        return {"d": self.d, **super().derived()}

    def _formula(self, low: Floats, high: Floats) -> Floats:
        f, d = self.strengths.tension, self.d
        return 6 * (f - high) / (f - d - low * (1 - d / f))
