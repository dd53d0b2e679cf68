"""Probability of failure and reliability index through the life of a monitored structure."""

import math
from collections.abc import Iterable
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from pipeline.arrays import Floats
from pipeline.counting.cycles import Cycles
from pipeline.damage.check import Check
from pipeline.life.forecast import Forecast
from pipeline.life.limit_state import LimitState, not_known
from pipeline.life.miner_number import MinerNumber, failure_probability, log10
from pipeline.life.settings import ReliabilitySettings
from pipeline.life.spread import CERTAIN, Spread, spread_of


@dataclass(frozen=True, kw_only=True)
class ReliabilityResult:
    """Reliability in figures. They are None if `missing` says why there is no probability."""

    beta: float | None
    failure_probability: float | None
    target_beta: float
    target_damage: float | None
    years_to_target: float | None
    years_to_target_low: float | None
    years_to_target_high: float | None
    target_date: str | None
    design_life_beta: float | None
    scatter: float | None
    missing: str | None


@dataclass(frozen=True)
class Reliability:
    """The outcome of `assess_reliability`. With `missing`, it holds no probabilities."""

    forecast: Forecast
    target_beta: float
    missing: str | None = None
    miner: MinerNumber | None = None
    unfactoring: float = 1.0
    """Damage of the unfactored stresses over that of the factored ones."""
    spread: Spread = CERTAIN

    def _unfactored(self, total: Floats) -> Floats:
        """Prior damage stays whole: what its own load factors added to it is not known."""
        prior = self.forecast.settings.prior_damage
        return np.minimum(total, prior) + self.unfactoring * np.maximum(total - prior, 0.0)

    def beta_at(self, total_damage: Floats) -> Floats:
        """Beta at total damages on the forecast's scale; inf for none, and NaN if `missing`."""
        total = np.asarray(total_damage, dtype=np.float64)
        if self.miner is None:
            return np.full(total.shape, np.nan)
        return self.spread.beta(self.miner, log10(self._unfactored(total)))

    def _beta_of(self, total: float | None) -> float | None:
        return None if self.miner is None or total is None else float(self.beta_at(np.array([total]))[0])

    @cached_property
    def beta(self) -> float | None:
        """Now, at the end of the record."""
        return self._beta_of(self.forecast.total_damage)

    @cached_property
    def target_damage(self) -> float | None:
        """The total damage at which beta falls to the target."""
        if self.miner is None:
            return None
        damage = self.spread.damage_at(self.miner, self.target_beta)
        prior = self.forecast.settings.prior_damage
        if damage <= prior:
            return damage
        return prior + (damage - prior) / self.unfactoring if self.unfactoring else math.inf

    def summary(self) -> ReliabilityResult:
        life, target = self.forecast, self.target_damage
        soonest, latest = (None, None) if target is None else life.interval_until(target)
        return ReliabilityResult(
            beta=self.beta,
            failure_probability=None if self.beta is None else failure_probability(self.beta),
            target_beta=self.target_beta,
            target_damage=target,
            years_to_target=None if target is None else life.years_until(target),
            years_to_target_low=soonest,
            years_to_target_high=latest,
            target_date=None if target is None else life.date_of(target),
            design_life_beta=self._beta_of(life.design_damage),
            scatter=None if self.miner is None else self.miner.scatter,
            missing=self.missing,
        )


def assess_reliability(
    forecast: Forecast,
    check: Check,
    cycles: Cycles,
    permanent: float,
    static: float,
    settings: ReliabilitySettings,
) -> Reliability:
    """Beta over time, taking all damage, past and future, to come from stresses like those of `cycles`."""
    state = LimitState(check, cycles, settings, permanent, static)
    target = settings.target_beta
    if statement := state.statement("life.reliability."):
        return Reliability(forecast, target, statement)
    if not forecast.observed_seconds:
        return Reliability(forecast, target, not_known("nothing was observed"))
    damage = state.damage()
    if not damage:
        return _undamaged(state, forecast)
    factored = check.scaled_damage(cycles, permanent, static) if check.factored else damage
    if not factored:
        return Reliability(forecast, target, not_known("the load factors hide the damage"))
    return Reliability(forecast, target, None, state.miner, damage / factored, spread_of(state))


def _undamaged(state: LimitState, forecast: Forecast) -> Reliability:
    """With no damage to scale, there is a beta only for prior damage, taken as it stands."""
    settings = state.settings
    fixed = not (state.deviations.any() or forecast.settings.load_growth)
    if forecast.settings.prior_damage and fixed and len(state.cycles):
        return Reliability(forecast, settings.target_beta, None, state.miner, unfactoring=0.0)
    return Reliability(forecast, settings.target_beta, not_known("no damage observed at unfactored stresses"))


@dataclass(frozen=True)
class SeriesSystem:
    """Bounds for a system that fails when any member does. Those `left_out` have no beta."""

    members: int
    left_out: int
    beta_independent: float | None = None
    failure_probability_independent: float | None = None
    beta_correlated: float | None = None
    failure_probability_correlated: float | None = None


def series_system(members: Iterable[float | None]) -> SeriesSystem:
    """The bounds of Warner (1985), Eq. 28, from the members' betas."""
    given = list(members)
    if not (betas := [beta for beta in given if beta is not None and not math.isnan(beta)]):
        return SeriesSystem(0, len(given))
    from scipy.special import log_ndtr, ndtri_exp

    correlated = min(betas)
    independent = min(float(ndtri_exp(log_ndtr(betas).sum())), correlated)
    bounds = independent, failure_probability(independent), correlated, failure_probability(correlated)
    return SeriesSystem(len(betas), len(given) - len(betas), *bounds)
