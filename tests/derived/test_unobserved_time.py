"""Time in service that was not observed, against a plain reading of docs/reliability.md."""

import numpy as np
import pandas as pd
import pytest

from tests.derived.by_hand import STEEL, YEAR, analysed, notched, result, steel_damage

HOURS = pd.date_range("2023-01-20", "2024-02-10", freq="h", inclusive="left")
WINTER = 0
RANGES = np.array([8.0, 4.0, 2.0, 6.0])
"""In winter, spring, summer and autumn."""


def season(times):
    """Quarters of the calendar's mean year, from 1 December."""
    days = (times - pd.Timestamp("1969-12-01")) / pd.Timedelta(days=1)
    return np.asarray(days // (365.2425 / 4) % 4, dtype=int)


def between(start, end):
    return (start <= HOURS) & (end > HOURS)


def hourly_rates(seen, period=24):
    """The damage of an hour in each season. By TNO, a period of n samples has n - 1 half cycles."""
    samples = pd.Series(seen, HOURS).resample("D").sum().loc[lambda count: count > 0]
    of_day = season(samples.index)
    damage = samples / period * (period - 1) / 2 * RANGES[of_day] ** 3 / 1e9
    overall, rates = damage.sum() / samples.sum(), []
    for own in (of_day == quarter for quarter in range(4)):
        trust = min(own.sum() / 14, 1)
        rates.append(trust * damage[own].sum() / samples[own].sum() + (1 - trust) * overall)
    return np.array(rates), damage.sum()


def by_tno(seen, period=24, **life):
    """The result for a record that turns every hour, with the range of the day's season."""
    stress = RANGES[season(HOURS.floor("D"))] * np.resize([0.5, -0.5], len(HOURS))
    record = pd.Series(np.where(seen, stress, np.nan), HOURS)
    periods = {"method": "fixed", "length": f"{period} h", "block": "50 days"}
    return result(analysed(record, STEEL, segmentation=periods, life=life), "tno")


@pytest.mark.parametrize(
    ("unseen", "period"),
    [
        (between("2023-07-01", "2023-07-21"), 24),
        (between("2023-10-01", "2023-11-01") & (HOURS.hour // 4 == 2), 4),
        (between("2023-05-20", "2023-07-10") | between("2023-07-17", "2023-09-10"), 24),
    ],
    ids=["a gap in summer", "gaps within autumn days, among thousands of periods", "a summer seen on 7 days"],
)
def test_unobserved_time_takes_the_rate_of_its_season(unseen, period):
    found, (rates, observed) = by_tno(~unseen, period), hourly_rates(~unseen, period)

    minutes = HOURS[unseen].repeat(60) + pd.to_timedelta(np.tile(np.arange(60) + 0.5, unseen.sum()), "min")
    filled = rates[season(minutes)].sum() / 60
    assert found["damage"] == pytest.approx(observed, rel=1e-9)
    assert found["unobserved_damage"] == pytest.approx(filled, rel=1e-4)
    assert found["annual_damage"] == pytest.approx((observed + filled) * 8766 / len(HOURS), rel=1e-4)
    assert found["observed_years"] == pytest.approx((~unseen).sum() / 8766)


def test_service_before_the_record_takes_the_rate_of_its_season():
    seen = np.ones(len(HOURS), bool)
    found, (rates, _) = by_tno(seen, start_of_service="2022-12-21"), hourly_rates(seen)
    assert found["unobserved_damage"] == pytest.approx(30 * 24 * rates[WINTER], rel=1e-9)


@pytest.mark.parametrize(("before", "after", "gaps"), [(200, 0, 1), (0, 300, 1), (200, 300, 2)])
def test_rows_without_a_value_at_either_end_are_time_in_service(before, after, gaps):
    summary = analysed(np.pad(notched(100), (before, after), constant_values=np.nan), STEEL)
    found, channel, span = result(summary), summary["channels"]["stress"], before + 401 + after

    assert found["total_damage"] == pytest.approx(steel_damage(100) * span / 401, rel=1e-9)
    assert found["service_years"] == pytest.approx(span / YEAR, rel=1e-9)
    assert channel["coverage"] == pytest.approx(401 / span)
    assert channel["gaps"] == gaps
