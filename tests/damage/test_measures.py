from math import exp, inf

import pytest
from pytest import approx  # noqa: PT013

from pipeline.counting.cycles import Cycles
from pipeline.damage.beam_growth import BeamGrowth, deflection_after
from pipeline.damage.check import Check
from pipeline.damage.measures import stress_factor
from pipeline.errors import FatigueError

TNO = Check(curve="tno", f_ck=30)
NONE = Cycles.from_table([], [], [])


def test_equivalent_range():
    assert Cycles.from_table([0], [10], [100]).equivalent_range(3, 800) == approx(5)
    assert Cycles.from_table([0, 1], [3, 5], [1, 1]).equivalent_range(2, 1) == approx(5)
    assert Cycles.from_table([0], [1e9], [4]).equivalent_range(100, 4) == approx(1e9)
    assert NONE.equivalent_range(3, 1) == 0
    with pytest.raises(FatigueError, match="above 0"):
        NONE.equivalent_range(0, 1)


@pytest.mark.parametrize("count", [10, 1e6, 1e13])
def test_stress_factor_on_one_slope_is_the_root_of_the_damage(count):
    check, cycles = Check(curve="power-law", slopes=3, log_a=12), Cycles.from_table([0], [50], [count])
    assert stress_factor(check, cycles, 80, 0, 0.5) == approx((0.5e12 / count) ** (1 / 3) / 50, rel=1e-9)


def test_stress_factor_leaves_the_permanent_stress_alone():
    # From -9 to -12 MPa log N is 10.
    assert stress_factor(TNO, Cycles.from_table([-1], [0], [1e10]), -9, 0, 1) == approx(3, rel=1e-9)


def test_stress_factor_at_a_fatigue_limit_and_at_the_extremes():
    many = Cycles.from_table([-1], [0], [1e12])
    assert stress_factor(TNO, many, 0, 0, 1) == approx(6, rel=1e-9)
    assert stress_factor(TNO, many, -30, 0, 1) == 0
    assert stress_factor(TNO, NONE, -9, 0, 1) == inf
    assert stress_factor(TNO, Cycles.from_table([-1], [0], [0.5]), -9, 0, 1) == inf


def test_growth_of_deflection_and_crack_width():
    assert BeamGrowth.at(0) == BeamGrowth(deflection=1, crack_width=1)
    assert vars(BeamGrowth.at(0.5)) == approx({"deflection": exp(0.775), "crack_width": exp(0.835)})
    assert BeamGrowth.at(1e9) == BeamGrowth.at(1)
    assert [deflection_after(n) for n in (0, 1e3, 1e6)] == approx([1, 1, 1.35])
    with pytest.raises(FatigueError):
        BeamGrowth.at(float("nan"))
