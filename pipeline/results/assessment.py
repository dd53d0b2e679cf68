"""From one channel's periods to its totals, life, reliability and screening under each check."""

import math
from dataclasses import dataclass, replace
from functools import partial
from typing import NamedTuple

import numpy as np

from pipeline.arrays import NS, YEAR, Floats, Ints
from pipeline.climate.extrapolation import Extrapolation
from pipeline.config import Config
from pipeline.counting.cycles import Cycles
from pipeline.counting.methods import METHODS, Method
from pipeline.curves.doubts import Use
from pipeline.damage.beam_growth import growth_of
from pipeline.damage.check import Check
from pipeline.damage.findings import use_of
from pipeline.damage.measures import equivalent_range_of_sum, stress_factor
from pipeline.damage.screening.screen import screen
from pipeline.inventory.load_cases import LoadCases
from pipeline.life.determination import steepness
from pipeline.life.forecast import Forecast, forecast
from pipeline.life.history import History
from pipeline.life.reliability import Reliability, assess_reliability
from pipeline.results.channel_climate import ChannelClimate
from pipeline.results.channel_tables import ChannelTables
from pipeline.results.summary import CaseDamage, Result


@dataclass(frozen=True)
class Assessment:
    """A result, with what is needed to follow its damage and reliability through time."""

    result: Result
    forecast: Forecast
    reliability: Reliability
    now: int
    """The end of the record."""
    period_end: Ints
    cumulative_damage: Floats
    """As observed, at the end of each period."""
    use: Use


class _LoadSample(NamedTuple):
    """Condensed cycles, with the time that they stand for and their exact damage."""

    cycles: Cycles
    seconds: float
    damage: float
    with_rarest: Cycles | None = None
    """For a fitted response, whose `cycles` lack those that are unlikely to come even once."""

    def stress_factor(self, check: Check, resting: tuple[float, float], limit: float) -> float:
        """The condensed cycles give only the ratio of damages; the exact sum sets their level."""
        condensed = check.scaled_damage(self.cycles, *resting)
        return stress_factor(
            check,
            self.cycles,
            *resting,
            limit * (condensed / self.damage if self.damage and condensed else 1.0),
        )


@dataclass(frozen=True)
class Assessor:
    """Assesses one channel, whose rows run over `span` (ns) whether or not they are valid."""

    config: Config
    channel: str
    tables: ChannelTables
    span: tuple[int, int]
    calendar: bool
    cases: LoadCases | None
    climate: ChannelClimate | None

    def assess_all(self) -> list[Assessment]:
        checks = self.config.checks_of(self.channel)
        return [self._assess(name, check, method) for name, check in checks.items() for method in METHODS]

    def _assess(self, name: str, check: Check, method: Method) -> Assessment:
        periods, cycles = self.tables.periods, self.tables.spectrum(method)
        channel, settings = self.config.channels[self.channel], self.config.life_of(self.channel)
        resting = channel.permanent or 0.0, channel.static
        counted, sums = periods.cycles(method), periods.damage(method, name)
        seconds, damage = YEAR if self.cases else float(periods.observed.sum()), periods.total(sums.damage)

        observed = _LoadSample(cycles, seconds, damage)
        found = None
        if self.climate:
            slope = steepness(partial(check.scaled_damage, cycles, *resting))
            found = self.climate.extrapolate(name, method, slope)
        long_run = self._long_run(observed, found, settings.gaps == "quiet")

        at_load = partial(check.scaled_damage, long_run.cycles, *resting)
        life = forecast(
            self._history(name, method), settings, check.limit, at_load, found.outlook if found else None
        )
        reliability = assess_reliability(life, check, long_run.cycles, *resting, settings.reliability)
        screened = check.over(settings.design_life).model_copy(update={"miner_limit": life.miner_limit})
        repeats = screened.reference_period / long_run.seconds if long_run.seconds else math.nan
        reference = self.config.counting.reference_cycles or seconds or math.nan
        powers = {m: periods.total(periods.range_powers(method, m)) for m in self.config.counting.slopes}
        result = Result(
            self.channel,
            name,
            method,
            method == check.method_of_record,
            float(counted.cycles.sum()),
            *(float(column.sum()) for column in sums),  # The fields of DamageSums, in their order.
            **vars(life.summary()),
            gated_cycles=float(counted.gated_cycles.sum()),
            largest_range=float(counted.largest_range.max()),
            equivalent_range={
                f"{m:g}": equivalent_range_of_sum(own, m, reference) for m, own in powers.items()
            },
            stress_factor=observed.stress_factor(check, resting, life.miner_limit),
            stress_factor_reference_period=long_run.stress_factor(check, resting, life.miner_limit / repeats)
            if seconds
            else None,
            growth=growth_of(check.sn, life.total_damage / life.miner_limit),
            reliability=reliability.summary(),
            screening_years=screened.reference_period / YEAR,
            screening=screen(
                screened,
                long_run.cycles,
                *resting,
                long_run.seconds,
                damage=long_run.damage,
                with_rarest=long_run.with_rarest,
            )
            if seconds
            else [],
            climate=found.basis if found else None,
            cases=self._by_case(self.cases, sums.damage) if self.cases else [],
        )
        if result.uncovered_cycles and result.life_status == "no damage observed":
            # No cycle does damage, but the curve has no word on some of them.
            result = replace(result, life_status="not covered", remaining_life_years=None, annual_damage=None)
            result = replace(result, design_life_damage=None, design_life_met=None)
        harm = check.assess(cycles.min, cycles.max, cycles.count, cycles.frequency, *resting)
        use = use_of(check, cycles, harm)
        if settings.model_fields_set & {"miner_limit", "design_fatigue_factor"}:
            use = use._replace(limit_stated=True)
        return Assessment(result, life, reliability, self.span[1], periods.end, np.cumsum(sums.damage), use)

    def _long_run(self, observed: _LoadSample, found: Extrapolation | None, quiet: bool) -> _LoadSample:
        """The cycles that stand for the structure's service, and that reliability and screening judge."""
        if not found:
            span = (self.span[1] - self.span[0]) / NS
            return observed._replace(seconds=span) if quiet and not self.cases else observed
        annual = found.outlook.annual_damage
        if found.cycles:
            return _LoadSample(found.cycles, YEAR, annual, found.with_rarest)
        # Without a fitted response, the observed cycles come as often as gives the climate's damage.
        lasts = YEAR * observed.damage / annual if observed.damage and annual else observed.seconds
        return _LoadSample(observed.cycles, lasts, annual * lasts / YEAR)

    def _history(self, check: str, method: Method) -> History:
        periods, (first, last) = self.tables.periods, self.span
        damage = periods.damage(method, check).damage
        worst_share = float(self.tables.rows("worst", method, check)["damage"].sum() / (damage.sum() or 1))
        # Rows without a valid sample, at either end, are time in service too: periods with nothing observed.
        kept = slice(int(first >= periods.start[0]), None if last > periods.end[-1] else -1)
        start, end = (np.r_[first, times, last][kept] for times in (periods.start, periods.end))
        observed, padded = (np.r_[0.0, values, 0.0][kept] for values in (periods.observed, damage))
        annual = periods.total(damage) if self.cases else None
        # TNO's ranges tell rough days from calm ones without the tide and the sensor's noise.
        squares = periods.std**2
        if slope := min(self.config.counting.slopes, default=None):
            squares = (periods.range_powers("tno", slope) / periods.observed.clip(1e-9)) ** (2 / slope)
        squares = np.r_[0.0, squares * periods.observed, 0.0][kept]
        return History(start, end, observed, padded, self.calendar, worst_share, annual, squares)

    def _by_case(self, cases: LoadCases, period_damage: Floats) -> list[CaseDamage]:
        start, observed = self.tables.periods.start, self.tables.periods.observed
        seconds, damage = cases.by_case(start, observed), cases.by_case(start, period_damage)
        repeats = cases.repeats(start, observed)
        figures = np.column_stack([seconds * repeats / 3600, seconds, damage, damage * repeats]).tolist()
        named = zip(cases.cases.items(), figures, strict=True)
        return [CaseDamage(name, case.hours or hours, *own) for (name, case), (hours, *own) in named]
