"""The line on which a load's cycles are summed. It is no strength, and no check can name it."""

import numpy as np

from pipeline.arrays import Floats
from pipeline.curves.base import About, Curve, Strengths


def goodman_range(low: Floats, high: Floats, ultimate: float) -> Floats:
    """The range at zero mean that is as harmful: range / (1 - |mean| / ultimate)."""
    return (high - low) / (1 - np.abs(low / 2 + high / 2) / ultimate)


class LoadLine(Curve):
    """N = (reference / range)^slope, in the load's own unit, so that damage x reference^slope is the sum of
    count x range^slope.

    With `goodman` the range is `goodman_range`, and the ultimate load is half the reference: N is then 1
    where a cycle just reaches the ultimate load, on either side.
    """

    about = About(
        name="load-line",
        title="A power law in the range of a load",
        source="The definition of the damage-equivalent load",
        clause="",
        material="any",
        kind="unknown",
        validity="Any load.",
        evidence="Only ratios of its damage are used.",
    )

    slope: float
    reference: float
    goodman: bool = False

    @property
    def strengths(self) -> Strengths:
        return Strengths(self.reference / 2, self.reference / 2) if self.goodman else Strengths()

    def _formula(self, low: Floats, high: Floats) -> Floats:
        size = goodman_range(low, high, self.reference / 2) if self.goodman else high - low
        return self.slope * np.log10(self.reference / np.where(size > 0, size, 0.0))
