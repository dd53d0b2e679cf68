"""The user's own power law, with any number of slopes and an optional mean-stress correction.

N is the number of cycles to failure. Here max, mean and range are those of a cycle in MPa, tension positive,
and f_u is the ultimate strength.
"""

import math
from dataclasses import replace
from itertools import pairwise
from typing import Annotated, Literal, Self

import numpy as np
from pydantic import Field, model_validator

from pipeline.arrays import Floats, Mask
from pipeline.curves.base import About, Strengths
from pipeline.curves.branches import Branch, BranchCurve, joined
from pipeline.curves.level_scatter import LevelScatter
from pipeline.curves.parameters import Life, Number, Slope, Strength, one_or_more
from pipeline.curves.user import own_curve
from pipeline.errors import FatigueError


class PowerLaw(LevelScatter, BranchCurve):
    """N = reference_cycles (reference_range / range)^slope, or log N = log_a - slope log(range)
    goodman:  range / (1 - mean / f_u)
    gerber:   range / (1 - (mean / f_u)^2)
    walker:   (2 max)^(1 - g) range^g, with g = 0.5 for smith-watson-topper
    A compressive mean earns no credit under Goodman and Gerber.
    """

    about = own_curve(
        "power-law",
        "Your own power law in the range, with knees, cut-off and mean-stress correction",
        "Any stress. Walker and Smith-Watson-Topper do not cover cycles that stay in compression.",
        "steel",
        range_only=True,
    )

    slopes: Annotated[tuple[Slope, ...], one_or_more, Field(min_length=1)]
    """The exponents m, from high ranges to low."""
    reference_range: Strength | None = None
    """A range on the first slope; give it with reference_cycles, or give log_a."""
    reference_cycles: Life | None = None
    """The life at reference_range."""
    log_a: Annotated[Number, Field(gt=-100, lt=150)] | None = None
    """log N of the first slope at a range of 1 MPa."""
    knees: Annotated[tuple[Life, ...], one_or_more] = ()
    """The lives at which the slope changes: one fewer than there are slopes."""
    cutoff: Life | None = None
    """The life beyond which a cycle does no damage."""
    mean_stress: Literal["none", "goodman", "gerber", "walker", "smith-watson-topper"] = "none"
    """The correction to a fully reversed range; with one, the curve is that for zero mean."""
    f_u: Strength | None = None
    """Ultimate strength: needed by goodman and gerber, and always the static strength."""
    walker_exponent: Annotated[Number, Field(gt=0, le=1)] | None = None
    """The exponent g of the walker correction."""

    @model_validator(mode="after")
    def _complete(self) -> Self:
        self.require_one("reference_range", "log_a")
        if (self.reference_range is None) != (self.reference_cycles is None):
            raise FatigueError("give reference_range and reference_cycles together")
        if len(self.knees) != len(self.slopes) - 1:
            raise FatigueError(f"knees: give {len(self.slopes) - 1}, the lives at which the slope changes")
        if any(first >= second for first, second in pairwise(self._ends)):
            raise FatigueError("knees and cutoff are numbers of cycles and must rise in that order")
        if self.knees and (self.reference_cycles or 0) > self.knees[0]:
            raise FatigueError("reference_cycles must lie on the first slope: at or before the first knee")
        if self.mean_stress in ("goodman", "gerber") and self.f_u is None:
            raise FatigueError(f"the {self.mean_stress} correction needs f_u, the ultimate strength")
        if (self.mean_stress == "walker") != (self.walker_exponent is not None):
            raise FatigueError('give walker_exponent and mean_stress = "walker" together')
        return self

    @property
    def _ends(self) -> tuple[float, ...]:
        return (*self.knees, self.cutoff or math.inf)

    @property
    def declared(self) -> About:
        return replace(super().declared, range_only=self.mean_stress == "none" and self.f_u is None)

    @property
    def strengths(self) -> Strengths:
        return Strengths() if self.f_u is None else Strengths(*[self.f_u / self.gamma_m] * 2)

    def branches(self) -> list[Branch]:
        stress_range = self.reference_range or 10 ** ((self.log_a or 0) / self.slopes[0])
        return joined(stress_range / self.gamma_m, self.reference_cycles or 1, self.slopes, self._ends)

    def _range(self, low: Floats, high: Floats) -> Floats:
        if self.mean_stress == "none":
            return high - low
        if self.mean_stress in ("goodman", "gerber"):
            mean = np.maximum(low / 2 + high / 2, 0.0) / self.strengths.tension
            reversed_range: Floats = (high - low) / (1 - (mean if self.mean_stress == "goodman" else mean**2))
        else:
            g = self.walker_exponent or 0.5
            reversed_range = (2 * np.maximum(high, 0.0)) ** (1 - g) * (high - low) ** g
        return reversed_range

    def _level(self, low: Floats, high: Floats) -> Floats:
        return self._range(low, high)

    def _outside(self, low: Floats, high: Floats) -> Mask | None:
        return high <= 0 if self.mean_stress in ("walker", "smith-watson-topper") else None
