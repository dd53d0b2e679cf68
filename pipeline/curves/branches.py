"""Curves that are straight lines in log range and log N."""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from pipeline.arrays import Floats
from pipeline.curves.base import Curve
from pipeline.json_form import Json
from pipeline.kernels.compiler import kernel


class Branch(NamedTuple):
    """log N = log_a - slope log(range), from `lowest_range` (MPa) up to the branch before."""

    log_a: float
    slope: float
    lowest_range: float = 0.0

    def range_at(self, cycles: float) -> float:
        return math.pow(10, (self.log_a - math.log10(cycles)) / self.slope)

    def crossing(self, other: "Branch") -> float:
        """The range at which two lines of different slope give the same life."""
        return math.pow(10, (self.log_a - other.log_a) / (self.slope - other.slope))

    def divided(self, factor: float) -> "Branch":
        """The branch with its strength divided by `factor`."""
        return Branch(self.log_a - self.slope * math.log10(factor), self.slope, self.lowest_range / factor)


def joined(
    stress_range: float, cycles: float, slopes: Sequence[float], ends: Sequence[float]
) -> list[Branch]:
    """Branches that meet. The first passes through the given point; each ends at its number of cycles."""
    branches = []
    for slope, end in zip(slopes, ends, strict=True):
        log_a = math.log10(cycles) + slope * math.log10(stress_range)
        stress_range, cycles = stress_range * (cycles / end) ** (1 / slope), end
        branches.append(Branch(log_a, slope, stress_range))
    return branches


class BranchCurve(Curve):
    """A power law with one or more slopes. Ranges below the last branch do no damage."""

    def branches(self) -> list[Branch]:
        """The design branches, from high ranges to low."""
        raise NotImplementedError

    def _range(self, low: Floats, high: Floats) -> Floats:
        """The range that enters the curve, as a new array."""
        return high - low

    def _formula(self, low: Floats, high: Floats) -> Floats:
        ranges, branches = self._range(low, high), np.array(self.branches(), dtype=np.float64)
        log_n = np.full(len(ranges), np.inf)
        _follow(log_n, np.log10(ranges, out=ranges), branches, np.log10(branches[:, 2].copy()))
        return log_n

    def derived(self) -> Json:
        return {**super().derived(), "branches": [branch._asdict() for branch in self.branches()]}


@kernel
def _follow(log_n: Floats, log_ranges: Floats, branches: Floats, log_lowest: Floats) -> None:
    for k in range(len(branches) - 1, -1, -1):
        log_a, slope, lowest = branches[k, 0], branches[k, 1], log_lowest[k]
        for i in range(len(log_n)):
            on_branch, so_far = log_a - slope * log_ranges[i], log_n[i]
            log_n[i] = on_branch if log_ranges[i] >= lowest else so_far
