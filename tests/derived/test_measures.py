"""Stress factors, equivalent ranges, screening and growth, against closed forms."""

import math

import numpy as np
import pytest
from scipy.optimize import brentq

import pipeline
from pipeline.damage.check import Check
from pipeline.damage.measures import stress_factor
from tests.derived.by_hand import (
    CONCRETE,
    CONCRETE_STRENGTH,
    STEEL,
    YEAR,
    analysed,
    moment,
    notched,
    notched_concrete_damage,
    result,
    steel_damage,
)

WAVES, SECONDS = 100, 401
AT_1_HZ = {"frequency_correction": False}
METHODS = pytest.mark.parametrize("method", ["tno", "rainflow"])


@METHODS
@pytest.mark.parametrize(("check", "years"), [({}, 50), ({"reference_period": "2 years"}, 2)])
def test_stress_factors_on_one_slope_are_cube_roots(method, check, years):
    life = {"design_fatigue_factor": 2, "prior_damage": 0.1}
    found = result(analysed(notched(WAVES), STEEL, check=check | {"miner_limit": 0.6}, life=life), method)

    limit, observed = 0.6 / 2, steel_damage(WAVES, method)
    in_period = observed * years * YEAR / SECONDS
    assert found["stress_factor"] == pytest.approx((limit / observed) ** (1 / 3))
    assert found["stress_factor_reference_period"] == pytest.approx((limit / in_period) ** (1 / 3))


def test_the_stress_factor_leaves_permanent_and_static_stress_where_they_are():
    found = result(analysed(notched(WAVES), CONCRETE, permanent=-9, static=-3, check=AT_1_HZ))

    def factor(repeats):
        return brentq(lambda scale: repeats * notched_concrete_damage(WAVES, -12, scale) - 1, 0.1, 1.99)

    assert found["stress_factor"] == pytest.approx(factor(1))
    assert found["stress_factor_reference_period"] == pytest.approx(factor(50 * YEAR / SECONDS))


def test_the_stress_factor_of_a_spectrum_aims_at_its_miner_limit(fatigue, tmp_path):
    (tmp_path / "rows.csv").write_text("min,max,count\n0,10,62500\n")
    keys = ("curve=power-law", "slopes=3", "log_a=9", "miner_limit=0.5")
    found = fatigue("spectrum", tmp_path / "rows.csv", *(f"--set={key}" for key in keys), "--json").json
    assert found["damage"] == pytest.approx(1 / 16)
    assert found["stress_factor"] == pytest.approx(2)


@METHODS
@pytest.mark.parametrize(("counting", "reference"), [({}, SECONDS / 4), ({"reference_cycles": 2e6}, 2e6)])
def test_the_equivalent_range_is_for_one_cycle_a_second_unless_told(method, counting, reference):
    summary = analysed(notched(WAVES), STEEL, sample_rate=4, counting=counting, check={"load_factors": "tno"})
    expected = {str(slope): (WAVES * moment(method, slope) / reference) ** (1 / slope) for slope in (3, 5)}
    assert result(summary, method)["equivalent_range"] == pytest.approx(expected, rel=1e-9)


def test_the_period_frequency_is_waves_per_second():
    counting = {"rainflow": {"frequency": "period"}}
    found = result(analysed(notched(WAVES), CONCRETE, permanent=-12, counting=counting))

    at_1_hz = notched_concrete_damage(WAVES, -12)
    assert found["damage_uncorrected"] == pytest.approx(at_1_hz, rel=1e-9)
    assert found["damage"] == pytest.approx(at_1_hz / (WAVES / SECONDS) ** 0.65, rel=1e-9)


def test_screening_scales_the_observed_time_and_sees_every_load():
    stress = np.append(notched(WAVES), np.full(300, np.nan))
    check = {"load_factors": "tno", "reference_period": "10 years"}
    # At this rate no cycle is slower than 1 Hz, so none is corrected.
    found = result(analysed(stress, CONCRETE, sample_rate=8, permanent=-9, static=-2, check=check))
    used = {verdict["rule"]: verdict["utilisation"] for verdict in found["screening"]}

    repeats, resting = 10 * YEAR / (SECONDS / 8), -9 - 1.2 * 2
    assert used["tno: static strength"] == pytest.approx((1.3 * 6 - resting) / CONCRETE_STRENGTH)
    assert used["tno: level 1, few cycles"] == pytest.approx(2 * WAVES * repeats / 1000)
    assert used["tno: level 3, Miner sum"] == pytest.approx(
        repeats * notched_concrete_damage(WAVES, resting, 1.3)
    )


def test_deflection_and_cracks_grow_with_the_share_of_the_limit_that_is_used():
    life = {"prior_damage": 0.1, "miner_limit": 0.5}
    found = result(analysed(notched(WAVES), CONCRETE, permanent=-12, check=AT_1_HZ, life=life))

    share = (0.1 + notched_concrete_damage(WAVES, -12)) / 0.5
    assert found["growth"]["deflection"] == pytest.approx(math.exp(1.55 * share))
    assert found["growth"]["crack_width"] == pytest.approx(math.exp(1.67 * share))


@pytest.mark.parametrize("limit", [1e-12, 1e-7, 1e-3, 1])
@pytest.mark.parametrize("keys", [{"curve": "tno", "f_ck": 42}, {"curve": "en1993-1-9", "category": 36}])
def test_a_stress_factor_is_the_least_that_reaches_the_limit_also_at_a_jump(keys, limit):
    check, stress = Check.parse(keys), np.random.default_rng(0).normal(size=30)
    cycles = pipeline.count_rainflow(stress, sample_rate=1.0, unit="MPa")
    factor = stress_factor(check, cycles, -6.0, 0.0, limit)
    below, at = (check.scaled_damage(cycles, -6.0, load=own) for own in (factor * (1 - 1e-9), factor))
    assert below < limit <= at * (1 + 1e-15)
