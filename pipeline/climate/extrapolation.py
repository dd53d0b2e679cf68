"""One channel's damage in a year of the climate: the choice of method, the interval and the doubts."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Literal, NamedTuple

import numpy as np

from pipeline.arrays import YEAR, Floats, Ints, Mask
from pipeline.climate.bins import bin_rates
from pipeline.climate.conditions import is_category
from pipeline.climate.long_term import Climate
from pipeline.climate.observations import Observations
from pipeline.climate.response import ResponseFit, fit_response
from pipeline.climate.sea_cycles import CycleShape, StateLoads, rayleigh_shape, without_rarest
from pipeline.counting.cycles import Cycles
from pipeline.damage.check import Check
from pipeline.findings import Code, Finding
from pipeline.life.determination import STEEP
from pipeline.life.forecast import Outlook

_LEAST_EXPLAINED = 0.3
_STRESS_DOUBT, _STEEPEST = 0.025, 10.0
"""What the conditions leave unsaid differs from year to year, by about this share of the stress."""
_WIDEST_INTERVAL = 1000
_STATIC_CHANCE = 0.05
"""A climate is said to reach the static strength if this many cycles do so in the reference period."""


@dataclass(frozen=True, kw_only=True)
class ClimateBasis:
    """How a life was taken from the climate. Values of the driving condition are None for a category."""

    method: Literal["bins", "response"]
    by: list[str]
    unit: str | None
    response_form: str | None
    response_scatter: float | None
    """The deviation of ln(deviation of stress) about the fit."""
    explained: float
    climate_years: float | None
    largest_observed: float | None
    largest_in_climate: float | None
    half_of_damage_above: float | None


class Extrapolation(NamedTuple):
    outlook: Outlook
    basis: ClimateBasis
    cycles: Cycles | None
    with_rarest: Cycles | None
    """Those of a year, if there is a fitted response: without and with those too rare to be expected."""
    rates: Floats
    outside: Mask
    """The damage per second of each state, and whether it lies outside what was observed."""


class ObservedDamage(NamedTuple):
    """One check and counting method of the channel."""

    check: Check
    permanent: float
    static: float
    damage: Floats
    """Of each observed interval."""
    steepness: float
    shape: Callable[[ResponseFit], CycleShape]


@dataclass(frozen=True, eq=False)
class Extrapolator:
    seen: Observations
    climate: Climate
    method: Literal["auto", "bins", "response"]

    @cached_property
    def loads(self) -> StateLoads | None:
        """None unless the stress clearly rises with the driving condition."""
        if self.method == "bins" or not (response := fit_response(self.seen)):
            return None
        return StateLoads(self.seen, response, self.climate.states) if response.exponent > 0.25 else None

    def extrapolate(self, observed: ObservedDamage) -> Extrapolation:
        climate, shares = self.climate, self.climate.shares
        rates, outside = bin_rates(self.seen, observed.damage, climate.states)
        # Bins serve a steep curve only if every state was seen, and so often that no few intervals rule.
        spread = 0 < np.sort(observed.damage)[-10:].sum() < 0.2 * observed.damage.sum()
        beyond = bool(shares[0] @ (outside & ~self._calmer))
        gentle = observed.steepness < STEEP and not self._steepens(observed)
        # Bins that end below a curve's cut-off say nothing of the rougher states.
        blind = bool(shares[0] @ (self._rougher & (rates[0] == 0)))
        binnable = (gentle and not blind) or (spread and not beyond)
        wanted = self.method == "response" or not binnable or _share(rates[0] * shares[0], outside) > 0.5
        cycles, whole, static, loads = None, None, False, self.loads if wanted else None
        if loads:
            shape = observed.shape(loads.response)
            rates, static = self._with_response(loads, shape, observed, rates)
            whole = loads.annual_cycles(shape, shares[0] * YEAR)
            cycles = without_rarest(whole, 0.5 * YEAR / observed.check.reference_period)
        annual = (rates * shares).sum(axis=1) * YEAR
        slope = min(max(observed.steepness, 0 if gentle else STEEP), _STEEPEST if loads else STEEP)
        blur = np.exp(np.random.default_rng(self.seen.seed + 1).normal(0, _STRESS_DOUBT * slope, len(annual)))
        low, high = np.quantile((annual * blur)[1:], [0.05, 0.95])
        share = _share(rates[0] * shares[0], outside)
        basis = self._basis(loads.response if loads else None, rates[0] * shares[0])

        findings = list(self._findings(basis, share, static))
        doubt = None
        if static:
            doubt = "the climate's storms reach the static strength"
        elif basis.explained < _LEAST_EXPLAINED:
            doubt = "the conditions explain too little of the stress"
        elif self._true_driver:
            doubt = f"{self._true_driver} drives the stress, and is not the first number in `by`"
        elif self._unseen_categories or (beyond and not loads and self._one_level):
            doubt = "the climate holds states unlike any that were observed"
        elif not loads and not binnable and (beyond or observed.damage.any()):
            doubt = "bins cannot carry so steep a curve to the climate's storms, and no response was fitted"
        elif climate.years is not None and climate.years < (0.9 if binnable else 4.5):
            doubt = "the climate is too short to hold the storms that make the damage"
        elif len(self.seen.start) < 12 or high > _WIDEST_INTERVAL * low:
            doubt = "too little rough weather was observed"
        elif climate.mismatched:
            doubt = "the conditions do not fit the climate"
        elif climate.thin_months:
            doubt = "the climate lacks some of the seasons"

        def damage_until(times: Ints) -> Floats:
            return climate.damage_until(rates[0], times)

        bounds = min(float(low), float(annual[0])), max(float(high), float(annual[0]))
        outlook = Outlook(float(annual[0]), bounds, share, damage_until, doubt, tuple(findings))
        return Extrapolation(outlook, basis, cycles, whole, rates[0], outside)

    def _steepens(self, observed: ObservedDamage) -> bool:
        """Whether the curve grows steeper between the observed stress and that of the climate's storms.

        Concrete in tension is flat at low stress, where every cycle does about the same tiny damage.
        """
        if not (loads := self.loads):
            return False
        low = self.seen.std[loads.response.rows].max()
        high = np.exp(loads.log_deviation[0, self.climate.shares[0] > 0].max())
        if high < 1.05 * low:
            return False
        shape, levels = rayleigh_shape(1.0).cycles, np.geomspace(low, high, 5)
        top, count = np.outer(levels, shape["max"]).ravel(), np.tile(shape["count"], len(levels))
        harm = observed.check.assess(-top, top, count, np.ones(len(top)), observed.permanent, observed.static)
        damage = harm.damage.reshape(len(levels), -1).sum(axis=1)
        slope = min(observed.steepness + 2, STEEP)
        return bool((damage[1:] > damage[:-1] * (levels[1] / low) ** slope).any())

    def _with_response(
        self, loads: StateLoads, shape: CycleShape, observed: ObservedDamage, binned: Floats
    ) -> tuple[Floats, bool]:
        """Rates by the response for the rough states; and whether the climate reaches the static strength."""
        check, rows = observed.check, loads.response.rows
        low, high, count, frequency = (own.ravel() for own in loads.cycles(shape))
        harm = check.assess(low, high, count, frequency, observed.permanent, observed.static)
        per_cycle = harm.damage.reshape(len(loads.grid), -1).sum(axis=1)
        fitted = loads.damage_rates(per_cycle, shape, check.correction.exponent)
        # Slow cycles, as of the tide, are not in the shape. They do damage by themselves, which the calmest
        # of the fitted intervals show, and add to that of storms, which the roughest days show.
        calm = rows[self.seen.driver[rows] <= np.quantile(self.seen.driver[rows], 0.25)]
        floor = observed.damage[calm].sum() / self.seen.seconds[calm].sum()
        fitted *= loads.shortfall(per_cycle, observed.damage - floor * self.seen.seconds)
        rough = self.climate.driver >= loads.response.lowest
        crushing = (harm.damage * harm.static).reshape(len(loads.grid), -1).sum(axis=1)
        static = (
            loads.damage_rates(crushing, shape, 0.0)[0] @ self.climate.shares[0] if crushing.any() else 0.0
        )
        rates = np.where(rough, np.maximum(fitted, floor * (fitted[0] < floor)), binned)
        return rates, bool(static * check.reference_period > _STATIC_CHANCE)

    @cached_property
    def _calmer(self) -> Mask:
        """The states that are calmer than any observed."""
        driver = self.climate.driver
        return np.zeros(len(driver), np.bool_) if is_category(driver) else driver < self.seen.driver.min()

    @cached_property
    def _rougher(self) -> Mask:
        """The states whose first number is larger than any observed."""
        for name, values in self.climate.states.items():
            if not is_category(values):
                return np.asarray(values > self.seen.conditions[name].max())
        return np.zeros(self.climate.shares.shape[1], np.bool_)

    @cached_property
    def _true_driver(self) -> str | None:
        """A later number that explains the stress, where the first, which is extrapolated, does not."""
        numbers = {name: own for name, own in self.seen.conditions.items() if not is_category(own)}
        if len(numbers) < 2 or self.loads:
            return None
        alone = {name: replace(self.seen, conditions={name: own}).explained for name, own in numbers.items()}
        best = max(alone, key=alone.__getitem__)
        values = self.climate.states[best][self.climate.shares[0] > 0]
        weak = alone[best] > max(2 * next(iter(alone.values())), _LEAST_EXPLAINED)
        return best if weak and values.max() > 1.1 * numbers[best].max() > 0 else None

    @property
    def _one_level(self) -> bool:
        driver = self.seen.driver
        return not is_category(driver) and bool(np.ptp(driver) <= 0.1 * abs(driver).max())

    @cached_property
    def _unseen_categories(self) -> list[str]:
        words = [name for name, values in self.climate.states.items() if is_category(values)]
        occurs = self.climate.shares[0] > 0
        seen = set(zip(*(self.seen.conditions[name].tolist() for name in words), strict=True))
        met = set(zip(*(self.climate.states[name][occurs].tolist() for name in words), strict=True))
        return sorted("/".join(state) for state in met - seen)

    def _basis(self, response: ResponseFit | None, damage: Floats) -> ClimateBasis:
        climate, (name, driver) = self.climate, next(iter(self.climate.states.items()))
        observed = largest = middle = None
        if not is_category(driver):
            order = np.argsort(driver)
            observed, largest = float(self.seen.driver.max()), float(driver[climate.shares[0] > 0].max())
            half = np.cumsum(damage[order]).searchsorted(damage.sum() / 2)
            middle = float(driver[order[half]]) if damage.any() else None
        return ClimateBasis(
            method="response" if response else "bins",
            by=list(climate.states),
            unit=climate.units[name],
            response_form=response.form if response else None,
            response_scatter=float(response.residuals.std()) if response else None,
            explained=self.seen.explained,
            climate_years=climate.years,
            largest_observed=observed,
            largest_in_climate=largest,
            half_of_damage_above=middle,
        )

    def _findings(self, basis: ClimateBasis, share: float, static: bool) -> Iterator[Finding]:
        if static:
            fact = "STATIC STRENGTH REACHED in the storms of the climate, by the fitted response"
            yield Finding.of(
                Code.STATIC_STRENGTH, fact, "Check the units, then the member under its design storm."
            )
        if basis.explained < _LEAST_EXPLAINED:
            fact = (
                f"the conditions ({', '.join(basis.by)}) explain under {_LEAST_EXPLAINED:.0%} "
                "of the changes in stress"
            )
            remedy = "Check that their clock and time zone are the record's, and that they drive the load."
            yield Finding.of(Code.WEAK_RESPONSE, fact, remedy)
        elif self._true_driver:
            fact = (
                f"{self._true_driver} explains the stress best, but is not carried beyond what was observed"
            )
            yield Finding.of(Code.WEAK_RESPONSE, fact, "Put it first in `by`.")
        elif self.method == "response" and basis.method == "bins":
            fact = f"no response to {basis.by[0]} could be fitted, so bins are used"
            yield Finding.of(
                Code.WEAK_RESPONSE, fact, "A fit needs a number that varies, and with which stress rises."
            )
        if unseen := self._unseen_categories:
            fact = (
                f"the climate's state(s) {', '.join(unseen[:5])} were never observed, and "
                "take the worst rate that was"
            )
            yield Finding.of(Code.EXTRAPOLATED, fact, "Check their spelling, or monitor them.")
        elif share > 0.5:
            fact = "most of the damage comes from states outside those observed"
            if basis.largest_observed is not None:
                largest = f"{basis.largest_observed:.3g} {basis.unit or ''}".rstrip()
                fact += f", in which {basis.by[0]} reached {largest}"
            yield Finding.of(
                Code.EXTRAPOLATED, fact, "Check the response in the report, and monitor through storms."
            )
        if months := self.climate.thin_months:
            fact = f"the climate holds under half the usual time in {', '.join(months)}"
            yield Finding.of(Code.SHORT_CLIMATE, fact, "Fill its holes, or give whole years only.")
        if basis.climate_years is not None and basis.climate_years < 9.5 and basis.method == "response":
            fact = (
                f"the climate holds only {basis.climate_years:.2g} years, and may lack the storms that matter"
            )
            yield Finding.of(Code.SHORT_CLIMATE, fact, "Give a hindcast of 20 years or more.")


def _share(damage: Floats, outside: Mask) -> float:
    return float(damage[outside].sum() / damage.sum()) if damage.any() else 0.0
