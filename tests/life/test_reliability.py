import json
import math
import subprocess
import sys

import numpy as np
import pytest
from scipy import stats

from pipeline.counting.cycles import Cycles
from pipeline.damage.check import Check
from pipeline.life.forecast import forecast
from pipeline.life.levels import monte_carlo
from pipeline.life.miner_number import MinerNumber, failure_probability, reliability_index
from pipeline.life.reliability import assess_reliability, series_system
from pipeline.life.settings import LifeSettings
from tests.life.cases import BLOCK, DAMAGE, POWER, TERMS, UNCERTAIN, tno_state
from tests.life.climate import daily_history


def assess(check=POWER, cycles=BLOCK, permanent=0.0, life=None, **reliability):
    """The cycles as 100 days of record."""
    check = Check.parse(check) if isinstance(check, dict) else check
    settings = LifeSettings.parse({**(life or {}), "reliability": reliability})
    history = daily_history(np.full(100, check.scaled_damage(cycles, permanent) / 100), 18262)
    return assess_reliability(
        forecast(history, settings, 1.0), check, cycles, permanent, 0.0, settings.reliability
    )


@pytest.mark.parametrize(
    ("probability", "printed"), [(1e-2, 2.3), (1e-3, 3.1), (1e-4, 3.7), (1e-5, 4.3), (1e-6, 4.7), (1e-7, 5.2)]
)
def test_warner_table_1(probability, printed):
    beta = reliability_index(probability)
    assert beta == pytest.approx(printed, abs=0.054)  # 4.753 is printed as 4.7
    assert failure_probability(beta) == pytest.approx(probability, rel=1e-12, abs=0)


@pytest.mark.parametrize("name", ["lognormal", "weibull"])
def test_the_miner_number_is_scipys_distribution_with_that_median_and_scatter(name):
    miner, shape = MinerNumber(-0.2, 0.4, name), math.pi / math.sqrt(6) / (0.4 * math.log(10))
    peer = stats.lognorm(0.4 * math.log(10), scale=10**-0.2)
    if name == "weibull":
        peer = stats.weibull_min(shape, scale=10**-0.2 / math.log(2) ** (1 / shape))
    damage = np.array([1e-14, 1e-4, 0.1, 10**-0.2, 3])
    betas = miner.beta(np.log10(damage))
    assert betas == pytest.approx(stats.norm.isf(peer.cdf(damage)), abs=1e-9)
    assert miner.log_at(betas) == pytest.approx(np.log10(damage))
    assert miner.at_probability(0.05) == pytest.approx(peer.ppf(0.05))


def test_beta_now_and_the_date_of_the_target():
    summary = vars(assess(shift=-0.1, life={"design_life": "10 years"}).summary())
    target = 10 ** (-0.1 - 3.6 * 0.3)
    assert summary["beta"] == pytest.approx((-0.1 - math.log10(DAMAGE)) / 0.3)
    assert summary["failure_probability"] == pytest.approx(stats.norm.sf(summary["beta"]), rel=1e-9, abs=0)
    assert summary["years_to_target"] == pytest.approx((target / DAMAGE - 1) * 100 / 365.25)
    assert summary["target_date"] == str(
        np.datetime64("2020-01-01") + np.timedelta64(int(100 * target / DAMAGE), "D")
    )
    assert summary["design_life_beta"] == pytest.approx((-0.1 - math.log10(36.525 * DAMAGE)) / 0.3)
    assert json.loads(json.dumps(summary)) == summary


def test_scatter_is_weighted_by_damage():
    cycles = Cycles.from_table([0, 4], [5, 8], [1000, 1000])
    damage = 1000 / np.array([100 / 0.5**10, (100 / 0.8**10) ** 2])
    assert assess(cycles=cycles).summary().scatter == pytest.approx(np.average([0.3, 0.6], weights=damage))


def test_uncertain_stress_strength_and_count_agree_with_the_closed_form():
    result, deviation = assess(**UNCERTAIN), math.hypot(*TERMS)
    totals = np.array([1e-3, DAMAGE, 0.5, 1, 20])
    assert result.beta_at(totals) == pytest.approx(-np.log10(totals) / deviation, abs=1e-3)
    assert result.target_damage == pytest.approx(10 ** (-3.6 * deviation), rel=1e-3)
    assert result.beta_at(np.zeros(1)) == math.inf


@pytest.mark.parametrize("distribution", ["lognormal", "weibull"])
def test_uncertainty_through_a_bent_curve_agrees_with_monte_carlo(distribution):
    state = tno_state(stress_cov=0.1, strength_cov=0.08, distribution=distribution)
    result = assess(state.check, state.cycles, state.permanent, **state.settings.model_dump())
    assert result.beta == pytest.approx(monte_carlo(state).beta, abs=0.05)
    assert result.beta_at(np.array([result.target_damage])) == pytest.approx(3.6, abs=1e-3)


def test_load_factors_are_undone():
    plain, factored = vars(assess().summary()), vars(assess({**POWER, "load_factors": "tno"}).summary())
    assert factored["beta"] == pytest.approx(plain["beta"])
    assert factored["years_to_target"] == pytest.approx(plain["years_to_target"])
    assert factored["target_damage"] == pytest.approx(plain["target_damage"] * 1.3**10)


def test_prior_damage_is_not_reduced_with_the_load_factors():
    result = assess({**POWER, "load_factors": "tno"}, life={"prior_damage": 0.2})
    assert result.beta == pytest.approx(-math.log10(0.2 + DAMAGE) / 0.3)
    assert result.summary().years_to_target == 0


def test_a_design_curve_says_what_is_missing_and_then_takes_it():
    tno, cycles = {"curve": "tno", "f_ck": 30}, Cycles.from_table(-12, 0, 1e4)
    result = assess(tno, cycles)
    assert "design curve; state life.reliability.offset" in result.missing
    assert "life.reliability.scatter" in result.missing
    assert result.summary().beta is None
    assert "offset" not in assess(tno, cycles, offset=0.0).missing
    assert "docs/validation.md" in assess(tno, cycles).missing
    assert assess(tno, cycles, offset=1.0, scatter=0.5).beta == pytest.approx((1 + 1) / 0.5)


def test_an_offset_meant_for_a_design_curve_does_not_raise_a_median_one():
    assert assess(offset=2.0).beta == assess().beta


def test_zero_damage_is_a_statement():
    tno, calm = {"curve": "tno", "f_ck": 30}, Cycles.from_table(-1, 0, 1e4)
    assert "no damage observed" in assess(tno, calm, offset=1.0, scatter=0.5).missing
    prior = vars(assess(tno, calm, life={"prior_damage": 0.01}, offset=1.0, scatter=0.5).summary())
    assert (prior["beta"], prior["years_to_target"]) == (pytest.approx(6), math.inf)


def test_stress_that_the_curve_does_not_cover_is_not_called_no_damage():
    check, pulled = {"curve": "en1992-2", "f_ck": 30}, Cycles.from_table(2, 12, 1e4)
    result = assess(check, pulled, life={"prior_damage": 0.01}, offset=1.0, scatter=0.5)
    assert result.beta is None
    assert "not known: the curve does not cover" in result.missing


def test_a_cycle_beyond_the_static_strength_is_not_made_safe_by_an_offset():
    result = assess({"curve": "tno", "f_ck": 30}, Cycles.from_table(-300, 0, 0.5), offset=2.0, scatter=0.5)
    assert result.beta is None
    assert "static strength" in result.missing


def test_series_system_is_warners_equation_28():
    bars, tendons = [reliability_index(1e-3)] * 6, [reliability_index(2e-4)] * 3
    system = vars(series_system([*bars, *tendons, None, math.inf, assess({**POWER, "kind": "design"}).beta]))
    assert system["failure_probability_independent"] == pytest.approx(1 - 0.999**6 * 0.9998**3)
    assert system["failure_probability_correlated"] == pytest.approx(1e-3)
    assert (system["members"], system["left_out"]) == (10, 2)
    assert series_system([20, 20]).failure_probability_independent == pytest.approx(
        2 * stats.norm.sf(20), rel=1e-9, abs=0
    )
    assert series_system([]).beta_independent is None


def test_a_run_does_not_pay_for_statistics_or_optimisers():
    code = (
        "import sys, pipeline.life.reliability; print({'scipy.stats', 'scipy.optimize'} & set(sys.modules))"
    )
    assert subprocess.check_output([sys.executable, "-c", code], text=True).strip() == "set()"
