import json
import math
import pickle
from datetime import date

import numpy as np
import pytest

from pipeline.arrays import DAY, NS, YEAR
from pipeline.errors import FatigueError
from pipeline.life.forecast import forecast
from pipeline.life.history import History
from pipeline.life.settings import LifeSettings
from tests.life.climate import daily_history, simulate

JANUARY_2020 = (date(2020, 1, 1) - date(1970, 1, 1)).days


def life(history, limit=1.0, damage_at_load=None, **settings):
    return forecast(history, LifeSettings.parse(settings), limit, damage_at_load)


def steady(days=100, rate=1e-4, **more):
    return daily_history(np.full(days, rate), JANUARY_2020, **more)


def hours(damage, calendar=True):
    start = (JANUARY_2020 * DAY * calendar + 3600 * np.arange(len(damage))) * NS
    return History(start, start + 3600 * NS, np.full(len(damage), 3600.0), np.array(damage), calendar)


def warns(result, words):
    return any(words in finding.text for finding in result.findings)


def by_month(days, rates):
    months = (np.datetime64("2020-01-01") + np.arange(days)).astype("datetime64[M]").astype(int) % 12 + 1
    return months, np.array([rates.get(month, 1e-5) for month in months])


@pytest.mark.parametrize("days", [1, 30, 500, 1200])
def test_without_settings_or_gaps_life_is_what_is_left_over_the_observed_rate(days):
    history = simulate(np.random.default_rng(days), days, 1.5, 3, 10)
    damage = history.damage.sum()
    summary = vars(life(history, 0.5).summary())
    assert summary["remaining_life_years"] == pytest.approx((0.5 - damage) / damage * days / 365.25, 1e-12)
    assert summary["unobserved_damage"] == 0


def test_gaps_and_dropouts_are_filled_and_quiet_days_are_not():
    observed = np.array([1, 1, 0, 0, 0.5, 1]) * DAY
    summary = vars(life(daily_history([0.04, 0, 0, 0, 0.03, 0], observed=observed)).summary())
    assert summary["unobserved_damage"] == pytest.approx(0.02 * 2.5)
    assert summary["remaining_life_years"] == pytest.approx((1 - 0.12) / 0.02 / 365.25)
    assert summary["observed_years"] / summary["service_years"] == pytest.approx(3.5 / 6)


def test_many_short_periods_give_the_same_life_as_their_days():
    damage = np.random.default_rng(0).lognormal(-14, 1, 24 * 400)
    fine = vars(life(hours(damage)).summary())
    coarse = vars(life(daily_history(damage.reshape(-1, 24).sum(axis=1), JANUARY_2020)).summary())
    for key in ("remaining_life_years", "remaining_life_low_years", "remaining_life_high_years"):
        assert fine[key] == pytest.approx(coarse[key], rel=1e-10)


def test_a_missed_winter_is_filled_at_the_rate_of_the_other_winter():
    months, damage = by_month(731, {12: 1e-4, 1: 1e-4, 2: 1e-4})
    missed = (np.arange(731) > 300) & np.isin(months, (1,))
    summary = vars(life(daily_history(damage, JANUARY_2020, observed=DAY * ~missed)).summary())
    assert summary["unobserved_damage"] == pytest.approx(31e-4, rel=0.02)
    assert summary["annual_damage"] == pytest.approx(damage.sum() / 731 * 365.25, rel=0.01)


def test_a_season_never_observed_takes_the_rate_of_the_rest_and_is_named():
    months, damage = by_month(731, {})
    result = life(daily_history(damage, JANUARY_2020, observed=DAY * ~np.isin(months, (5, 6, 7, 8, 9))))
    assert result.total_damage == pytest.approx(731e-5)
    assert warns(result, "June to August")


def test_a_record_with_two_summers_and_one_winter_says_so_and_its_interval_holds_the_true_life():
    _, damage = by_month(670, {12: 1e-3, 1: 1e-3, 2: 1e-3})
    result = life(daily_history(damage[62:], JANUARY_2020 + 62))
    true_life = (1 - result.total_damage) / (90.25e-3 + 275e-5)
    assert warns(result, "makes the life too long")
    assert result.summary().remaining_life_low_years < true_life < result.remaining_life_years


@pytest.mark.parametrize(
    ("settings", "total", "asks"),
    [
        ({"prior_damage": 0.2}, 0.21, False),
        ({"start_of_service": "2019-01-01"}, 0.0465, False),
        ({"prior_service": "365 days"}, 0.0465, False),
        ({"start_of_service": date(2019, 1, 1), "prior_damage": 0.2}, 0.2465, True),
        ({"prior_service": "365 d", "prior_damage": 0.2, "prior_damage_until": "service"}, 0.2465, False),
        (
            {"start_of_service": "2019-01-01", "prior_damage": 0.2, "prior_damage_until": "record"},
            0.21,
            False,
        ),
        ({"start_of_service": "2020-02-01"}, 0.01, False),
    ],
)
def test_time_before_the_record_is_counted_once(settings, total, asks):
    result = life(steady(), **settings)
    assert result.total_damage == pytest.approx(total)
    assert warns(result, "prior_damage_until") == asks


def test_limit_factor_design_life_and_end_date():
    settings = {"start_of_service": "2020-01-01", "design_life": "10 years", "design_fatigue_factor": 2}
    summary = vars(life(steady(), 0.5, **settings).summary())
    assert summary["miner_limit"] == 0.25
    assert summary["end_date"] in ("2026-11-04", "2026-11-05")  # midnight after day 2500
    assert summary["design_life_damage"] == pytest.approx(0.36525)
    assert summary["design_life_met"] is False
    assert life(steady(), 0.5, miner_limit=0.8, **settings).summary().design_life_met is True


@pytest.mark.parametrize("growth", [0.03, -0.01])
def test_growth_of_traffic_follows_the_integral_of_compound_growth(growth):
    k, rate = math.log1p(growth), 0.036525 * (1 + growth) ** (50 / 365.25)
    result = life(steady(), traffic_growth=growth)
    assert result.remaining_life_years == pytest.approx(math.log1p(k * 0.99 / rate) / k)
    assert result.timeline().damage[-1] == pytest.approx(1)


def test_traffic_that_dies_away_never_reaches_the_limit():
    assert life(steady(), traffic_growth="-10 %").remaining_life_years == math.inf


def test_growth_of_load_goes_through_the_curve():
    loads = life(steady(), load_growth="1 %", damage_at_load=lambda load: 7 * load**5)
    same = life(steady(), traffic_growth=1.01**5 - 1)
    assert loads.remaining_life_years == pytest.approx(same.remaining_life_years)
    with pytest.raises(FatigueError, match="load_growth"):
        life(steady(), load_growth=0.01)


def test_growth_of_load_on_a_steep_curve_agrees_with_small_steps():
    def damage(load):
        return 10 ** (6 * (load - 1))

    years = np.arange(0.0005, 60, 0.001)
    total = 1e-4 + np.cumsum(3.6525e-4 * damage(1.02 ** (years + 50 / 365.25)) * 0.001)
    result = life(steady(rate=1e-6), load_growth=0.02, damage_at_load=damage)
    assert result.remaining_life_years == pytest.approx(years[np.argmax(total >= 1)], rel=2e-3)


def test_three_hours_of_storm_are_not_a_confident_life():
    result = life(hours([1e-4, 3e-4, 1e-4]))
    assert result.summary().remaining_life_low_years is None
    assert warns(result, "too short for a life in years or an interval")


def test_one_season_few_cycles_and_few_days_are_warned_of():
    assert warns(life(steady(60)), "only one season")
    assert warns(life(steady(200)), "shorter than a year")
    assert warns(life(steady(400, worst_share=0.7)), "10 worst cycles")
    assert life(steady(400)).findings == []
    storm = np.r_[np.zeros(200), 0.01, np.zeros(200)]
    assert warns(life(daily_history(storm)), "too few days hold any damage")
    noisy = life(daily_history(storm + 1e-6))
    assert warns(noisy, "from 3 days")
    assert 0 < noisy.summary().remaining_life_low_years < noisy.remaining_life_years / 5


def test_zero_damage_is_a_statement_and_not_a_confident_unlimited_life():
    result = life(hours([0.0, 0.0]), design_life="50 years", traffic_growth=0.5)
    summary = vars(result.summary())
    assert (summary["life_status"], summary["remaining_life_years"]) == ("no damage observed", math.inf)
    assert summary["end_date"] is summary["remaining_life_low_years"] is None
    assert warns(result, "no damage observed")
    assert warns(result, "too short")
    assert np.isfinite(result.timeline()).all()


def test_a_spent_life_is_zero_and_dated_when_it_ran_out():
    result = life(steady(rate=0.03))
    summary = vars(result.summary())
    assert summary["remaining_life_years"] == summary["remaining_life_high_years"] == 0
    assert (summary["life_status"], summary["end_date"]) == ("spent", "2020-02-03")
    assert result.status == "spent"


def test_nothing_observed_is_not_zero_damage():
    result = life(daily_history([]), start_of_service="2000-01-01", design_life="50 years")
    summary = vars(result.summary())
    assert summary["life_status"] == "no data"
    assert summary["remaining_life_years"] is summary["annual_damage"] is summary["design_life_met"] is None
    assert np.isfinite(result.timeline()).all()


@pytest.mark.parametrize("rate", [1e-9, 1e-30, 1e-310])
def test_a_life_beyond_the_calendar_has_no_date(rate):
    summary = vars(life(steady(rate=rate)).summary())
    assert summary["remaining_life_years"] > 1e6
    assert summary["end_date"] is None


def test_a_record_without_dates_has_no_dates():
    assert life(hours([0.1], calendar=False)).summary().end_date is None
    with pytest.raises(FatigueError, match="prior_service"):
        life(hours([0.1], calendar=False), start_of_service="2000-01-01")


def test_load_cases_give_the_rate_and_are_not_service():
    result = life(steady(3, calendar=False, annual_damage=0.02), prior_service="10 years")
    assert result.total_damage == pytest.approx(0.2)
    assert result.remaining_life_years == pytest.approx(40)
    assert result.findings == []


def test_damage_that_is_not_a_number_is_refused():
    with pytest.raises(FatigueError, match="not finite"):
        life(hours([0.1, np.nan]))


def test_the_timeline_joins_past_and_future_inside_its_band():
    result = life(simulate(np.random.default_rng(3), 3000, 1, 3, 4), 0.2, prior_service="5 years")
    years, damage, low, high = result.timeline()
    assert len(years) <= 500
    assert years[0] == pytest.approx(-5 - 3000 * DAY / YEAR)
    assert (np.diff(years) > 0).all()
    assert damage[0] == 0
    assert damage[years == 0] == result.total_damage
    assert ((low <= damage) & (damage <= high)).all()
    assert np.interp(0.2, high, years) == pytest.approx(result.summary().remaining_life_low_years)


def test_the_interval_is_seeded():
    history = simulate(np.random.default_rng(1), 400, 1, 3, 4)
    first, again, other = (vars(life(history, seed=seed).summary()) for seed in (0, 0, 1))
    assert first == json.loads(json.dumps(again))
    assert first["remaining_life_low_years"] != other["remaining_life_low_years"]
    assert (
        first["remaining_life_low_years"] < first["remaining_life_years"] < first["remaining_life_high_years"]
    )


def test_the_interval_covers_the_true_life_of_a_stormy_climate_nine_times_in_ten():
    rng, hits = np.random.default_rng(6), 0
    for _ in range(300):
        result = life(simulate(rng, 1096, 1, 3, 4))
        low, high = result.interval_until(1.0)
        hits += low <= (1 - result.total_damage) / 365.25e-5 <= high
    assert 0.86 <= hits / 300 <= 0.98


def test_settings_survive_json_and_pickle():
    given = {"start_of_service": date(1995, 6, 1), "design_life": "50 years", "reliability": {"offset": 1}}
    settings = LifeSettings.parse({**given, "traffic_growth": "2 %"})
    assert settings.design_life == 50 * YEAR
    assert (
        LifeSettings.parse(settings.model_dump(mode="json"))
        == settings
        == pickle.loads(pickle.dumps(settings))
    )


@pytest.mark.parametrize(
    ("given", "words"),
    [
        ({"design_life": 50}, "50 years"),
        ({"start_of_service": 1995}, "not a date"),
        ({"start_of_service": "1/6/95"}, "not a date"),
        ({"traffic_growth": 2}, "fraction"),
        ({"prior_damage": -1}, "prior_damage"),
        ({"start_of_service": "1995-06-01", "prior_service": "1 year"}, "keep one"),
        ({"reliability": {"stress_cov": 10}}, "fraction"),
        ({"reliability": {"target": 3}}, "target_beta"),
    ],
)
def test_settings_that_would_mislead_are_refused(given, words):
    with pytest.raises(FatigueError, match=words):
        LifeSettings.parse(given, "life")
