"""Weeks of record, judged from their statistics. The truth is the fault that was planted, if any."""

import numpy as np
import pytest

from pipeline.arrays import NS
from pipeline.columns import take
from tests.benchmarks.health_study import counted, findings
from tests.health.sites import DAY, HOUR, bridge, by_second, made_up_seas, planted, platform, turbine, wander

AT = 31 * DAY + 4321


def counted_site(site):
    return site, {name: counted(own) for name, own in site.gauges.items()}


@pytest.fixture(scope="module")
def sea():
    rng = np.random.default_rng(2)
    return counted_site(platform(rng, *made_up_seas(rng, 24 * 60)))


@pytest.fixture(scope="module")
def tideless():
    rng = np.random.default_rng(6)
    return counted_site(platform(rng, *made_up_seas(rng, 24 * 60), tides=False))


@pytest.fixture(scope="module")
def road():
    return counted_site(bridge(np.random.default_rng(3), 24 * 60))


def with_late(site, change, first=AT, stop=None):
    x = site.gauges["A"].copy()
    x[first:stop] = change(x[first:stop])
    return x


def judged_alone(x, conditions=None, sparse=False):
    """The code and day of each finding."""
    found = findings({"A": counted(x, sparse)}, conditions or {}, "A", True)
    return [(code, time / DAY) for _, code, time in found]


def near(second, days=1):
    return pytest.approx(second / DAY, abs=days)


@pytest.mark.parametrize(
    ("fault", "code", "days"),
    [
        ("drift", "drift", 3),
        ("debonding", "gain_change", 1),
        ("flipped sign", "gain_change", 1),
        ("hum", "noise", 1),
    ],
)
def test_peers_find_a_fault_and_are_not_accused_of_it(tideless, fault, code, days):
    site, gauges = tideless
    faulty = counted(planted(site.gauges["A"], fault, AT, np.random.default_rng(1)))
    ((name, found, time),) = findings(gauges | {"A": faulty}, site.conditions, "ABC", False)
    assert (name, found, time / DAY) == ("A", code, near(AT, days))


def test_noise_that_storms_hide_is_found_by_its_floor_and_accuses_no_peer(sea):
    site, gauges = sea
    noisy = counted(with_late(site, lambda x: x + np.random.default_rng(0).normal(0, 0.22, len(x))))
    ((name, code, time),) = findings(gauges | {"A": noisy}, {}, "ABC", False)
    assert (name, code, time / DAY) == ("A", "noise", near(AT))


@pytest.mark.parametrize("structure", ["sea", "road"])
@pytest.mark.parametrize(
    "change",
    [lambda x: 0.7 * x, np.negative, lambda x: x * np.interp(np.arange(len(x)), [0, 4 * DAY], [1, 0.4])],
    ids=["another gain", "flipped sign", "debonding"],
)
def test_the_tide_and_the_working_week_witness_the_gain_of_a_lone_gauge(request, structure, change):
    site, _ = request.getfixturevalue(structure)
    assert judged_alone(with_late(site, change)) == [("gain_change", near(AT))]


def test_the_conditions_witness_a_lasting_gain_although_the_waves_turn(tideless):
    site, _ = tideless
    assert judged_alone(with_late(site, lambda x: 2 * x), site.conditions) == [("gain_change", near(AT))]


def test_a_lone_gauge_in_the_open_air_drifts_further_than_its_seasons_could(road):
    x = with_late(road[0], lambda x: x + np.linspace(0, 2.5, len(x)))
    assert judged_alone(x) == [("drift", near(AT, 5))]


def test_ten_minutes_in_six_hours_show_a_jump_and_a_week_at_another_gain(sea, tideless):
    for site, _ in (sea, tideless):
        assert judged_alone(site.gauges["A"], site.conditions, sparse=True) == []
        assert judged_alone(with_late(site, lambda x: x - 1.9), sparse=True) == [("zero_jump", near(AT, 0.3))]
        assert judged_alone(
            with_late(site, lambda x: 5 * x, AT, AT + 7 * DAY), site.conditions, sparse=True
        ) == [
            ("gain_change", near(AT, 0.3)),
            ("gain_change", near(AT + 7 * DAY, 0.3)),
        ]


def test_a_noisy_gauge_is_no_witness_that_a_quiet_sunday_was_busy(road):
    site, _ = road
    gauges = site.gauges | {"A": planted(site.gauges["A"], "hum", AT, np.random.default_rng(0))}
    found = findings({name: counted(own, True) for name, own in gauges.items()}, {}, "ABC", False)
    assert [own[:2] for own in found] == [("A", "noise")]


def nightly(gauges, conditions, days):
    """All that is said of a growing record, by any choice of witnesses."""
    found = []
    for day in days:
        so_far = {
            name: (take(own[0], own[0]["start"] < day * DAY * NS), *own[1:]) for name, own in gauges.items()
        }
        for names, with_conditions in (("ABC", False), ("A", True), ("B", True), ("C", False)):
            found += findings(so_far, conditions, names, with_conditions)
    return found


@pytest.mark.parametrize("structure", ["sea", "tideless", "road"])
def test_storms_tides_temperature_and_quiet_nights_are_no_faults(request, structure):
    site, gauges = request.getfixturevalue(structure)
    assert nightly(gauges, site.conditions, range(12, 61, 12)) == []


@pytest.mark.parametrize("seed", [3, 4])
def test_parking_gusts_and_a_turning_wind_are_no_faults(seed):
    site, gauges = counted_site(turbine(np.random.default_rng(seed), 24 * 30))
    assert nightly(gauges, site.conditions, range(12, 31, 3)) == []


def test_calm_weeks_are_no_fault():
    rng = np.random.default_rng(4)
    hs, tz = made_up_seas(rng, 24 * 30)
    calm = platform(rng, hs * np.interp(np.arange(len(hs)), [430, 470], [1, 0.12]), tz)
    assert judged_alone(calm.gauges["A"]) == []


@pytest.mark.parametrize("first", [32, 46])
def test_a_fortnight_of_holidays_is_no_fault(road, first):
    """Half the trucks give a deviation of 0.7, which only time tells from another gain."""
    x = road[0].gauges["A"]
    base = by_second(np.quantile(x.reshape(-1, HOUR), 0.7, axis=1))
    share = np.ones(len(x), np.float32)
    share[first * DAY : (first + 14) * DAY] = 0.7
    assert judged_alone(base + (x - base) * share) == []


def test_surge_and_the_lesser_tides_are_no_faults(sea):
    """K2, N2, K1, O1, P1, Q1 and nu2 at their equilibrium sizes against M2."""
    site, rng, hour = sea[0], np.random.default_rng(0), np.arange(24 * 60)
    lesser = {
        11.9672: 0.13,
        12.6583: 0.19,
        23.9345: 0.58,
        25.8193: 0.41,
        24.0659: 0.19,
        26.8684: 0.08,
        12.626: 0.04,
    }
    water = sum(
        0.25 * size * np.sin(2 * np.pi * (hour / period + rng.random())) for period, size in lesser.items()
    )
    water = by_second(water + 0.08 * wander(rng, len(hour), 24))
    for sparse in (False, True):
        gauges = {name: counted(own + water, sparse) for name, own in site.gauges.items()}
        assert nightly(gauges, site.conditions, range(20, 61, 10)) == []
