"""Bars and tendons in Eurocode 2 and the fib Model Codes: one form of curve, four tables.

N is the number of cycles to failure. Here range is max - min of a cycle in MPa. knee is the characteristic
range that lasts N* cycles, and k1 and k2 are the slopes above and below it.
"""

import math
from collections.abc import Iterator
from dataclasses import replace
from typing import ClassVar, Literal, NamedTuple, Self

from pydantic import model_validator

from pipeline.curves.base import About
from pipeline.curves.branches import Branch, BranchCurve, joined
from pipeline.curves.doubts import Use, assumed
from pipeline.curves.parameters import Parameters, PartialFactor, Size
from pipeline.errors import FatigueError
from pipeline.findings import Code, Finding
from pipeline.json_form import Json


class Knee(NamedTuple):
    """One row of a code's table: the cycles N* at the knee, the two slopes, and the range there in MPa."""

    cycles: float
    k1: float
    k2: float
    knee: float


STRAIGHT_2004 = Knee(1e6, 5, 9, 162.5)
TENDONS_2004 = {
    "pretensioned": Knee(1e6, 5, 9, 185),
    "strand-in-plastic": Knee(1e6, 5, 9, 185),
    "tendon-straight": Knee(1e6, 5, 10, 150),
    "tendon-in-plastic": Knee(1e6, 5, 10, 150),
    "tendon-in-steel": Knee(1e6, 5, 7, 120),
    "tendon-coupler": Knee(1e6, 5, 5, 80),
}
TENDONS_2023 = {
    "pretensioned": Knee(1e6, 5, 9, 185),
    "strand-in-plastic": Knee(1e6, 5, 9, 185),
    "tendon-in-plastic": Knee(1e6, 5, 9, 150),
    "tendon-in-steel": Knee(1e6, 3, 7, 120),
    "tendon-coupler": Knee(1e6, 5, 5, 80),
}
TENDONS_1990 = {
    "pretensioned": Knee(1e6, 5, 9, 160),
    "tendon-straight": Knee(1e6, 5, 9, 160),
    "tendon-curved": Knee(1e6, 3, 7, 120),
    "tendon-coupler": Knee(1e6, 3, 5, 80),
}

Reinforcement = Literal["bar", "welded", "coupler"]
Tendons = Literal[
    "pretensioned", "strand-in-plastic", "tendon-in-plastic", "tendon-in-steel", "tendon-coupler"
]
En1992Detail = Literal[Reinforcement, Tendons, "tendon-straight"]
En1992DetailOf2023 = Literal[Reinforcement, Tendons]


class BarShape(Parameters):
    diameter: Size | None = None
    """Bar diameter; a bare number is in mm."""
    mandrel: Size | None = None
    """Mandrel diameter D of a bent bar: the strength is multiplied by 0.35 + 0.026 D / diameter."""

    @property
    def size(self) -> float:
        if self.diameter is None:
            raise FatigueError('diameter is required for this detail; add it, such as "20 mm"')
        return self.diameter

    @property
    def bend_factor(self) -> float:
        return 1.0 if self.mandrel is None else min(1.0, 0.35 + 0.026 * self.mandrel / self.size)


class BarCurve(BranchCurve, BarShape):
    detail: str = "bar"
    gamma_m: PartialFactor = 1.15
    """Material factor, gamma_S,fat."""

    def row(self) -> Knee:
        raise NotImplementedError

    @model_validator(mode="after")
    def _complete(self) -> Self:
        if self.detail != "bar":
            self.refuse_changed(("mandrel",), 'unless detail is "bar"')
        self.branches()
        return self

    @property
    def design_knee(self) -> float:
        return self.row().knee * self.bend_factor / self.gamma_m

    def branches(self) -> list[Branch]:
        return self._branches_of(self.row())

    def _branches_of(self, row: Knee) -> list[Branch]:
        """A row of the table, with this curve's factors."""
        knee = self.design_knee * (row.knee / self.row().knee)
        return joined(knee, row.cycles, (row.k1, row.k2), (row.cycles, math.inf))

    def derived(self) -> Json:
        return {**self.row()._asdict(), "design_knee": self.design_knee}

    def doubts(self, use: Use) -> Iterator[Finding]:
        yield from super().doubts(use)
        if self.detail in ("welded", "coupler", "marine") and self._outlasts_a_bar(use.largest_range):
            fact = (
                f"at the largest ranges, curve {self.name} lets the detail {self.detail} outlast a plain bar"
            )
            yield Finding.of(Code.OUTSIDE_VALIDITY, fact, 'Add a check with detail = "bar".')

    def _outlasts_a_bar(self, stress_range: float) -> bool:
        """The flatter line of a plain bar crosses the others. With no diameter, the weakest bar is taken."""
        if not stress_range:
            return False
        plain = self.model_copy(update={"detail": "bar", "diameter": min(self.diameter or 40.0, 40.0)})
        return bool(self.log_n(0, stress_range) > plain.log_n(0, stress_range) + 1e-9)


class En1992Bars(BarCurve):
    """N = N* (knee / (gamma_m range))^k, with k1 at or above the knee and k2 below"""

    about = About(
        name="en1992-bars",
        title="EN 1992-1-1:2004, bars and tendons",
        source="EN 1992-1-1:2004",
        clause="6.8.4, Tables 6.3N and 6.4N",
        material="steel",
        kind="design",
        validity="Reinforcing and prestressing steel below yield, which is not checked. No cut-off.",
        evidence="Two secondary sources. The standard was not seen.",
        range_only=True,
        screening="en1992-bars",
    )
    later_keys = ("corroding", "straight_bar_cap")

    detail: En1992Detail = "bar"
    """The row of the table. Tendons in plastic or steel ducts are curved ones."""
    corroding: bool = False
    """Corrosion has started in an existing structure: k2 of straight and bent bars is 5 (6.8.4(5))."""
    straight_bar_cap: bool = True
    """A welded bar lasts no longer than a straight one (6.8.4(6)); false follows the table alone."""

    @model_validator(mode="after")
    def _for_reinforcement(self) -> Self:
        if self.corroding and self.detail in TENDONS_2004:
            raise FatigueError(
                "corroding: the code has no curve for corroding tendons; use the curve power-law"
            )
        return self

    @property
    def _capped(self) -> bool:
        return self.detail == "welded" and self.straight_bar_cap

    @property
    def declared(self) -> About:
        if not (self._capped or (self.corroding and self.detail == "bar")):
            return self.about
        rule = "The cap on welded bars" if self._capped else "The slope of corroding bars"
        evidence = f"Two secondary sources for the tables. {rule} is from memory; the standard was not seen."
        return replace(self.about, evidence=evidence, verified=False)

    def _earlier_values(self) -> Json:
        return {"bar": {"corroding": False}, "welded": {"straight_bar_cap": False}}.get(self.detail, {})

    def branches(self) -> list[Branch]:
        own = super().branches()
        if not self._capped:
            return own
        straight = self._branches_of(STRAIGHT_2004)[0]
        return [straight._replace(lowest_range=straight.crossing(own[0])), *own]

    def row(self) -> Knee:
        if self.detail == "bar":
            return STRAIGHT_2004._replace(k2=5) if self.corroding else STRAIGHT_2004
        joints = {"welded": Knee(1e7, 3, 5, 58.5), "coupler": Knee(1e7, 3, 5, 35)}
        return (joints | TENDONS_2004)[self.detail]


class En1992BarsOf2023(BarCurve):
    """N = N* (knee / (gamma_m range))^k, with k1 at or above the knee and k2 below"""

    about = replace(
        En1992Bars.about,
        name="en1992-2023-bars",
        title="EN 1992-1-1:2023, bars and tendons",
        source="EN 1992-1-1:2023",
        clause="Tables E.1 and E.2",
        evidence="One secondary source, with the bend factor of 2004. The standard was not seen.",
        screening="en1992-2023-bars",
    )

    detail: En1992DetailOf2023 = "bar"
    """The row of the table; bar and welded need the diameter."""

    def row(self) -> Knee:
        if self.detail == "bar":
            return Knee(2e6, 5, 9, 160 if self.size <= 12 else 140 if self.size <= 16 else 130)
        if self.detail == "welded":
            return Knee(2e6, 3, 5, 100 if self.size <= 12 else 80)
        return Knee(1e7, 3, 5, 35) if self.detail == "coupler" else TENDONS_2023[self.detail]


class ModelCodeBars(BarCurve):
    tendons: ClassVar[dict[str, Knee]]

    gamma_ed: PartialFactor = 1.1
    """Factor on the stress; 1 if the stress analysis is accurate."""

    @property
    def design_knee(self) -> float:
        return super().design_knee / self.gamma_ed

    def row(self) -> Knee:
        if self.detail == "bar":
            if self.size > 40:
                raise FatigueError(f"diameter: the table ends at 40 mm, not {self.size:g} mm")
            return Knee(1e6, 5, 9, 210 if self.size <= 16 else 240 - 2 * self.size)
        bars = {"welded": Knee(1e7, 3, 5, 50), "coupler": Knee(1e7, 3, 5, 50), "marine": Knee(1e7, 3, 5, 65)}
        return (bars | self.tendons)[self.detail]

    def doubts(self, use: Use) -> Iterator[Finding]:
        yield from super().doubts(use)
        if self.left_open("detail"):
            yield assumed(self.name, "a bar outside a marine environment", 'Set detail to "bar" or "marine".')


class Fib2010Bars(ModelCodeBars):
    """N = N* (knee / (gamma_m gamma_ed range))^k, with k1 at or above the knee and k2 below"""

    about = replace(
        En1992Bars.about,
        name="fib-2010-bars",
        title="fib Model Code 2010, bars and tendons",
        source="fib Model Code 2010",
        clause="7.4.1, steel",
        evidence="One secondary source for the bars; row names, tendons and factors are from memory.",
        verified=False,
        screening="worst-cycle",
    )
    tendons = TENDONS_2004

    detail: Literal[Reinforcement, "marine", Tendons, "tendon-straight"] = "bar"
    """The row of the table; bar needs the diameter."""


class Fib1990Bars(ModelCodeBars):
    """N = N* (knee / (gamma_m gamma_ed range))^k, with k1 at or above the knee and k2 below"""

    about = replace(
        Fib2010Bars.about,
        name="fib-1990-bars",
        title="CEB-FIP Model Code 1990, bars and tendons",
        source="CEB-FIP Model Code 1990",
        clause="6.7, steel",
    )
    tendons = TENDONS_1990

    detail: Literal[
        Reinforcement, "marine", "pretensioned", "tendon-straight", "tendon-curved", "tendon-coupler"
    ] = "bar"
    """The row of the table; bar needs the diameter."""
