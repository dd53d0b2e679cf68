"""A load's damage-equivalent loads: of its record, and of the life under a climate or load cases."""

import math
from collections.abc import Iterator
from dataclasses import dataclass, replace
from typing import TypeVar

import numpy as np

from pipeline.analysis.period_table import IntervalTable, PeriodTable
from pipeline.arrays import YEAR, Floats
from pipeline.config import Load, SiteLife
from pipeline.damage.measures import equivalent_range_of_sum
from pipeline.findings import Code, Finding
from pipeline.life.forecast import Outlook
from pipeline.results.channel_climate import ChannelClimate
from pipeline.results.summary import EquivalentLoad
from pipeline.structure.loads import LoadScale, line_check, line_name

Sums = TypeVar("Sums", float, Floats)

_HEADROOM = 1e3
"""A climate is taken along a line whose reference is so many times the record's whole range."""


def harm_of(table: PeriodTable | IntervalTable, load: EquivalentLoad) -> Floats:
    """Each row's sum of count x range^slope; with an ultimate load, its damage on Goodman's line."""
    if load.ultimate is None:
        return table.range_powers("rainflow", load.slope)
    name = line_name(load.slope, True)
    return (
        table.damage("rainflow", name).damage
        if isinstance(table, PeriodTable)
        else table.damage("rainflow", name)
    )


def size_of(harm: Sums, load: EquivalentLoad, cycles: Sums | float) -> Sums:
    """The range that does this `harm_of` in so many cycles. Goodman's line says nothing of a load that
    reaches the ultimate one."""
    scale = 1.0 if load.ultimate is None else 2 * (load.ultimate - abs(load.fixed_mean or 0.0))
    return equivalent_range_of_sum(harm, load.slope, cycles) * (math.nan if load.reaches_ultimate else scale)


def in_own_unit(finding: Finding, unit: str | None) -> Finding:
    """A finding about a signal, worded for a load instead of a stress."""
    text, remedy = (own.replace(" MPa", f" {unit}" if unit else "") for own in (finding.text, finding.remedy))
    return replace(finding, text=text, remedy=remedy)


@dataclass(frozen=True)
class LoadAssessor:
    name: str
    settings: Load
    scale: LoadScale
    life: SiteLife

    def unknown(self) -> list[EquivalentLoad]:
        """An entry for each slope, with no figures."""
        unit, ultimate, mean = self.scale
        return [
            EquivalentLoad(
                name=self.name, unit=unit, slope=slope, ultimate=ultimate, fixed_mean=ultimate and mean
            )
            for slope in self.settings.slopes
        ]

    def assess(
        self, periods: PeriodTable, has_cases: bool, climate: ChannelClimate | None
    ) -> tuple[list[EquivalentLoad], list[Finding]]:
        # With load cases, totals are those of a year. So this is the time that the cases cover.
        seconds, counted = periods.total(periods.observed) or math.nan, periods.cycles("rainflow")
        cycles, peak = self.settings.reference_cycles or seconds, max(periods.max.max(), -periods.min.min())
        loads, findings = [], list[Finding]()
        for load in self.unknown():
            load = replace(load, reaches_ultimate=bool(peak >= (load.ultimate or math.inf)))
            harm, plain = periods.total(harm_of(periods, load)), periods.range_powers("rainflow", load.slope)
            load = replace(
                load,
                equivalent_load=size_of(harm, load, cycles),
                equivalent_load_uncorrected=equivalent_range_of_sum(periods.total(plain), load.slope, cycles),
                reference_cycles=cycles,
                cycles=float(counted.cycles.sum()),
                largest_range=float(counted.largest_range.max()),
            )
            if has_cases:
                load = replace(
                    self._for_life(load, harm, seconds), life_basis="load cases", life_determined=True
                )
            elif climate and not load.reaches_ultimate:
                outlook, unit = self._outlook(load, climate, float(periods.max.max() - periods.min.min()))
                load = self._in_climate(load, outlook, unit)
                findings += outlook.findings
                if outlook.doubt:
                    fact = f"the lifetime load of slope {load.slope:g} is not determined: {outlook.doubt}"
                    findings.append(
                        Finding.of(Code.LIFE_NOT_DETERMINED, fact, "Monitor more kinds of weather.")
                    )
            if load.reaches_ultimate or load.lifetime_equivalent_load is None:
                load = replace(load, life_determined=False, lifetime_equivalent_load=None)
            loads.append(load)
        return loads, [*findings, *self._doubts(loads[0], periods, peak)]

    def _for_life(
        self, load: EquivalentLoad, annual: float, seconds: float, unit: float = 1.0
    ) -> EquivalentLoad:
        """From the harm of a year, which has so many `seconds` of load, with ranges in `unit`s."""
        years, stated = self.life.design_life and self.life.design_life / YEAR, self.settings.reference_cycles
        if stated and not years:
            return load
        cycles = stated or seconds * (years or 1)
        return replace(
            load,
            lifetime_equivalent_load=unit * size_of(annual * (years or 1), load, cycles),
            lifetime_reference_cycles=cycles if years else None,
            lifetime_years=years,
        )

    def _outlook(self, load: EquivalentLoad, climate: ChannelClimate, whole: float) -> tuple[Outlook, float]:
        """A year of the climate, and the unit of range in which its damage is a `harm_of`."""
        reference = 2 * load.ultimate if load.ultimate else _HEADROOM * (whole or 1)
        unit = 1.0 if load.ultimate else reference
        check = line_check(load.slope, reference, bool(load.ultimate)).over(self.life.design_life)
        damage = (harm_of(climate.intervals, load) ** (1 / load.slope) / unit) ** load.slope
        return climate.carry(check, damage, "rainflow", load.slope).outlook, unit

    def _in_climate(self, load: EquivalentLoad, outlook: Outlook, unit: float) -> EquivalentLoad:
        low, high = (
            None if outlook.doubt else self._for_life(load, own, YEAR, unit).lifetime_equivalent_load
            for own in outlook.bounds
        )
        return replace(
            self._for_life(load, outlook.annual_damage, YEAR, unit),
            life_basis="climate",
            life_determined=not outlook.doubt,
            lifetime_low=low,
            lifetime_high=high,
            extrapolated_share=outlook.extrapolated_share,
        )

    def _doubts(self, load: EquivalentLoad, periods: PeriodTable, peak: float) -> Iterator[Finding]:
        if load.reaches_ultimate:
            unit = f" {load.unit}" if load.unit else ""
            fact = (
                f"the load reaches {peak:.4g}{unit}, and its ultimate is "
                f"{load.ultimate:.4g}{unit}, so it has "
            )
            remedy = "Check ultimate and its unit, and the zero and gain."
            yield Finding.of(Code.STATIC_STRENGTH, f"{fact}no equivalent load by Goodman", remedy)
        sums = periods.damage("rainflow", self.settings.line_names[0])
        if spikes := sums.damage_of_spikes.sum():
            fact = f"suspected spikes cause {100 * spikes / sums.damage.sum():.3g} % of its damage"
            yield Finding.of(Code.SPIKE_DAMAGE, fact, "Look them up in the raw data.")
        if load.life_basis and self.settings.reference_cycles and not self.life.design_life:
            fact = "the lifetime load is not determined: reference_cycles need a life to stand for"
            yield Finding.of(Code.LIFE_NOT_DETERMINED, fact, 'Add design_life = "20 years" to [life].')
        if load.life_basis and np.any([self.life.traffic_growth, self.life.load_growth]):
            fact = "the lifetime load leaves out the growth that [life] states"
            yield Finding.of(Code.SETTING_IGNORED, fact, "Allow for it with a gain.")
