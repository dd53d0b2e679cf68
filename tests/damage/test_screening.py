import json
from dataclasses import asdict
from math import inf, log10, sqrt

import pytest
from pytest import approx  # noqa: PT013

from pipeline.arrays import YEAR
from pipeline.counting.cycles import Cycles
from pipeline.damage.check import Check
from pipeline.damage.screening.screen import screen
from tests.curves.examples import EXAMPLES

pytestmark = pytest.mark.filterwarnings("error")
TNO = {"curve": "tno", "f_ck": 30}
BARS = {"curve": "en1992-bars"}
KSI = 6.894757


def verdicts(settings, *rows, observed=None, permanent=0.0):
    cycles = Cycles.from_table(*zip(*rows, strict=True))
    return screen(Check(**settings), cycles, permanent, 0.0, observed)


def unfactored(*rows):
    """Rows that the TNO procedure's factor of 1.3 brings to the given stresses."""
    return [(low / 1.3, high / 1.3, count) for low, high, count in rows]


def used(settings, *rows, **more):
    found = verdicts(settings, *rows, **more)
    assert all(one.passed == (one.utilisation <= 1) and one.clause and one.note for one in found)
    return [one.utilisation for one in found]


def test_the_tno_levels_and_the_second_test_that_passes_what_the_curve_fails():
    found = verdicts(TNO, *unfactored((-12, 0, 1e6)))
    assert [one.utilisation for one in found] == approx([0.5, 1000, 2, 1, 0.5 / 0.4, 10])
    assert [one.passed for one in found] == [True, False, False, True, False, False]


def test_tno_takes_the_envelope_of_cycles_that_occur():
    found = used(TNO, *unfactored((-12, -11, 5e3), (-10, -9, 5e3), (-99, 0, 0)))
    assert found[:5] == approx([0.5, 10, 2, 0.5 / (1 - 4 / 12), 0.5 / (1 - 0.5 * 0.4)])


def test_a_constant_stress_is_no_cycle_but_is_held_against_the_strength():
    assert used(TNO, *unfactored((-30, -30, 1e6)))[:2] == approx([1.25, 0])
    assert used({"curve": "dnv-1977", "f_ck": 25}, (-15, -15, 1e6)) == approx([1.5, 0, 0])


def test_tno_judges_tension_too():
    found = verdicts(TNO, *unfactored((-1, 0.78, 2000)))
    assert (found[0].utilisation, found[5].utilisation) == approx((0.5, 2))
    assert "tension up to 0.78 MPa is not judged" in found[2].note


def test_counts_are_scaled_to_the_reference_period():
    assert [verdicts(TNO, (-12, 0, n), observed=YEAR)[1].passed for n in (19.9, 20)] == [True, False]
    found = used(TNO | {"reference_period": "10 years"}, *unfactored((-12, 0, 50)), observed=YEAR)
    assert (found[1], found[-1]) == approx((0.5, 500 / 1e5))


def test_an_exact_miner_sum_replaces_that_of_a_condensed_spectrum():
    cycles = Cycles.from_table([-12], [0], [1])
    assert screen(Check(**TNO, load_factors="tno"), cycles, 0, 0, YEAR, damage=0.01)[
        -1
    ].utilisation == approx(0.5)


@pytest.mark.parametrize(
    ("steel", "detail", "stress_range", "share"),
    [
        ("HW", "straight", 200, 0.65),
        ("HK", "hook", 150, 0.5),
        ("HK", "butt-weld", 120, 0.4),
        ("HW", "cross-weld", 120, 0.4),
        ("HK", "cross-weld", 120, 0.35),
    ],
)
def test_table_a(steel, detail, stress_range, share):
    found = used(
        {"curve": "tno-bars", "steel": steel, "detail": detail}, *unfactored((0, 100, 10)), permanent=150
    )
    assert found[:4] == approx([0.5, 0.01, 0.4 / share, 100 / stress_range])


def test_other_sources_bring_their_own_factors_and_judge_service_stresses():
    check = TNO | {"gamma_m": 1.1, "load_factors": "tno", "screening": ["aci-215", "fip-1985", "en1992"]}
    assert used(check, (-9, -3, 500))[:4] == approx([6 / 13, 0.5, 0.6, 11.7 / (7.48 + 0.45 * 3.9)])


def test_the_rules_of_the_curves_own_source_take_its_parameters():
    assert used(TNO | {"gamma_m": 1}, *unfactored((-15, 0, 1)))[0] == approx(0.5)


def test_dnv_1977():
    check = {"curve": "dnv-1977", "f_ck": 25, "environment": "air"}
    at_two_million = 20 * (1 - log10(2e6) / 12.5)
    assert at_two_million == approx(0.4 * 25, rel=0.01)  # as the review quotes it
    found = used(check, (-16, 0, 9000), (-8, 0, 2000), (-4, 0, 9000))
    assert found == approx([1.6, 2, 8 / at_two_million])
    assert used(check, (-4, 0.1, 10))[0] == inf


@pytest.mark.parametrize(
    ("rules", "cycle", "expected"),
    [
        ("gtg-15", (-9, 0, 1e4), [1]),
        ("dutch-bridges-1988", (-9, -5, 1), [1.2]),
        ("aci-215", (-24, -23, 1), [inf]),
        ("aci-215-bars", (0, 23.4 * KSI, 1), [23.4 / 20, 1]),
        ("aci-215-bars", (10 * KSI, 20 * KSI, 1), [0.5, 10 / 20.1]),
        ({"rules": "aci-215-bars", "bent_or_welded": True}, (0, 5 * KSI, 1), [0.5]),
        ({"rules": "aci-215-tendons", "f_pu": 1000}, (600, 620, 1), [0.5]),
        ({"rules": "aci-215-tendons", "f_pu": 1000, "cracked": False, "anchorage": True}, (0, 20, 1), [0.4]),
        # 6 sqrt(f'c) psi is 2.73 MPa at 30 MPa.
        (
            {"rules": "aci-215-tendons", "f_pu": 1e3, "cracked": False, "concrete_tension": 2.7},
            (0, 20, 1),
            [0.2],
        ),
        (
            {"rules": "aci-215-tendons", "f_pu": 1e3, "cracked": False, "concrete_tension": 2.8},
            (0, 20, 1),
            [0.5],
        ),
        ({"rules": "aci-357-shear", "shear_strength": 1}, (1.1, 1.5, 1), [0.8]),
        ({"rules": "aci-357-shear", "shear_strength": 1}, (0.6, 1.2, 1), [1.2]),
        ({"rules": "en1992-shear", "shear_strength": 1}, (-0.6, -0.2, 1), [0.6 / 0.59]),
        ({"rules": "en1992-shear", "shear_strength": 1}, (-0.1, 0.3, 1), [0.75]),
        ({"rules": "en1992-shear", "shear_strength": 1, "f_ck": 55}, (0.8, 0.88, 1), [1.1]),
        ({"rules": "en1992-bars", "detail": "welded"}, (0, 70, 1), [2]),
        ({"rules": "en1992-2023-bars", "diameter": 12}, (0, 45, 1), [0.5]),
        ({"rules": "en1992-2023-bars", "diameter": 14, "detail": "welded"}, (0, 45, 1), [1.5]),
        ({"rules": "aci-215-bars", "spliced": True}, (0, 5 * KSI, 1), [0.5]),
        (
            {"rules": "aci-215-bars", "exposure": "seawater"},
            (0, 19.8 * KSI, 1),
            [0.99, 19.8 / 23.4, 19.8 / 19.6],
        ),
        ({"rules": "aci-215-bars", "exposure": "brine"}, (0, 18 * KSI, 1e7), [0.9, 18 / 23.4, 18 / 16]),
        ({"rules": "aci-215-bars", "exposure": "brine", "spliced": True}, (0, 4 * KSI, 1), [0.4, 0.5]),
        ({"rules": "aci-215-bars", "exposure": "brine", "spliced": True}, (0, 4 * KSI, 3e7), [0.4, 3]),
        ({"rules": "aci-215-bond", "bond_strength": 10}, (1, 5, 1e6), [1.25]),
        ({"rules": "aci-215-bond", "bond_strength": 10, "diagonal_cracks": False}, (-3, 0, 1e6), [0.5]),
        ({"rules": "aci-215-bond", "bond_strength": 10}, (0, 1, 2e6), [2]),
        ("worst-cycle", (-12, 0, 1e4), [0.5, 0.1]),
    ],
)
def test_utilisation(rules, cycle, expected):
    assert used(TNO | {"screening": rules}, cycle) == approx(expected, rel=1e-6)


def test_eurocode_concrete_against_published_examples():
    assert used({"curve": "en1992-2", "f_ck": 30, "alpha_cc": 1}, (-8.83, -3, 1))[0] == approx(1)
    assert used({"curve": "en1992-2", "f_cd_fat": 20}, (-10, -4, 1e6))[1] == approx(0.833077)
    assert used({"curve": "en1992-2", "f_cd_fat": 10}, (-8, -4, 1e6))[1] == approx(0.8 + 0.43 * sqrt(0.5))
    for beta_cc in (1.1, 1.2):
        bridge = {"curve": "en1992-2", "f_ck": 35, "alpha_cc": 0.85, "beta_cc": beta_cc}
        assert used(bridge, (-11.9, -3.5, 1))[0] > 1


def test_the_cap_depends_on_the_class_only_in_2004():
    for settings, cap in [
        ({"curve": "en1992-2", "f_ck": 50}, 0.9),
        ({"curve": "en1992-2", "f_ck": 55}, 0.8),
        ({"curve": "en1992-2023", "f_ck": 55, "k_tc": 1}, 0.9),
    ]:
        strength = Check(**settings).sn.strengths.compression
        assert used(settings, (-0.95 * strength, -0.94 * strength, 1))[0] == approx(0.95 / cap)


def test_the_equivalent_cycle_of_a_spectrum_passes_where_its_miner_sum_does():
    check = {"curve": "en1992-2", "f_cd_fat": 14}
    # log N is 7 and 5: each row is half the limit.
    assert used(check, (-7, 0, 5e6), (-9, 0, 5e4))[1] == approx(1 - 6 / 14 + 0.43)


def test_eurocode_steel_against_a_published_example():
    assert used(BARS, (0, 0.89 * 88, 1e6)) == approx([0.89 * 88 / 70, 78.32 / (162.5 / 1.15)])
    assert used(BARS | {"detail": "pretensioned"}, (0, 200, 1e6)) == approx([200 * 1.15 / 185])


@pytest.mark.parametrize(("name", "parameters"), EXAMPLES, ids=[name for name, _ in EXAMPLES])
def test_every_curve_has_rules_that_pass_no_cycles_and_fail_huge_ones(name, parameters):
    check = Check(curve=name, **parameters)
    calm = screen(check, Cycles.from_table([], [], []), -1, 0, YEAR)
    storm = screen(check, Cycles.from_table([-900], [900], [1e9]), -1, 0, None)
    assert calm
    assert all(one.passed and one.utilisation == 0 for one in calm)
    assert not any(one.passed for one in storm)
    assert "NaN" not in json.dumps([asdict(one) for one in calm + storm])
