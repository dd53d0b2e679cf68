"""Reasons to distrust a forecast. They name no channel, so that equal ones can be merged."""

from collections.abc import Iterator

import numpy as np

from pipeline.arrays import NS
from pipeline.findings import Code, Finding
from pipeline.life.bootstrap import MIN_DAYS
from pipeline.life.history import History
from pipeline.life.seasons import ENOUGH_DAYS, NAMES, Seasons
from pipeline.life.settings import LifeSettings

_LONGER = "Monitor for longer."


def undetermined(doubt: str, has_climate: bool) -> Finding:
    remedy = "Supply the site's long-term climate in [life.climate], and the record's own in [conditions]."
    if has_climate:
        remedy = "See the other findings; then mend the conditions or the climate, or monitor through storms."
    return Finding.of(Code.LIFE_NOT_DETERMINED, f"the life is not determined: {doubt}", remedy)


def record_findings(days: History, seasons: Seasons, rate: float, has_interval: bool) -> Iterator[Finding]:
    """What the length and the seasons of a record leave unknown. `rate` is the forecast's, per second."""
    if len(days.start) < MIN_DAYS:
        fact = f"the record is too short for a life in years or an interval (under {MIN_DAYS} days)"
        yield Finding.of(
            Code.SHORT_RECORD, f"{fact}: the life holds only if these conditions last for ever", _LONGER
        )
    elif fact := _uneven_seasons(seasons, rate, days.calendar):
        yield Finding.of(Code.UNEVEN_SEASONS, fact, "Monitor through whole years.")
    if len(days.start) >= MIN_DAYS and rate > 0:
        if not has_interval:
            fact = "too few days hold any damage to give the life an interval"
            yield Finding.of(Code.CONCENTRATED_DAMAGE, fact, _LONGER)
        elif np.sort(days.damage)[-3:].sum() > 0.5 * days.damage.sum():
            fact = "most of the damage comes from 3 days: a worse day may shorten the life greatly"
            yield Finding.of(Code.CONCENTRATED_DAMAGE, fact, _LONGER)
    if days.observed.sum() < 0.5 * (days.end[-1] / NS - days.start[0] / NS):
        fact = "under half of the record's span was observed; the rest is filled at the observed rate"
        remedy = 'If the logger records only rough weather, give a climate, or set [life] gaps = "quiet".'
        yield Finding.of(
            Code.LOW_COVERAGE, fact, f"Check that the gaps were like the time observed. {remedy}"
        )


def _uneven_seasons(seasons: Seasons, rate: float, calendar: bool) -> str:
    if not seasons.distinct:
        cover = "covers only one season" if seasons.days.sum() <= 92 else "is shorter than a year"
        return f"the record {cover}: the life and its interval leave out the seasons not seen"
    if thin := [name for name, days in zip(NAMES, seasons.days, strict=True) if days < ENOUGH_DAYS]:
        which = " and ".join(thin) if calendar else "a season"
        return f"little or nothing was observed in {which}: it is filled at the rate of the other seasons"
    if abs(seasons.rates.mean() - rate) > 0.1 * rate:
        side = "long" if seasons.rates.mean() > rate else "short"
        return f"the record holds some seasons more often than others, which makes the life too {side}"
    return ""


def forecast_findings(
    history: History, settings: LifeSettings, rate: float, years_before: float, has_climate: bool
) -> Iterator[Finding]:
    """What the damage itself, and the settings that add to it, call for."""
    if rate == 0:
        fact = "no damage observed: that does not show the life to be unlimited under other loads"
        yield Finding.of(Code.NO_DAMAGE, fact, "See the stress factor for the margin.")
    elif history.worst_share > 0.5 and not has_climate:
        fact = "most of the damage comes from the 10 worst cycles"
        yield Finding.of(Code.CONCENTRATED_DAMAGE, fact, "Check that they are real.")
    if settings.prior_damage and years_before > 0 and settings.prior_damage_until is None:
        fact = "prior_damage is taken to precede service, and service before the record is added to it"
        remedy = 'Set prior_damage_until = "record" if it covers that time, or "service" if not.'
        yield Finding.of(Code.SERVICE_ASSUMED, fact, remedy)
    started = settings.start_of_service or settings.prior_service
    if settings.design_life and not started and history.annual_damage is None:
        fact = "no start_of_service is given, so the design life counts from the start of the record"
        yield Finding.of(Code.SERVICE_ASSUMED, fact, "Give it in [life].")
