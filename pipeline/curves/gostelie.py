"""Gostelie (1985), as reviewed by Siemes (1988), Part I, 3.7.

N is the number of cycles to failure. Here range is max - min of a cycle in MPa, s_f is the range that fails
in one cycle, and k is the slope.
"""

import math
from collections.abc import Iterator

from pipeline.curves.base import About
from pipeline.curves.branches import Branch, BranchCurve
from pipeline.curves.doubts import Use, assumed
from pipeline.curves.parameters import Slope, Strength
from pipeline.curves.tno import SIEMES
from pipeline.findings import Finding


class Gostelie(BranchCurve):
    """N = (range / s_f)^-k"""

    about = About(
        name="gostelie",
        title="Gostelie 1985, power law for an offshore concrete shaft",
        source=f"Gostelie (1985), Delft University of Technology, in {SIEMES}",
        clause="Part I, 3.7, Table 1",
        kind="median",
        validity="One shaft, whose mean stress is hidden in the defaults. It knows no static strength.",
        evidence="Read from the review. The defaults and the Miner limit are the means of its Table 1.",
        range_only=True,
        miner_limit=1.5,
    )

    s_f: Strength = 136.0
    """The range at N = 1."""
    k: Slope = 7.5
    """The slope."""

    def branches(self) -> list[Branch]:
        return [Branch(self.k * math.log10(self.s_f), self.k)]

    def doubts(self, use: Use) -> Iterator[Finding]:
        yield from super().doubts(use)
        if self.left_open("s_f"):
            choice = "the strength and the mean stress of the one shaft that its source studied"
            yield assumed(self.name, choice, "Set s_f and k for your member, or use a curve in its strength.")
        if not use.limit_stated:
            choice = "a Miner limit of 1.5, which is the mean at failure and holds no margin"
            yield assumed(self.name, choice, "Set miner_limit.")
