"""The limits of ACI Committees 215 and 357 on service stresses: Hawkins and Shah (1982)."""

import math
from typing import Annotated, Self

import numpy as np
from pydantic import Field, model_validator

from pipeline.curves.parameters import ConcreteStrength, Number, Strength
from pipeline.damage.screening.rules import Loading, Rules, Verdict
from pipeline.errors import FatigueError
from pipeline.settings import Stress

PAPER = "Hawkins and Shah (1982)"
KSI = 6.894757293168361
"""MPa."""


class Aci215(Rules):
    name = "aci-215"
    title = "ACI 215, concrete in compression"
    factored = False

    f_ck: ConcreteStrength
    """Specified compressive strength, f'c."""

    def judge(self, loading: Loading) -> list[Verdict]:
        peak, trough = np.maximum(-loading.low, 0.0), np.maximum(-loading.high, 0.0)
        allowed, test = self.f_ck / 2 - 2 / 3 * trough, "range <= 0.5 f'c - 2/3 min"
        return [self.worst_within(test, f"{PAPER}, Eq. A1", peak - trough, allowed, loading.tension_ignored)]


class Aci215Bars(Rules):
    """Deformed bars. Eq. 3 holds for straight bars without welds only."""

    name = "aci-215-bars"
    title = "ACI 215, deformed bars"
    factored = False

    bent_or_welded: bool = False
    """At a bend or a tack weld, which halves the limit."""
    rib_ratio: Annotated[Number, Field(gt=0, le=2)] = 0.3
    """r / h, the base radius of the ribs over their height."""

    def judge(self, loading: Loading) -> list[Verdict]:
        if self.bent_or_welded:
            return [self.stress_within("range <= 10 ksi", f"{PAPER}, Appendix A, 3", loading.range, 10 * KSI)]
        allowed = (21 + 8 * self.rib_ratio) * KSI - 0.33 * loading.low
        test, ranges = "range <= 21 - 0.33 min + 8 r/h ksi", loading.high - loading.low
        return [
            self.stress_within("range <= 20 ksi", f"{PAPER}, Eq. A2", loading.range, 20 * KSI),
            self.worst_within(test, f"{PAPER}, Eq. 3", ranges, allowed),
        ]


class Aci215Tendons(Rules):
    name = "aci-215-tendons"
    title = "ACI 215, tendons and anchorages"
    factored = False

    f_pu: Strength
    """Tensile strength of the tendon."""
    cracked: bool = True
    """Whether the member is cracked."""
    concrete_tension: Stress | None = None
    """Nominal tension in the precompressed zone; above 6 sqrt(f'c) psi it counts as cracked."""
    f_ck: ConcreteStrength | None = None
    """Compressive strength of the concrete, needed with concrete_tension."""
    anchorage: bool = False
    """At an anchorage, which halves the limit."""

    @model_validator(mode="after")
    def _complete(self) -> Self:
        if self.concrete_tension is not None and self.f_ck is None:
            raise FatigueError("concrete_tension needs f_ck; add it")
        return self

    def judge(self, loading: Loading) -> list[Verdict]:
        psi = KSI / 1000
        cracked = self.cracked or (self.concrete_tension or 0) > 6 * math.sqrt((self.f_ck or 0) / psi) * psi
        share, equation = (0.04, "A4") if cracked else (0.10, "A3")
        share /= 2 if self.anchorage else 1
        clause = f"{PAPER}, Eq. {equation}{' and 2.3' if self.anchorage else ''}"
        return [self.stress_within(f"range <= {share:g} f_pu", clause, loading.range, share * self.f_pu)]


class Aci357Shear(Rules):
    """For a record of shear stress. Stirrups must take all shear if both limits are passed."""

    name = "aci-357-shear"
    title = "ACI 357, shear"
    factored = False

    shear_strength: Strength
    """The allowable shear stress on the concrete alone."""

    def judge(self, loading: Loading) -> list[Verdict]:
        peak = max(loading.compression, loading.tension)
        utilisation = min(peak, 2 * loading.range) / self.shear_strength
        note = f"peak {peak:.4g} or twice the range {loading.range:.4g} against {self.shear_strength:.4g} MPa"
        return [self.verdict("concrete may share the shear", f"{PAPER}, 3.3", utilisation, note)]
