"""The user's own curve, as a table of stresses and lives."""

import math
from dataclasses import replace
from itertools import pairwise
from typing import Annotated, Literal, Self

import numpy as np
from pydantic import Field, model_validator

from pipeline.arrays import Floats, Mask
from pipeline.curves.base import About
from pipeline.curves.parameters import Life, Strength, one_or_more
from pipeline.curves.user import UserCurve, own_curve
from pipeline.errors import FatigueError


class TabulatedCurve(UserCurve):
    """log N is linear between the points: in log range, or in the peak stress. Above the table N = 1."""

    about = own_curve(
        "table",
        "Your own curve as a table of stresses and lives",
        "The stresses of the table, on its side of zero; what lies below it is extrapolated and reported.",
        "concrete",
    )

    stresses: Annotated[tuple[Strength, ...], one_or_more, Field(min_length=2)]
    """Falling magnitudes; shares of the strength if that is given."""
    cycles: Annotated[tuple[Life, ...], one_or_more]
    """The life at each stress."""
    measure: Literal["range", "compression", "tension"]
    """What the stresses are: ranges, or peaks on one side."""
    strength: Strength = 1.0
    """Multiplies the stresses."""
    below: Literal["extrapolate", "no-damage"] = "extrapolate"
    """What holds below the lowest stress: the last slope, or a fatigue limit."""

    @model_validator(mode="after")
    def _one_falling_line(self) -> Self:
        if len(self.stresses) != len(self.cycles):
            raise FatigueError(f"give a life in cycles for each of the {len(self.stresses)} stresses")
        falling = all(first > second for first, second in pairwise(self.stresses))
        if not falling or any(first >= second for first, second in pairwise(self.cycles)):
            raise FatigueError("stresses must fall and cycles must rise from each point to the next")
        return self

    @property
    def declared(self) -> About:
        """Ranges stand for steel, and peaks for concrete, unless the material is stated."""
        if self.measure != "range":
            return super().declared
        material = (self.stated_material or "steel").casefold()
        return replace(super().declared, range_only=True, material=material)

    @property
    def _points(self) -> Floats:
        """The design stresses in MPa, rising."""
        return np.array([stress * self.strength / self.gamma_m for stress in reversed(self.stresses)])

    def _stress(self, low: Floats, high: Floats) -> Floats:
        if self.measure == "range":
            return high - low
        return -low if self.measure == "compression" else high

    def _formula(self, low: Floats, high: Floats) -> Floats:
        stress, points, lives = self._stress(low, high), self._points, np.log10(self.cycles[::-1])
        x, knots = (np.log10(stress), np.log10(points)) if self.measure == "range" else (stress, points)
        extended = lives[0] + (x - knots[0]) * (lives[1] - lives[0]) / (knots[1] - knots[0])
        below = np.where(stress > 0, extended, math.inf) if self.below == "extrapolate" else math.inf
        return np.select([stress > points[-1], stress < points[0]], [0.0, below], np.interp(x, knots, lives))

    def _outside(self, low: Floats, high: Floats) -> Mask | None:
        outside: Mask = (self._stress(low, high) < self._points[0]) & (self.below == "extrapolate")
        if self.measure == "range":
            return outside
        return outside | (high > 0 if self.measure == "compression" else low < 0)
