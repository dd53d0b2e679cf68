"""Total damage now, and the time left until it reaches the Miner limit.

"Now" is the end of the record, never the computer's clock, and a year has 365.25 days.
"""

import math
from collections.abc import Callable
from dataclasses import dataclass
from datetime import UTC, datetime, timedelta
from typing import Literal, NamedTuple

import numpy as np

from pipeline.arrays import NS, YEAR, Floats, Ints
from pipeline.errors import FatigueError
from pipeline.findings import Code, Finding
from pipeline.life.bootstrap import rate_interval
from pipeline.life.determination import doubt_of
from pipeline.life.findings import forecast_findings, record_findings, undetermined
from pipeline.life.growth import Growth
from pipeline.life.history import History
from pipeline.life.seasons import Seasons
from pipeline.life.settings import LifeSettings

_EPOCH = datetime(1970, 1, 1, tzinfo=UTC)
_MOST_PERIODS = 2000
"""A history with more periods is followed day by day."""


LifeStatus = Literal["remaining", "spent", "no damage observed", "not covered", "no data"]


@dataclass(frozen=True, kw_only=True)
class Life:
    """A forecast in figures. None is "not known"; an infinite life is one that no damage limits."""

    life_status: LifeStatus
    remaining_life_years: float | None
    remaining_life_low_years: float | None
    remaining_life_high_years: float | None
    end_date: str | None
    end_date_low: str | None
    end_date_high: str | None
    total_damage: float
    prior_damage: float
    unobserved_damage: float
    annual_damage: float | None
    miner_limit: float
    observed_years: float
    service_years: float
    design_life_damage: float | None
    design_life_met: bool | None
    life_basis: Literal["observed rate", "climate", "load cases"] = "observed rate"
    life_determined: bool = False
    annual_damage_observed: float | None = None
    extrapolated_share: float | None = None


class Outlook(NamedTuple):
    """The damage that a climate gives, in place of the observed rate."""

    annual_damage: float
    bounds: tuple[float, float]
    """Its 90 % interval."""
    extrapolated_share: float
    damage_until: Callable[[Ints], Floats]
    """The damage of the weather that there was, from the first of some times (ns) to each."""
    doubt: str | None
    """Why it does not determine the life, if it does not."""
    findings: tuple[Finding, ...]


class Timeline(NamedTuple):
    """Total damage, past and projected. The band equals `damage` where there is no interval."""

    years: Floats
    """From the end of the record: negative in the past. Int64 dates would overflow in 2262."""
    damage: Floats
    low: Floats
    high: Floats


class _Past(NamedTuple):
    """Damage summed up to each of `years` (the last is 0, now), and the rate that it shows."""

    years: Floats
    observed: Floats
    unobserved: Floats
    rate: float
    """Per year."""
    factors: tuple[float, float] | None = None
    """The interval of the rate, in multiples of it."""
    lag: float = 0.0
    """Years from the middle of the observed time to now."""
    findings: tuple[Finding, ...] = ()
    doubt: str | None = None
    """Why the rate does not determine the life, if it does not."""


@dataclass(frozen=True)
class Forecast:
    """The outcome of `forecast`. A `factor` multiplies all damage that is estimated and not observed."""

    settings: LifeSettings
    miner_limit: float
    now: float | None
    """The end of the record, in seconds from the epoch; None if it has no dates."""
    age: float
    """Years in service so far."""
    observed_seconds: float
    findings: list[Finding]
    basis: Literal["observed rate", "climate", "load cases"]
    observed_rate: float | None
    """Damage a year in the observed time."""
    extrapolated_share: float | None
    _past: _Past
    _growth: Growth

    @property
    def total_damage(self) -> float:
        return float(self._damage_so_far()[-1])

    @property
    def remaining_life_years(self) -> float | None:
        return self.years_until(self.miner_limit)

    @property
    def design_damage(self) -> float | None:
        """Total damage at the end of the design life."""
        if self.settings.design_life is None or not self.observed_seconds:
            return None
        return float(self.damage_at(np.array([self.settings.design_life / YEAR - self.age]))[0])

    def _damage_so_far(self, factor: float = 1.0) -> Floats:
        return self.settings.prior_damage + self._past.observed + factor * self._past.unobserved

    def damage_at(self, years: Floats, factor: float = 1.0) -> Floats:
        """Total damage at `years` from now."""
        so_far = np.interp(years, self._past.years, self._damage_so_far(factor))
        return np.asarray(so_far + factor * self._past.rate * self._growth.exposure(years))

    def years_until(self, damage: float, factor: float = 1.0) -> float | None:
        """Years until the total reaches `damage`: 0 if it has, inf if never, None with nothing observed."""
        left = damage - float(self._damage_so_far(factor)[-1])
        if left <= 0:
            return 0.0
        if not self.observed_seconds:
            return None
        exposure = left / rate if (rate := factor * self._past.rate) else math.inf
        return self._growth.years(exposure) if exposure < math.inf else math.inf

    def interval_until(self, damage: float) -> tuple[float | None, float | None]:
        """The 90 % interval of `years_until`."""
        if self._past.factors is None:
            return None, None
        low, high = self._past.factors
        return self.years_until(damage, high), self.years_until(damage, low)

    def date_of(self, damage: float, factor: float = 1.0) -> str | None:
        """The day on which the total reaches or reached `damage`; None with no dates, or after year 9999."""
        years = self.years_until(damage, factor)
        if years is None or self.now is None:
            return None
        if years == 0:
            so_far = self._damage_so_far(factor)
            passed = int(np.argmax(so_far >= damage))
            step = slice(max(passed - 1, 0), passed + 1)
            years = float(np.interp(damage, so_far[step], self._past.years[step]))
        try:
            return (_EPOCH + timedelta(seconds=self.now + years * YEAR)).date().isoformat()
        except OverflowError:
            return None

    @property
    def status(self) -> LifeStatus:
        if self.total_damage >= self.miner_limit:
            return "spent"
        if not self.observed_seconds:
            return "no data"
        return "remaining" if self._past.rate else "no damage observed"

    def summary(self) -> Life:
        limit, factors, design = self.miner_limit, self._past.factors, self.design_damage
        shortest, longest = self.interval_until(limit)
        return Life(
            life_status=self.status,
            remaining_life_years=self.remaining_life_years,
            remaining_life_low_years=shortest,
            remaining_life_high_years=longest,
            end_date=self.date_of(limit),
            end_date_low=self.date_of(limit, factors[1]) if factors else None,
            end_date_high=self.date_of(limit, factors[0]) if factors else None,
            total_damage=self.total_damage,
            prior_damage=self.settings.prior_damage,
            unobserved_damage=float(self._past.unobserved[-1]),
            annual_damage=self._past.rate if self.observed_seconds else None,
            miner_limit=limit,
            observed_years=self.observed_seconds / YEAR,
            service_years=max(self.age, 0.0),
            design_life_damage=design,
            design_life_met=None if design is None else design <= limit,
            life_basis=self.basis,
            life_determined=bool(self.observed_seconds) and self._past.doubt is None,
            annual_damage_observed=self.observed_rate,
            extrapolated_share=self.extrapolated_share,
        )

    def timeline(self) -> Timeline:
        """At most 500 points, on to the end of life (within 200 years) or of the design life."""
        past = self._past.years
        past = past[np.unique(np.linspace(0, len(past) - 1, 400).round().astype(np.int64))]
        life = self.interval_until(self.miner_limit)[1] or self.remaining_life_years or 0.0
        horizon = max(min(life, 200.0), (self.settings.design_life or 0.0) / YEAR - self.age)
        years = np.append(past, np.linspace(0, horizon, 101)[1:]) if horizon > 0 else past
        low, high = self._past.factors or (1.0, 1.0)
        return Timeline(years, self.damage_at(years), self.damage_at(years, low), self.damage_at(years, high))


def forecast(
    history: History,
    settings: LifeSettings,
    check_limit: float,
    damage_at_load: Callable[[float], float] | None = None,
    outlook: Outlook | None = None,
) -> Forecast:
    """Total damage = prior + observed + unobserved time in service, and its course from now on.

    `damage_at_load(factor)` is the Miner sum of the record with its fluctuating stress times `factor`.
    It gives the effect of `load_growth`, and the steepness of the curve, which is otherwise taken as 3.
    With an `outlook`, the climate takes the place of the observed rate.
    """
    in_service = history.annual_damage is None
    settings.check_clock(history.calendar and in_service)
    observed = float(history.observed.sum())
    if not math.isfinite(observed + float(history.damage.sum()) + (history.annual_damage or 0.0)):
        raise FatigueError("the damage history holds a value that is not finite, so it gives no life")
    before = (settings.prior_service or 0.0) / YEAR
    span, now = 0.0, None
    if in_service and observed:
        span = (int(history.end[-1]) - int(history.start[0])) / NS
        now = int(history.end[-1]) / NS if history.calendar else None
        if settings.start_of_service is not None:
            before = (int(history.start[0]) / NS - settings.start_of_service.timestamp()) / YEAR
    unknown = 0.0 if settings.prior_damage_until == "record" else max(before, 0.0)
    quiet = settings.gaps == "quiet"
    if span and outlook:
        past = _weathered(history, unknown, outlook, quiet)
    elif span:
        past = _monitored(
            history.with_quiet_gaps() if quiet else history, unknown, settings.seed, damage_at_load
        )
    else:
        rate = history.annual_damage or 0.0
        past = _Past(np.array([-unknown, 0.0]), np.zeros(2), np.array([0.0, rate * unknown]), rate)
    limit = (settings.miner_limit or check_limit) / settings.design_fatigue_factor
    if settings.prior_damage + past.observed[-1] >= limit:  # It is spent, whatever the forecast.
        past = past._replace(doubt=None, factors=None if past.doubt else past.factors)
    findings = [
        Finding.of(Code.NO_DATA, "nothing was observed, so there is no forecast of life", "Check the input.")
    ]
    if observed:
        findings = [*past.findings, *forecast_findings(history, settings, past.rate, before, bool(outlook))]
    if past.doubt:
        findings.insert(0, undetermined(past.doubt, bool(outlook)))
        past = past._replace(factors=None)
    return Forecast(
        settings=settings,
        miner_limit=limit,
        now=now,
        age=before + span / YEAR,
        observed_seconds=observed,
        findings=findings,
        basis="climate" if outlook else "observed rate" if in_service else "load cases",
        observed_rate=float(history.damage.sum()) / observed * YEAR if observed else None,
        extrapolated_share=outlook.extrapolated_share if outlook else None,
        _past=past,
        _growth=Growth.of(settings, past.lag, damage_at_load),
    )


def _monitored(
    history: History, years_before: float, seed: int, damage_at_load: Callable[[float], float] | None
) -> _Past:
    """The past of a record whose gaps, and the `years_before` it, are filled at the observed rate."""
    days = history.by_day()
    seasons = Seasons.of(days)
    periods = history if len(history.start) <= _MOST_PERIODS else days
    gaps = seasons.unobserved_damage(periods)
    first, last = periods.start[0] / NS, periods.end[-1] / NS
    rate = float(days.damage.sum() / days.observed.sum())
    if seasons.distinct and gaps.any():
        rate = float((days.damage.sum() + gaps.sum()) / (last - first))
    bounds = rate_interval(seasons.weights * days.damage, seasons.weights * days.observed, seed)
    lead_in = np.linspace(first - years_before * YEAR, first, 2 if years_before else 1)
    earlier = seasons.damage_between(np.full_like(lead_in, lead_in[0]), lead_in)
    middle = np.average(days.start / NS + days.end / NS, weights=days.observed) / 2
    return _Past(
        years=(np.append(lead_in, periods.end / NS) - last) / YEAR,
        observed=np.append(np.zeros_like(lead_in), np.cumsum(periods.damage)),
        unobserved=np.append(earlier, earlier[-1] + np.cumsum(gaps)),
        rate=rate * YEAR,
        factors=(min(bounds[0] / rate, 1.0), max(bounds[1] / rate, 1.0)) if bounds else None,
        lag=float(last - middle) / YEAR,
        findings=tuple(record_findings(days, seasons, rate, bounds is not None)),
        doubt=doubt_of(days, damage_at_load, bounds is not None),
    )


def _weathered(history: History, years_before: float, outlook: Outlook, quiet: bool) -> _Past:
    """The past of a record whose gaps, and the `years_before` it, take the damage of their weather."""
    first, last, rate = int(history.start[0]), int(history.end[-1]), outlook.annual_damage
    known = min(years_before, 200.0)  # Times in ns reach little further back, and no weather is known there.
    lead_in = first - (np.linspace(known, 0, 400 if years_before else 1) * YEAR).astype(np.int64) * NS
    until = outlook.damage_until(np.append(lead_in, np.column_stack([history.start, history.end]).ravel()))
    earlier, at_start, at_end = until[: len(lead_in)], until[len(lead_in) :: 2], until[len(lead_in) + 1 :: 2]
    gaps = np.maximum(at_start - np.append(earlier[-1], at_end[:-1]), 0.0) * (not quiet)
    kept = np.unique(np.linspace(0, len(gaps) - 1, _MOST_PERIODS).round().astype(np.int64))
    middle = np.average(history.start / NS + history.end / NS, weights=history.observed) / 2
    return _Past(
        years=(np.append(lead_in, history.end[kept]) / NS - last / NS) / YEAR,
        observed=np.append(np.zeros(len(lead_in)), np.cumsum(history.damage)[kept]),
        unobserved=np.append(earlier, earlier[-1] + np.cumsum(gaps)[kept]) + rate * (years_before - known),
        rate=rate,
        factors=(outlook.bounds[0] / rate, outlook.bounds[1] / rate) if rate else None,
        lag=float(last / NS - middle) / YEAR,
        findings=outlook.findings,
        doubt=outlook.doubt,
    )
