"""What a record's verdicts go by: the method of record, and the period and the limit of [life]."""

import math

import numpy as np
import pytest

import pipeline
from tests.derived.by_hand import STEEL, YEAR, analysed, notched, result, steel_damage, summary_of

WAVES, SECONDS = 100, 401
LIFE = {"design_life": "100 years", "design_fatigue_factor": 3}


@pytest.mark.parametrize(
    ("check", "life", "years", "limit"),
    [
        ({}, {}, 50, 1),
        ({}, LIFE, 100, 1 / 3),
        ({"reference_period": "50 years"}, LIFE | {"miner_limit": 0.6}, 50, 0.2),
    ],
)
def test_screening_and_the_margin_on_stress_follow_the_life(check, life, years, limit):
    found = result(analysed(notched(WAVES), STEEL, check=check, life=life), "rainflow")
    plain = result(analysed(notched(WAVES), STEEL), "rainflow")

    in_period = steel_damage(WAVES, "rainflow") * years * YEAR / SECONDS
    assert found["screening_years"] == pytest.approx(years)
    assert found["stress_factor_reference_period"] == pytest.approx((limit / in_period) ** (1 / 3))
    ratio = found["screening"][-1]["utilisation"] / plain["screening"][-1]["utilisation"]
    assert ratio == pytest.approx(years / 50 / limit)


def test_a_tide_governs_the_life_on_a_code_curve():
    time, tide = np.arange(0, 8 * 44712, 2.5), 44712
    stress = -6.5 * np.cos(2 * np.pi * time / tide) + 0.3 * np.sin(2 * np.pi * time / 10)
    curve = pipeline.curve("en1992-2", f_ck=45, alpha_cc=1)
    summary = summary_of(pipeline.analyse(stress, curve, sample_rate=0.4, permanent=-8.5))
    (of_record,) = (row for row in summary["results"] if row["of_record"])

    log_n = 14 * (1 - 15.3 / (0.85 * 30 * 0.82)) / math.sqrt(1 - 1.7 / 15.3)
    assert of_record["method"] == "rainflow"
    assert of_record["remaining_life_years"] == pytest.approx(10**log_n * tide / YEAR, rel=0.02)


@pytest.mark.parametrize(("life", "said"), [({}, True), ({"design_fatigue_factor": 1}, False)])
def test_a_run_says_what_the_curve_assumes_until_the_life_states_it(life, said):
    weld = {"curve": "dnv-c203", "detail": "D", "environment": "air", "thickness": 20}
    found = analysed(notched(WAVES), weld, life=life)["findings"]
    assert ("favourable_assumption" in [one["code"] for one in found]) == said


def test_a_run_says_that_its_cycles_are_slower_than_tests():
    found = analysed(notched(WAVES), {"curve": "aas-jakobsen", "f_cm": 45}, permanent=-20)["findings"]
    assert "test_frequency_unknown" in [one["code"] for one in found]
