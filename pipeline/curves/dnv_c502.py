"""DNV-ST-C502, offshore concrete structures: concrete and bars.

N is the number of cycles to failure. Smax and Smin are the greatest and the least compression of a cycle, as
magnitudes divided by the strength C5 alpha f_cd. For bars, range is max - min of a cycle in MPa, and C3 and
C4 are the intercept and the slope of the detail.
"""

from dataclasses import replace
from typing import Annotated, ClassVar, Literal, Self

import numpy as np
from pydantic import Field, model_validator

from pipeline.arrays import Floats, Mask
from pipeline.curves.base import About, Curve, Strengths
from pipeline.curves.branches import Branch, BranchCurve
from pipeline.curves.doubts import Classes
from pipeline.curves.levels import levels
from pipeline.curves.parameters import ConcreteStrength, Environment, Number, PartialFactor
from pipeline.json_form import Json


class Inspected(Curve):
    labels = ("access",)

    access: Literal["none", "splash-zone-or-below", "above-splash-zone"] = "none"
    """Access for inspection and repair, which sets the Miner limit: 0.33, 0.5 or 1."""

    @property
    def declared(self) -> About:
        limit = {"none": 0.33, "splash-zone-or-below": 0.5, "above-splash-zone": 1.0}[self.access]
        return replace(self.about, miner_limit=limit)


class DnvC502(Inspected):
    """log N = C1 (1 - Smax) / (1 - Smin), with the strength C5 alpha f_cd
    above X = C1 / (1 - Smin + 0.1 C1), times 1 + 0.2 (log N - X)
    C1 = 12 in air; in water 10, or 8 if the cycle reaches tension
    """

    about = About(
        name="dnv-c502",
        title="DNV-ST-C502, concrete in compression",
        source="DNV-OS-C502 and DNV-ST-C502, editions of 2010 to 2018",
        clause="Section 6, fatigue limit state",
        kind="design",
        validity="Concrete in compression. Tension counts as zero stress and needs its own check.",
        evidence="From memory; no source was found.",
        verified=False,
        miner_limit=0.33,
    )
    classes = Classes(25, 90)

    f_ck: ConcreteStrength | None = None
    """Characteristic cylinder strength: f_cd = f_ck (1 - f_ck / 600) / gamma_m. Or give f_cd."""
    f_cd: ConcreteStrength | None = None
    """The design compressive strength itself."""
    gamma_m: PartialFactor = 1.5
    """Material factor."""
    environment: Environment = "water"
    """Where the concrete stands."""
    gradient: Annotated[Number, Field(ge=0, le=1)] = 1.0
    """Least over greatest compression within 300 mm: alpha = 1.3 - 0.3 gradient."""
    c5: Annotated[Number, Field(gt=0, le=1)] = 1.0
    """1 for concrete; for grout from tests, or 0.8."""

    @model_validator(mode="after")
    def _one_strength(self) -> Self:
        self.require_one("f_ck", "f_cd")
        if self.f_cd is not None:
            self.refuse_changed(("gamma_m",), "beside f_cd, which includes it")
        return self

    def parameters(self) -> Json:
        """Beside f_cd no material factor is applied, so none is shown."""
        return {key: value for key, value in super().parameters().items() if key != "gamma_m" or self.f_ck}

    @property
    def strengths(self) -> Strengths:
        f_ck = self.f_ck or 0.0
        f_cd = self.f_cd or f_ck * (1 - f_ck / 600) / self.gamma_m
        return Strengths(compression=self.c5 * (1.3 - 0.3 * self.gradient) * f_cd)

    def _formula(self, low: Floats, high: Floats) -> Floats:
        s_max, s_min = levels(-low, -high, self.strengths.compression)
        c1 = 12.0 if self.environment == "air" else np.where(high > 0, 8.0, 10.0)
        log_n = c1 * (1 - s_max) / (1 - s_min)
        x = c1 / (1 - s_min + 0.1 * c1)
        return np.where(low < 0, log_n * (1 + 0.2 * np.maximum(log_n - x, 0.0)), np.inf)

    def _outside(self, low: Floats, high: Floats) -> Mask | None:
        return high > 0


class DnvC502Bars(Inspected, BranchCurve):
    """log N = C3 - C4 log(gamma_m range), unlimited beyond 2e8 cycles"""

    about = replace(
        DnvC502.about,
        name="dnv-c502-bars",
        title="DNV-ST-C502, reinforcing bars",
        material="steel",
        kind="design",
        validity="Bars below yield, which is not checked; in aggressive exposure, ranges up to 400 MPa.",
        evidence="From memory, but for the material factor, which is in one secondary source.",
        range_only=True,
    )
    earlier_defaults: ClassVar[Json] = {"detail": "straight", "gamma_m": 1.0}

    detail: Literal["straight", "bent", "aggressive"] = "aggressive"
    """Straight, or bent on 3 diameters, in mild or moderate exposure; or straight in aggressive exposure."""
    gamma_m: PartialFactor = 1.1
    """Material factor of reinforcement in the fatigue limit state."""

    def branches(self) -> list[Branch]:
        *upper, last = {
            "straight": [Branch(19.6, 6.0)],
            "bent": [Branch(15.9, 4.8)],
            "aggressive": [Branch(15.7, 4.5, 235), Branch(13.35, 3.5, 65), Branch(16.97, 5.5)],
        }[self.detail]
        cut_off = last._replace(lowest_range=last.range_at(2e8))
        return [branch.divided(self.gamma_m) for branch in (*upper, cut_off)]

    def _outside(self, low: Floats, high: Floats) -> Mask | None:
        return self.gamma_m * (high - low) > 400 if self.detail == "aggressive" else None
