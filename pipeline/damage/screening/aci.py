"""The limits of ACI Committees 215 and 357 on service stresses: Hawkins and Shah (1982)."""

import math
from typing import Annotated, Literal, Self

import numpy as np
from pydantic import Field, model_validator

from pipeline.curves.parameters import ConcreteStrength, Number, Strength
from pipeline.damage.screening.rules import Loading, Rules, Verdict
from pipeline.errors import FatigueError
from pipeline.settings import Stress

PAPER = "Hawkins and Shah (1982)"
KSI = 6.894757293168361
"""MPa."""
CORRODED = {"seawater": 19.6, "brine": 16.0}
"""The ranges in ksi at which bars in beams failed after 1e7 cycles, with no endurance limit in sight."""


def _beyond(cycles: str, most: float, loading: Loading) -> str:
    """For a limit that its source ties to a number of cycles without making that a condition."""
    return f"the limit stands for {cycles} cycles, and there are more" if loading.cycles > most else ""


class Aci215(Rules):
    name = "aci-215"
    title = "ACI 215, concrete in compression"
    factored = False

    f_ck: ConcreteStrength
    """Specified compressive strength, f'c."""

    def judge(self, loading: Loading) -> list[Verdict]:
        peak, trough = np.maximum(-loading.low, 0.0), np.maximum(-loading.high, 0.0)
        allowed, test = self.f_ck / 2 - 2 / 3 * trough, "range <= 0.5 f'c - 2/3 min"
        verdict = self.worst_within(test, f"{PAPER}, Eq. A1", peak - trough, allowed, loading.tension_ignored)
        return [verdict.noting("from tests in air at 5 to 10 Hz").noting(_beyond("1e7", 1e7, loading))]


class Aci215Bars(Rules):
    """Deformed bars. Eq. 3 holds for straight bars without welds only."""

    name = "aci-215-bars"
    title = "ACI 215, deformed bars"
    factored = False

    bent_or_welded: bool = False
    """At a bend or a tack weld, which halves the limit."""
    spliced: bool = False
    """At a cranked lap, a swaged sleeve or a coupler, which halves the limit too."""
    exposure: Literal["air", "seawater", "brine"] = "air"
    """ACI's limits are for air. Seawater or brine (3 % NaCl) adds the range at which bars failed in it."""
    rib_ratio: Annotated[Number, Field(gt=0, le=2)] = 0.3
    """r / h, the base radius of the ribs over their height."""

    def judge(self, loading: Loading) -> list[Verdict]:
        verdicts = [one.noting("for bars in air") for one in self._in_air(loading)]
        if self.exposure == "air":
            return verdicts
        ksi = CORRODED[self.exposure] / (2 if self.bent_or_welded or self.spliced else 1)
        test, more = f"range <= {ksi:g} ksi in {self.exposure}", "; a range at failure, with no margin"
        wet = self.stress_within(test, f"{PAPER}, 2.2", loading.range, ksi * KSI, more)
        return [*verdicts, self.up_to(1e7, loading, wet)]

    def _in_air(self, loading: Loading) -> list[Verdict]:
        if self.bent_or_welded or self.spliced:
            clause = f"{PAPER}, Appendix A, 3{' and 2.2' if self.spliced else ''}"
            return [self.stress_within("range <= 10 ksi", clause, loading.range, 10 * KSI)]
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
        verdict = self.stress_within(f"range <= {share:g} f_pu", clause, loading.range, share * self.f_pu)
        return [verdict.noting("" if cracked else _beyond("2e6", 2e6, loading))]


class Aci215Bond(Rules):
    """For a record of bond stress. The shares are strengths at 1e6 cycles, and hold no margin."""

    name = "aci-215-bond"
    title = "Hawkins and Shah 1982, bond"
    factored = False

    bond_strength: Strength
    """The static bond strength, with your margin."""
    diagonal_cracks: bool = True
    """Whether diagonal cracks may cross the anchorage zone: 40 % of the strength is left, or else 60 %."""

    def judge(self, loading: Loading) -> list[Verdict]:
        share, peak = 0.4 if self.diagonal_cracks else 0.6, max(loading.compression, loading.tension)
        test = f"stress <= {share:g} of the static strength"
        verdict = self.stress_within(test, f"{PAPER}, 3.2", peak, share * self.bond_strength)
        return [self.up_to(1e6, loading, verdict)]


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
