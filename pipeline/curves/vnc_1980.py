"""The VNC method for plain concrete roads, as reviewed by Siemes (1988), Part I, 2.7.

N is the number of cycles to failure. Smax and Smin are the greatest and the least flexural tension of a
cycle, as magnitudes divided by f_r / gamma_m.
"""

import numpy as np

from pipeline.arrays import Floats
from pipeline.curves.base import About, Strengths
from pipeline.curves.levels import LevelCurve
from pipeline.curves.parameters import ConcreteStrength, PartialFactor
from pipeline.curves.tno import SIEMES


class Vnc1980(LevelCurve):
    """log N = 12.6 (1 - 0.8 r_load / (0.8 - r_temperature))
    A wheel adds its stress to that of the temperature gradient: r_temperature = Smin, r_load = Smax - Smin.
    """

    about = About(
        name="vnc-1980",
        title="VNC method 1980, plain concrete roads",
        source=f"Dutch cement industry, VNC (1980), in {SIEMES}",
        clause="Part I, 2.7",
        kind="characteristic",
        validity="Plain concrete slabs in flexural tension.",
        evidence="The print loses an exponent and a minus sign; no worked value checks the reading.",
        verified=False,
        miner_limit=0.5,
    )

    f_r: ConcreteStrength
    """Characteristic flexural tensile strength at 90 days."""
    gamma_m: PartialFactor = 1.0
    """Material factor."""

    @property
    def strengths(self) -> Strengths:
        return Strengths(tension=self.f_r / self.gamma_m)

    def _at(self, s_max: Floats, s_min: Floats) -> Floats:
        return np.where(s_min < 0.8, 12.6 * (1 - 0.8 * (s_max - s_min) / (0.8 - s_min)), 0.0)
