"""Defaults, conditions and verdicts follow the source that they name. Each value is worked out by hand."""

import warnings
from math import exp, inf, log10, sqrt

import numpy as np
import pytest
from pytest import approx  # noqa: PT013

import pipeline
from pipeline.arrays import YEAR
from pipeline.curves.catalogue import CURVES
from pipeline.damage.check import Check
from pipeline.damage.load_spectrum import Spectrum, SpectrumSettings
from pipeline.damage.screening.screen import screen
from pipeline.errors import FatigueError
from pipeline.spectra.spectrum_damage import spectrum_damage
from tests.curves.examples import EXAMPLES

TNO = {"curve": "tno", "f_ck": 45}


def cycles_of(low, high, count, frequency=1.0):
    return pipeline.Cycles.from_table([low], [high], [count], [frequency])


def assessed(keys, *row, **settings):
    spectrum = Spectrum.of(cycles_of(*row), Check.parse(keys), SpectrumSettings.parse(settings))
    return spectrum_damage(spectrum, [], 2e6)


def texts(code, keys, *row):
    return [one.text for one in assessed(keys, *row).findings if one.code == code]


def verdict(result, words):
    return next(one for one in result.screening if words in one.rule)


def test_tno_counting_is_of_record_only_where_the_source_prescribes_it():
    by_tno = {name for name, keys in EXAMPLES if Check(curve=name, **keys).method_of_record == "tno"}
    assert by_tno == {"tno", "dnv-1977"}


def test_en1992_2_takes_the_long_term_factor_of_its_own_part():
    keys = {"curve": "en1992-2", "f_ck": 35}
    assert assessed(keys, -9, -3, 1e7).damage == approx(3.14, abs=0.005)
    assert assessed(keys | {"alpha_cc": 1}, -9, -3, 1e7).damage == approx(0.080, abs=0.0005)
    assert Check.parse(keys).rule_sets[0].design_strength == approx(0.85 * 0.85 * 35 / 1.5 * 0.86)
    with pytest.raises(FatigueError, match="alpha_cc has no effect"):
        pipeline.curve("en1992-2", f_cd_fat=20, alpha_cc=0.85)


def level_3(amplitude, permanent=9):
    peak, trough = permanent + amplitude, permanent - amplitude
    return 1e7 / 10 ** (10 * (1 - peak / 30) / sqrt(1 - trough / peak) - 0.65)


def test_the_tno_verdicts_carry_the_procedures_factors_and_the_sum_keeps_the_users():
    result = assessed(TNO, -3, 3, 1e7, 0.1, permanent=-9)
    third = verdict(result, "level 3")
    assert result.damage == approx(0.146, abs=0.0005)
    assert (third.passed, third.utilisation) == (False, approx(2.09, abs=0.005))
    assert "load factors 1, 1.2, 1.3" in third.note
    assert verdict(result, "static").utilisation == approx(12.9 / 30)


@pytest.mark.parametrize(
    ("keys", "expected"),
    [
        ({"load_factors": "tno-dynamic"}, level_3(4.2)),
        ({"load_factors": {"permanent": 1.1, "fluctuating": 1.1}}, level_3(3.9, 9.9)),
        ({"load_factors": {"permanent": 0.5}}, level_3(3.9, 8.1)),
        ({"frequency_correction": False}, level_3(3.9)),
        ({"miner_limit": 5}, level_3(3.9)),
        ({"miner_limit": 0.5}, 2 * level_3(3.9)),
    ],
)
def test_a_check_can_tighten_the_third_level_but_not_relax_it(keys, expected):
    result = assessed(TNO | keys, -3, 3, 1e7, 0.1, permanent=-9)
    assert verdict(result, "level 3").utilisation == approx(expected)


def test_the_third_level_sees_cycles_that_only_its_factors_lift_over_the_fatigue_limit():
    third = screen(Check(**TNO), cycles_of(-7, 0, 1e6), 0, 0, YEAR, damage=0.0)[-1]
    assert third.utilisation == approx(50e6 / 10 ** (10 * (1 - 9.1 / 30)))


def test_the_tno_verdicts_say_what_they_take_for_granted():
    assert "no large normal force" in verdict(assessed(TNO, -9, -3, 1), "static").note
    assert "below the procedure's 1.25" in verdict(assessed(TNO | {"gamma_m": 1}, -9, -3, 1), "level 3").note


def test_dnv_bars_are_in_aggressive_exposure_and_have_their_material_factor():
    def years(**keys):
        result = assessed({"curve": "dnv-c502-bars", **keys}, 0, 50, 0.1 * YEAR, 0.1)
        return result.miner_limit / 3 / result.damage if result.damage else inf

    assert years(gamma_m=1) == approx(1.5, abs=0.05)
    assert years() == approx(0.11 * 10 ** (16.97 - 5.5 * log10(55)) / (0.1 * YEAR))
    assert years(detail="straight", gamma_m=1) == inf


def test_tests_at_6_hz_are_carried_to_the_frequency_of_waves():
    def judged(**keys):
        curve = pipeline.curve("aas-jakobsen", f_cm=45, **keys)
        found = pipeline.reliability(cycles_of(-27, 0, 3000, 0.1), curve, scatter=0.5)
        return found["beta"], [one["code"] for one in found["findings"]]

    margin = 0.4 / 0.0685 - log10(3000)
    assert judged() == (approx(margin / 0.5), ["test_frequency_unknown"])
    assert judged(test_frequency="6 Hz") == (approx((margin - 0.65 * log10(60)) / 0.5), [])


@pytest.mark.parametrize(
    ("name", "keys"), [row for row in EXAMPLES if "test_frequency" in CURVES[row[0]].model_fields]
)
def test_only_concrete_is_corrected_from_its_test_frequency_and_never_upwards(name, keys):
    check = Check(curve=name, **keys, test_frequency=5)
    low, high = (-16, -1) if check.curve.log_n(-16, -1) < 20 else (0, 3)
    slow, as_tested, fast = check.assess(low, high, 1, [0.5, 5, 50]).damage
    assert as_tested == fast == approx(10 ** -check.curve.log_n(low, high), rel=1e-9, abs=0)
    if 0 < as_tested < 0.1:
        assert slow / as_tested == approx(10**0.65 if check.curve.material == "concrete" else 1)


def test_an_unknown_test_frequency_matters_only_for_slow_cycles_on_concrete():
    keys = {"curve": "aas-jakobsen", "f_cm": 45}
    assert "5 to 10 Hz" in texts("test_frequency_unknown", keys, -27, 0, 1, 0.1)[0]
    assert not texts("test_frequency_unknown", keys, -27, 0, 1, 1.0)
    assert not texts(
        "test_frequency_unknown", {"curve": "power-law", "slopes": 3, "log_a": 12}, 0, 50, 1, 0.1
    )


def test_the_simplified_range_of_2023_ends_at_1e8_cycles():
    keys = {"curve": "en1992-2023-bars", "diameter": 20}
    many = assessed(keys, 0, 72, 1e9)
    assert many.damage == approx(8.6, abs=0.05)
    assert not many.screening[0].passed
    assert many.screening[0].note.startswith("not applicable")
    assert assessed(keys, 0, 72, 1e8).screening[0].utilisation == approx(72 / 73)


@pytest.mark.parametrize(
    ("detail", "limit"),
    [("pretensioned", 95), ("strand-in-plastic", 95), ("tendon-in-plastic", 80), ("tendon-in-steel", 55)],
)
def test_tendons_have_a_simplified_range_in_2023(detail, limit):
    result = assessed({"curve": "en1992-2023-bars", "detail": detail}, 0, 50, 1e6)
    assert result.screening[0].utilisation == approx(50 / limit)


@pytest.mark.parametrize("cement", "RNS")
def test_high_strength_concrete_ages_alike_with_every_cement(cement):
    def curve(f_ck):
        return pipeline.curve("fib-2010", f_ck=f_ck, age="1 year", cement=cement)

    assert curve(80).log_n(-24, -8) == approx(7.53, abs=0.005)
    s = {"R": 0.2, "N": 0.25, "S": 0.38}[cement]
    assert curve(52).age_factor == approx(exp(s * (1 - sqrt(28 / 365.25))))


def test_corroding_bars_keep_the_first_slope_and_lose_the_simplified_range():
    result = assessed({"curve": "en1992-bars", "corroding": True}, 0, 60, 1e6)
    assert result.damage == approx((1.15 * 60 / 162.5) ** 5)
    assert not result.screening[0].passed
    assert "unverified_curve" in [one.code for one in result.findings]
    with pytest.raises(FatigueError, match="corroding tendons"):
        pipeline.curve("en1992-bars", detail="pretensioned", corroding=True)


def test_a_welded_bar_never_outlasts_a_straight_one():
    ranges = np.array([30, 100, 200, 210, 300])
    factored = 1.15 * ranges
    welded = 1e7 * (58.5 / factored) ** np.where(factored < 58.5, 5, 3)
    straight = 1e6 * (162.5 / factored) ** np.where(factored < 162.5, 9, 5)
    found = 10 ** pipeline.curve("en1992-bars", detail="welded").log_n(0, ranges)
    assert found == approx(np.minimum(welded, straight))
    assert straight[-1] < welded[-1]


@pytest.mark.parametrize(
    ("name", "highest"),
    [("fib-1990", 80), ("en1992-2", 90), ("dnv-c502", 90), ("fib-2010", 120), ("tno", 60), ("dnv-1977", 60)],
)
def test_a_strength_outside_the_classes_is_computed_and_reported(name, highest):
    assert not texts("outside_validity", {"curve": name, "f_ck": highest}, -9, -3, 1)
    for f_ck in (highest + 1, 200):
        (text,) = texts("outside_validity", {"curve": name, "f_ck": f_ck}, -9, -3, 1)
        assert f"to {highest} MPa" in text


def test_rules_of_another_source_say_when_the_strength_is_outside_their_classes():
    result = assessed({"curve": "fib-2010", "f_ck": 100, "screening": "en1992"}, -9, -3, 1)
    assert all("outside the classes" in one.note for one in result.screening)


@pytest.mark.parametrize(
    ("keys", "within", "beyond"),
    [
        # 2e6 (80 / range)^3 meets 2e6 (130 / range)^5 at 269 MPa, which is 234 before the factor.
        ({"curve": "en1992-2023-bars", "detail": "welded", "diameter": 20}, 230, 240),
        ({"curve": "en1993-1-9", "category": 71}, 350, 355),
    ],
)
def test_a_range_beyond_a_condition_is_reported(keys, within, beyond):
    assert not texts("outside_validity", keys, 0, within, 1)
    assert texts("outside_validity", keys, 0, beyond, 1)


WELD = {"curve": "dnv-c203", "detail": "D", "environment": "air"}


@pytest.mark.parametrize(
    ("keys", "key", "value"),
    [
        ({"curve": "npd-1985", "f_ck": 40}, "cycle_factor", 1),
        (WELD | {"thickness": 20}, "miner_limit", 1),
        (WELD | {"miner_limit": 0.5}, "thickness", 20),
        ({"curve": "en1992-2", "f_ck": 35, "age": "1 year"}, "cement", "N"),
        ({"curve": "fib-1990", "f_ck": 35, "age": "7 days"}, "cement", "N"),
        ({"curve": "fib-2010-bars", "diameter": 20}, "detail", "bar"),
        ({"curve": "furtak", "f_cm": 40, "sigma_1": 16, "sigma_2": 32}, "load_frequency", 0.1),
        ({"curve": "gostelie", "s_f": 100}, "miner_limit", 1),
        ({"curve": "gostelie", "miner_limit": 1}, "s_f", 136),
        ({"curve": "power", "m": 16, "c": 42, "strength": 30}, "loading", "compression"),
        ({"curve": "jsce-bars"}, "gamma_m", 1.2),
    ],
)
def test_a_favourable_default_is_said_until_the_user_chooses(keys, key, value):
    (text,) = texts("favourable_assumption", keys, -19, -3, 1, 0.1)
    assert key in text
    assert not texts("favourable_assumption", keys | {key: value}, -19, -3, 1, 0.1)


def test_miner_sum_raises_what_the_curve_says_of_its_use():
    with warnings.catch_warnings(record=True) as seen:
        warnings.simplefilter("always")
        pipeline.miner_sum(cycles_of(-9, -3, 1), pipeline.curve("npd-1985", f_ck=120))
    assert {"outside_validity", "favourable_assumption"} <= {one.message.code for one in seen}


def test_the_equivalent_verifications_follow_a_lower_miner_limit():
    bars = assessed({"curve": "en1992-bars", "miner_limit": 0.25}, 0, 162.5 / 1.15, 5e5)
    assert bars.screening[1].utilisation == approx(2 ** (1 / 5))
    concrete = assessed({"curve": "en1992-2", "f_cd_fat": 14, "miner_limit": 0.1}, -7, 0, 1e5)
    assert concrete.screening[1].utilisation == approx(0.5 + 0.43)


def test_a_simplified_rule_that_is_met_says_when_the_sum_is_not():
    keys = {"curve": "en1992-2", "f_cd_fat": 14}
    for count, over in ((1e6, False), (1e9, True)):
        simplified = assessed(keys, -6.9, 0, count).screening[0]
        assert simplified.passed
        assert ("over its limit" in simplified.note) == over


def test_the_worst_cycle_bounds_a_sum_that_is_corrected_for_frequency():
    result = assessed({"curve": "aas-jakobsen", "f_cm": 45, "test_frequency": 6}, -27, 0, 3000, 0.1)
    assert verdict(result, "as the worst").utilisation == approx(3000 / 10 ** (0.4 / 0.0685) * 60**0.65)


def test_the_rules_of_dnv_1977_judge_design_stresses():
    result = assessed({"curve": "dnv-1977", "f_ck": 25, "load_factors": {"fluctuating": 1.5}}, -8, 0, 1)
    assert result.screening[0].utilisation == approx(12 / 10)
