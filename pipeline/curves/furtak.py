"""Furtak (1984), as reviewed by Siemes (1988), Part I, 3.4.

N is the number of cycles to failure. Smax and Smin are the greatest and the least compression of a cycle, as
magnitudes divided by the mean strength f_cm, and R = Smin / Smax. sigma_1 and sigma_2 are the critical
stresses in MPa, C is rate_factor, and f is load_frequency in Hz.
"""

import math
from collections.abc import Iterator
from typing import Annotated, Self

import numpy as np
from pydantic import Field, model_validator

from pipeline.arrays import Floats
from pipeline.curves.base import About, Strengths
from pipeline.curves.doubts import ORDINARY, SLOW, Use, assumed
from pipeline.curves.laboratory import MeanStrength
from pipeline.curves.levels import LevelCurve
from pipeline.curves.parameters import ConcreteStrength, Number
from pipeline.curves.tno import SIEMES
from pipeline.errors import FatigueError
from pipeline.findings import Finding
from pipeline.json_form import Json
from pipeline.settings import Frequency

_NEWTON_STEPS = 16


class Furtak(LevelCurve, MeanStrength):
    """Smax = C N^-A (1 + B R log N) C_f, solved for N
    A = 0.008 - 0.118 log(sigma_1 / f_cm),  B = 0.118 (sigma_2 / sigma_1 - 1),  C_f = 1 + 0.07 (1 - R) log f
    """

    about = About(
        name="furtak",
        title="Furtak 1984, compression from the critical stresses",
        source=f"Furtak (1984), Cement and Concrete Research 14, in {SIEMES}",
        clause="Part I, 3.4",
        kind="median",
        validity="Plain concrete in compression.",
        evidence="The review prints R upside down; no worked value checks the reading.",
        verified=False,
    )
    classes = ORDINARY

    sigma_1: ConcreteStrength
    """The first critical stress, at which microcracks start: the fatigue limit."""
    sigma_2: ConcreteStrength
    """The second critical stress: the long-term strength."""
    rate_factor: Annotated[Number, Field(ge=1, le=2)] = 1.0
    """C, the gain in strength from loading faster than a static test."""
    load_frequency: Annotated[Frequency, Field(ge=1e-3, le=1e3)] = 1.0
    """The one frequency f in C_f."""

    @model_validator(mode="after")
    def _in_order(self) -> Self:
        if not self.sigma_1 <= self.sigma_2 <= self.mean_strength:
            raise FatigueError("the stresses must be in the order sigma_1 <= sigma_2 <= f_cm")
        return self

    @property
    def strengths(self) -> Strengths:
        return Strengths(compression=self.mean_strength)

    @property
    def a(self) -> float:
        return 0.008 - 0.118 * math.log10(self.sigma_1 / self.mean_strength)

    @property
    def b(self) -> float:
        return 0.118 * (self.sigma_2 / self.sigma_1 - 1)

    def derived(self) -> Json:
        return {**super().derived(), "A": self.a, "B": self.b}

    def _at(self, s_max: Floats, s_min: Floats) -> Floats:
        ratio = s_min / s_max
        c_f = 1 + 0.07 * (1 - ratio) * math.log10(self.load_frequency)
        margin = np.log(self.rate_factor * c_f) - np.log(s_max)
        fall, gain = self.a * math.log(10), self.b * ratio
        # With x = log N: margin - fall x + ln(1 + gain x) = 0. That is concave, and ln(1 + y) <= sqrt(y)
        # puts the start beyond its last root, so Newton's steps fall towards that root and never pass it.
        x = 2 * margin / fall + 4 * gain / fall**2
        for _ in range(_NEWTON_STEPS):
            x -= (margin - fall * x + np.log1p(gain * x)) / (gain / (1 + gain * x) - fall)
        return np.where(margin > 0, x, 0.0)

    def doubts(self, use: Use) -> Iterator[Finding]:
        yield from super().doubts(use)
        if use.slow and self.left_open("load_frequency"):
            choice = f"loading at 1 Hz, but cycles slower than {SLOW:g} Hz do damage"
            yield assumed(self.name, choice, "Set load_frequency.")
