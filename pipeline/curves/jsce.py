"""The JSCE Tentative Recommendations of 1981 for bars, as given by Warner (1985).

N is the number of cycles to failure. Here min and max are the stresses of a cycle in MPa, tension positive,
and range is max - min.
"""

from collections.abc import Iterator

import numpy as np

from pipeline.arrays import Floats
from pipeline.curves.base import About, Curve
from pipeline.curves.doubts import Use, assumed
from pipeline.curves.parameters import PartialFactor
from pipeline.findings import Finding

WARNER_FACTOR = 1.16
"""The factor on the range that Table A.1 needs for a reliability index of 2.75, at its worst."""


class JsceBars(Curve):
    """gamma_m range = (160 - min / 3) 10^(-k (log N - 6)), with k = 0.2 below 1e6 cycles and 0.1 above"""

    about = About(
        name="jsce-bars",
        title="JSCE 1981, reinforcing bars",
        source="JSCE Tentative Recommendations (1981), in Warner (1985), Bulletin of the DPRI 35(2)",
        clause="Eqs. 4 and 5",
        material="steel",
        kind="design",
        validity="Deformed bars. A minimum stress of 480 MPa or more leaves no fatigue strength.",
        evidence="Read from the paper, with the fatigue strength taken as a range.",
    )

    gamma_m: PartialFactor = 1.15
    """Material factor; the source gives 1 to 1.15."""

    def _formula(self, low: Floats, high: Floats) -> Floats:
        # With a peak above 480 MPa, the formula would let a compressive minimum lengthen the life.
        low = np.where(high > 480, np.maximum(low, 0.0), low)
        margin = np.log10(np.maximum(160 - low / 3, 0.0) / (self.gamma_m * (high - low)))
        return 6 + margin / np.where(margin < 0, 0.2, 0.1)

    def doubts(self, use: Use) -> Iterator[Finding]:
        yield from super().doubts(use)
        if self.gamma_m < WARNER_FACTOR:
            choice = (
                f"that gamma_m = {self.gamma_m:g} is enough, but Warner (1985) finds that the factors of the "
                "JSCE give a reliability index below 2.75"
            )
            yield assumed(self.name, choice, "Derive gamma_m for your target with: fatigue calibrate.")
