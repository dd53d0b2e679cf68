import math
from dataclasses import replace

import numpy as np
import pytest
from scipy import stats

from pipeline.counting.cycles import Cycles
from pipeline.errors import FatigueError
from pipeline.life.safety_formats import (
    block_procedure,
    cycle_format,
    damage_format,
    furtak,
    strength_format,
    stress_format,
    tabulated,
)
from tests.life.cases import DAMAGE, TERMS, UNCERTAIN, log_deviation, power_state, tno_state

FORMATS = [stress_format, cycle_format, damage_format, strength_format]


@pytest.mark.parametrize("check", FORMATS)
def test_on_a_straight_log_log_curve_all_formats_give_the_closed_form(check):
    result = check(power_state(3, **UNCERTAIN))
    assert result.beta == pytest.approx(-math.log10(3 * DAMAGE) / math.hypot(*TERMS), abs=1e-5)
    assert not result.passed


@pytest.mark.parametrize("check", FORMATS[:3])
def test_a_design_at_the_target_has_just_the_required_factor(check):
    result = check(power_state(10 ** (-3.6 * math.hypot(*TERMS)) / DAMAGE, **UNCERTAIN))
    assert result.factor == pytest.approx(result.required_factor)


def test_characteristic_values_of_each_format():
    state, m_5, stress_95 = (
        power_state(stress_cov=0.1),
        10 ** (-1.64 * 0.3),
        10 ** (1.64 * log_deviation(0.1)),
    )
    stress, cycle, damage, strength = (check(state) for check in FORMATS)
    assert (stress.resistance, stress.action) == pytest.approx((5 * (m_5 / DAMAGE) ** 0.1, 5 * stress_95))
    combined = math.hypot(0.3, 10 * log_deviation(0.1))
    assert (cycle.resistance, cycle.action) == pytest.approx((2500 / DAMAGE / 10 ** (1.64 * combined), 2500))
    assert (damage.resistance, damage.action) == pytest.approx((m_5, DAMAGE * stress_95**10))
    assert (strength.resistance, strength.action) == pytest.approx((1 - 0.5 * DAMAGE / m_5, 0.5 * stress_95))


def test_a_law_that_falls_to_the_peak_at_half_life_halves_the_miner_number():
    law = tabulated(np.array([0, 0.5, 1]), np.array([1, 0.5, 0.1]))
    assert strength_format(power_state(), law).beta == pytest.approx(-math.log10(2 * DAMAGE) / 0.3)
    assert (furtak(0, 0.6), furtak(0.5, 0.6), furtak(1, 0.6)) == pytest.approx((1, 0.8, 0.6))
    with pytest.raises(FatigueError, match="never rise"):
        tabulated(np.array([0.0, 1]), np.array([0.5, 1]))


def test_a_peak_above_the_static_strength_fails_the_strength_format():
    result = strength_format(replace(power_state(), cycles=Cycles.from_table(0, 11, 0.5)))
    assert (result.failure_probability, result.passed) == (1, False)


def test_block_procedure():
    blocks = block_procedure(power_state(20), partial_factor=2)
    assert blocks.median_blocks == pytest.approx(1 / DAMAGE)
    assert blocks.blocks_at_probability == pytest.approx(10 ** stats.norm.ppf(0.05, 0, 0.3) / DAMAGE)
    assert blocks.design_cycles == pytest.approx(10 ** (math.log10(2500 / DAMAGE) - 1.64 * 0.3) / 2)
    assert (blocks.applied_cycles, blocks.passed) == (50_000, True)
    assert not block_procedure(power_state(20)).passed


@pytest.mark.parametrize("check", [*FORMATS[1:], block_procedure])
def test_without_damage_a_format_has_nothing_to_say(check):
    assert check(replace(tno_state(), cycles=Cycles.from_table(-0.1, 0.1, 100))) is None


@pytest.mark.parametrize(("cycles", "strength"), [(1e5, 140 * 10**0.2), (1e8, 140 * 10**-0.2)])
def test_the_stress_format_gives_the_jsce_bar_strength_of_equations_4_and_5(cycles, strength):
    state = power_state(check={"curve": "jsce-bars", "gamma_m": 1}, offset=1.64 * 0.2, scatter=0.2)
    state = replace(state, cycles=Cycles.from_table(0, 100, cycles), permanent=60)
    assert stress_format(state).resistance == pytest.approx(strength)
