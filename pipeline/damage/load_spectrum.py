"""A load spectrum with its check: cycles that are given, not counted from a record."""

import math
from dataclasses import dataclass, replace
from typing import Annotated, Any, Literal, Self

import numpy as np
from pydantic import BeforeValidator, Field, model_validator

from pipeline.counting.cycles import Cycles
from pipeline.curves.parameters import Number, Positive, one_or_more
from pipeline.damage.check import Check
from pipeline.damage.findings import floor_findings
from pipeline.damage.frequency_floor import MIN_FREQUENCY, floored
from pipeline.damage.given_cycles import take_cycles
from pipeline.errors import FatigueError
from pipeline.findings import Code, Finding
from pipeline.intake.stress_unit import UnitSettings
from pipeline.settings import Frequency, Settings, Stress
from pipeline.units import quantity


def _added_up(given: Any) -> Any:
    if not isinstance(given, dict):
        return given
    if misplaced := {"permanent", "static"} & set(given):
        raise FatigueError(f"{min(misplaced)} would be added to this table; move it above the first [table]")
    return sum(quantity(part, "MPa") for part in given.values())


Total = Annotated[Stress, BeforeValidator(_added_up)]
"""A stress, or a table of named stresses that are added up."""
Numbers = Annotated[tuple[Number, ...], one_or_more]


class Loads(Settings):
    """[[loads]]: a cycle runs from `base` to base + added + unit_stress x factor x load / unit_load."""

    name: str = ""
    """Shown beside the rows."""
    load: Annotated[Numbers, Field(min_length=1)]
    """The load of each class, in the unit of unit_load."""
    count: Annotated[tuple[Annotated[Number, Field(ge=0)], ...], one_or_more]
    """The number of cycles of each class."""
    factor: Numbers = (1.0,)
    """Multiplies the load: one for all classes, or one for each."""
    unit_load: Positive = 1.0
    """The load that gives unit_stress."""
    unit_stress: Stress
    """The stress under unit_load."""
    base: Total = 0.0
    """Stress from fluctuating loads that stays through the cycle."""
    added: Total = 0.0
    """Stress that comes and goes with the load."""
    frequency: Frequency = 1.0
    """The frequency of the cycles."""

    @model_validator(mode="after")
    def _one_length(self) -> Self:
        if len(self.count) != len(self.load) or len(self.factor) not in (1, len(self.load)):
            raise FatigueError(
                f"give one count, and one factor if any, for each of the {len(self.load)} loads"
            )
        return self

    def cycles(self) -> Cycles:
        from_load = self.unit_stress * np.multiply(self.factor, self.load) / self.unit_load
        peak = self.base + self.added + from_load
        low, high = np.minimum(self.base, peak), np.maximum(self.base, peak)
        return Cycles.from_table(low, high, self.count, self.frequency)

    def labels(self) -> list[str]:
        return [f"{self.name} {load:g}".strip() for load in self.load]


class SpectrumSettings(UnitSettings):
    """How given cycles are taken. A spectrum file, `--set` and `reliability` all have these keys."""

    permanent: Total = 0.0
    """Stress from dead weight and prestress, added to every cycle."""
    static: Total = 0.0
    """Stress from variable loads that last longer than a minute, added to every cycle."""
    sign: Literal["tension-positive", "compression-positive"] = "tension-positive"
    """The sign of the table's stresses. Every other stress is tension positive."""
    min_frequency: Frequency = MIN_FREQUENCY
    """The correction takes no lower frequency than this."""


class SpectrumFile(SpectrumSettings):
    """The keys of a spectrum in TOML, other than its [check]."""

    table: str | None = None
    """A table of cycles, relative to this file; or give [[loads]]."""
    loads: tuple[Loads, ...] = ()
    """Classes of load, from which the cycles are built."""

    @model_validator(mode="after")
    def _one_source(self) -> Self:
        if (self.table is None) == (not self.loads):
            raise FatigueError('give table = "FILE" or [[loads]], one of the two')
        if self.loads and self.sign != "tension-positive":
            raise FatigueError("sign is for tables; write the stresses of [[loads]] tension positive")
        if self.loads and (self.unit or self.modulus):
            raise FatigueError(
                "unit and modulus are for tables; write the stresses of [[loads]] with their unit"
            )
        return self


@dataclass(frozen=True)
class Spectrum:
    """Cycles before load factors, tension positive, with all that is needed to assess them."""

    cycles: Cycles
    check: Check
    permanent: float
    static: float
    findings: list[Finding]
    """Doubts about how the input was taken."""
    labels: list[str] | None
    """The name of each row of [[loads]]. The rows of a table have only their numbers."""
    unit: str = "MPa"
    """The unit that the cycles came in. They are now in MPa."""
    has_means: bool = True

    @classmethod
    def of(
        cls, given: Any, check: Check, settings: SpectrumSettings, labels: list[str] | None = None
    ) -> Self:
        """Take Cycles or a table, and apply the unit, the sign and the frequency floor."""
        cycles, doubts, unit, has_means = take_cycles(
            given, check, settings, settings.permanent + settings.static
        )
        if settings.sign == "compression-positive":
            cycles = replace(cycles, min=0.0 - cycles.max, max=0.0 - cycles.min)
        if found := floor_findings(cycles.frequency, settings.min_frequency, check.correction.exponent):
            cycles = replace(cycles, frequency=floored(cycles.frequency, settings.min_frequency))
        if labels is None and len(cycles):
            found += _sign_findings(cycles, check, settings)
        return cls(
            cycles, check, settings.permanent, settings.static, doubts + found, labels, unit, has_means
        )


def _sign_findings(cycles: Cycles, check: Check, settings: SpectrumSettings) -> list[Finding]:
    """Doubt a sign that was half applied, and a table all in tension on a curve that cannot bear it."""
    found, flipped = [], settings.sign == "compression-positive"
    if flipped and max(settings.permanent, settings.static) > 0:
        fact = "sign turns the table only: a positive permanent or static stress is tension."
        found.append(Finding.of(Code.DOUBTFUL_SIGN, fact, "Give it a minus sign if it is compression."))
    compression, tension = check.curve.strengths
    low, high = (side + settings.permanent + settings.static for side in (cycles.min.min(), cycles.max.max()))
    if low >= 0 and 0 < high < compression < math.inf and (tension == math.inf or tension <= high):
        other = "tension-positive" if flipped else "compression-positive"
        remedy = f'If the rows are compression, give --set sign={other}, or sign="{other}" in Python.'
        found.append(Finding.of(Code.DOUBTFUL_SIGN, "Every row is read as tension.", remedy))
    return found
